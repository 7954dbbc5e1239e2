"""The Kaplan-Meier estimate of the survival curve."""

from statistics import NormalDist

import numpy as np

from .._arguments import probability
from .._data.risk_table import risk_table
from .._data.sample import Sample
from .._kernels.kaplan_meier import estimate_curve
from ..results.survival import KaplanMeier


def estimate_survival(sample: Sample, confidence_level: float, interval: str) -> KaplanMeier:
    level = probability("confidence_level", confidence_level)
    times, at_risk, failures, *spare = risk_table(sample, sample.magnitude)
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
