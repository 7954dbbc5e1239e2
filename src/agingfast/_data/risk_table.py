"""The risk table: who is at risk, who fails, and how much exposure there is at each age."""

from typing import NamedTuple

import numpy as np

from .._kernels.risk_table import tabulate_risk
from .._types import Floats
from .sample import Sample


class RiskTable(NamedTuple):
    """One entry for each age at which units leave, in rising order.

    Attributes
    ----------
    at_risk
        The units under watch at that age. Those that leave at it are among them.
    failures, censored
        The units that leave at it.
    exposure
        The time at risk since the age before.
    """

    age: Floats
    at_risk: Floats
    failures: Floats
    censored: Floats
    exposure: Floats


def risk_table(sample: Sample, scale: float | None = None) -> RiskTable:
    """The table of a sample's rows, with ages divided by `scale` or else by the sample's own."""
    return RiskTable(*tabulate_risk(sample.sorted().view(scale)))


def table_of_counts(age: Floats, failures: Floats, censored: Floats) -> RiskTable:
    """The table of units that are already counted by age; the counts may hold one sample a row."""
    at_risk = units_at_risk(failures + censored)
    return RiskTable(age, at_risk, failures, censored, at_risk * np.diff(age, prepend=0))


def units_at_risk(leaving: Floats) -> Floats:
    """From the units that leave at each age, along the last axis."""
    return np.cumsum(leaving[..., ::-1], axis=-1)[..., ::-1]
