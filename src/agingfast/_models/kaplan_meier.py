"""The Kaplan-Meier estimate of the survival curve."""

from statistics import NormalDist
from typing import Any

import numpy as np

from .._data.risk_table import RiskTable
from .._data.sample import AnySample
from .._kernels.bounds import TIE_FACTOR
from .._kernels.kaplan_meier import estimate_curve
from .._util.arguments import number, probability
from .._util.durations import in_time_unit
from .._util.errors import warn
from ..exceptions import FollowUpWarning
from ..results.survival import KaplanMeier


def estimate_survival(
    sample: AnySample, confidence_level: float, interval: str, start: Any = None
) -> KaplanMeier:
    level = probability("confidence_level", confidence_level)
    table = sample.risk_table(sample.magnitude)
    if start is not None:
        table = _from_age(table, start, sample)
    if sample.has_late_entry:
        _warn_of_a_gap(table, sample.magnitude)
    times, at_risk, failures, *spare = table
    if sample.magnitude != 1:
        times *= sample.magnitude
    z = -NormalDist().inv_cdf((1 - level) / 2)
    units, events, survival, error, lower, upper = estimate_curve(
        at_risk, failures, spare[0], spare[1], z
    )
    if interval == "log-log":
        margin, inside = z * error, (survival > 0) & (survival < 1)
        margin[inside] /= -survival[inside] * np.log(survival[inside])
        lower, upper = survival ** np.exp(margin), survival ** np.exp(-margin)
    return KaplanMeier(times, survival, units, events, error, lower, upper, level, sample.time_unit)


def _from_age(table: RiskTable, start: Any, sample: AnySample) -> RiskTable:
    age = number("start", in_time_unit("start", start, sample.time_unit), 0)
    first = np.searchsorted(table.age, age / sample.magnitude / TIE_FACTOR)
    if first == len(table.age):
        last = table.age[-1] * sample.magnitude
        raise ValueError(f"start is {age:g}, but no unit was seen after age {last:g}")
    return RiskTable(*(column[first:] for column in table))


def _warn_of_a_gap(table: RiskTable, magnitude: float) -> None:
    gaps = np.flatnonzero((table.at_risk == table.failures + table.censored)[:-1])
    if len(gaps) == 0:
        return
    wiped_out = gaps[table.censored[gaps] == 0]
    shown = wiped_out[0] if len(wiped_out) else gaps[0]
    effect = "the curve is 0 from there on" if len(wiped_out) else "failures in the gap are unseen"
    # The youngest age that leaves out every gap with that effect.
    after = table.age[(wiped_out if len(wiped_out) else gaps)[-1] + 1] * magnitude
    warn(
        f"the risk set empties at age {table.age[shown] * magnitude:g}, before later units enter, "
        f"so {effect}; for survival from an age after the gap, pass start={after:.15g}",
        FollowUpWarning,
    )
