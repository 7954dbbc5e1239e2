"""How the failure rate changes with age, and by how much."""

import math
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from .._types import AgeRanges, Floats, Integers, Shape
from .._util.arguments import probability
from .._util.pvalues import format_pvalue
from .._util.wording import SHAPES, age_in_words, doubling, figures, shown_apart, where_it_changes
from ..exceptions import UntestableError
from ._base import Result
from ._life import LikelihoodSketch, limits_of_life


class Life(NamedTuple):
    """An age, with its confidence limits."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class WeibullShape(Result):
    """A fitted Weibull shape. Each doubling of age multiplies the rate by ``2 ** (shape - 1)``.

    Attributes
    ----------
    shape : float
        The maximum-likelihood estimate: 1 for a constant rate, and more for aging.
    lower, upper : float
        Its confidence limits. They allow for the estimate's bias, so with many small strata
        they can both lie below it. `lower` is 0 if the data set no lower limit.
    scale : float or None
        The age by which 63% fail, for a unit with the mean of each covariate; None with strata.
        It is None too if units were inspected once and the best shape is 0, or next to it.
    pvalue : float
        Two-sided, against a shape of 1.
    n, n_events : int
    confidence_level : float
    time_unit : str or None
        The unit of the scales if timedeltas were passed.
    scales : dict or None
        With strata, the scale for each label; None for one that has no failure to fit.
    covariate_names : tuple of str
        A level of a categorical is named as in ``"model=B"``, and is measured against the first.
    coefficients, standard_errors : ndarray
        In that order: what one unit more of each adds to the log of the failure rate.
    log_likelihood : float or None
        At the estimates. Like the two arrays, it is None in a result that was stored without it.
    corrected_shape : float or None
        Where bias puts `shape` near or beyond a limit: the median-unbiased estimate.
    covariate_steps : tuple of float
        The step in each covariate that its printed rate ratio is for: a power of ten that the data
        span, and 1 where that serves.
    """

    shape: float
    lower: float
    upper: float
    scale: float | None
    pvalue: float
    n: int
    n_events: int
    confidence_level: float = 0.95
    time_unit: str | None = None
    scales: dict[Any, float | None] | None = field(default=None, hash=False)
    covariate_names: tuple[str, ...] = ()
    coefficients: Floats | None = field(default=None, compare=False)
    standard_errors: Floats | None = field(default=None, compare=False)
    log_likelihood: float | None = None
    corrected_shape: float | None = None
    covariate_steps: tuple[float, ...] = field(default=(), compare=False)
    _sketches: tuple[LikelihoodSketch, ...] = field(default=(), compare=False, repr=False)

    def life(self, share: float = 0.1) -> Life:
        """The age by which this share of new units have failed, if the lifetimes are Weibull.

        The default is the B10 life. The limits are at `confidence_level`.
        """
        share = probability("share", share)
        if reason := self._why_no_life():
            raise UntestableError(reason)
        assert self.scale is not None
        lower, upper = limits_of_life(self._sketches, share, self.confidence_level)
        estimate = self.scale * math.exp(min(math.log(-math.log1p(-share)) / self.shape, 300))
        return Life(estimate, min(lower, estimate), max(upper, estimate))

    @property
    def scale_interval(self) -> tuple[float, float] | None:
        """The limits of `scale`. None where `life` has none, as with strata or covariates."""
        return None if self._why_no_life() else self.life(-math.expm1(-1))[1:]

    def _why_no_life(self) -> str | None:
        if self.scales:
            return (
                "each stratum has its own scale, so there is no one life; fit weibull_shape to the "
                "rows of one stratum"
            )
        if self.covariate_names:
            return (
                "the scale depends on the covariates, so there is no one life; fit weibull_shape, "
                "without covariates, to units that are alike"
            )
        if self.scale is None:
            return "the fit has no finite scale, so it gives no life"
        return None if self._sketches else "this result was stored without its limits; fit it again"

    def _values(self) -> dict[str, Any]:
        values = super()._values() | {"scale_interval": self.scale_interval}
        return {name: value for name, value in values.items() if name != "_sketches"}

    @property
    def estimate(self) -> float:
        """The shape that is printed: corrected for its bias where that matters."""
        if self.corrected_shape is not None:
            return self.corrected_shape
        # A result that was stored without the correction takes the middle of its interval.
        return (
            self.shape if self.lower <= self.shape <= self.upper else (self.lower + self.upper) / 2
        )

    def _heading(self) -> str:
        shape, lower, upper = figures(self.estimate, self.lower, self.upper)
        scale = "a scale for each stratum" if self.scales else "no finite scale"
        scale = scale if self.scale is None else f"scale {age_in_words(self.scale)}{self._unit}"
        if limits := self.scale_interval:
            scale += ", from {} to {}".format(*map(age_in_words, limits))
        lines = [
            f"Weibull shape {shape}, from {lower} to {upper} ({100 * self.confidence_level:g}% "
            f"interval); p-value {format_pvalue(self.pvalue)} against a constant rate",
            f"{self.n:,} units, {self.n_events:,} failures, {scale}",
            f"If the lifetimes are Weibull, {doubling(self.estimate, self.lower, self.upper)}.",
        ]
        if limits:
            age, least, most = map(age_in_words, self.life())
            lines.append(
                f"A tenth then fail by age {age}{self._unit}, from {least} to {most}: the B10 life."
            )
        if self.estimate != self.shape:
            lines.append(
                "These allow for bias, which is large here: the plain likelihood peaks at "
                f"{self.shape:.3g}."
            )
        return "\n".join(lines)

    def __str__(self) -> str:
        return "\n".join([self._heading(), *self._rate_ratios()])

    def _columns(self) -> dict[str, list[Any]]:
        """A row for each covariate. The ratios are for one `step` more of it."""
        if not self.covariate_names or self.coefficients is None or self.standard_errors is None:
            return {}
        steps = np.array(self.covariate_steps or np.ones(len(self.covariate_names)))
        z = NormalDist().inv_cdf((1 + self.confidence_level) / 2)
        columns = {
            "coefficient": self.coefficients,
            "standard_error": self.standard_errors,
            "step": steps,
        }
        for name, way in (("rate_ratio", 0), ("lower", -1), ("upper", 1)):
            logs = (self.coefficients + way * z * self.standard_errors) * steps
            columns[name] = np.exp(np.clip(logs, -700, 700))
        return {"covariate": list(self.covariate_names)} | {
            x: y.tolist() for x, y in columns.items()
        }

    def _rate_ratios(self) -> list[str]:
        if not (columns := self._columns()):
            return []
        names = shown_apart(self.covariate_names)
        terms = zip(names, columns["step"], columns["coefficient"], strict=True)
        lines = [
            f"{name} has the coefficient {value:.4g}, and is shown for a step of {step:g}."
            for name, step, value in terms
            if step != 1
        ]
        more = "A step" if lines else "One unit"
        lines.append(
            f"{more} more of a covariate, or a level in place of the first, multiplies the rate:"
        )
        ratios = zip(names, columns["rate_ratio"], columns["lower"], columns["upper"], strict=True)
        table = [["covariate", "rate ratio", "from", "to"]]
        table += [[name, *figures(*numbers)] for name, *numbers in ratios]
        first = max(len(row[0]) for row in table)
        width = max(13, *(len(cell) + 2 for row in table for cell in row[1:]))
        return lines + [f"{x[0]:<{first}}" + "".join(y.rjust(width) for y in x[1:]) for x in table]


@dataclass(frozen=True, eq=False)
class FailureRate(Result):
    """The failure rate by age, and where it is shown to change.

    Attributes
    ----------
    edges : ndarray, shape (k + 1,)
        The ages that bound k ranges. A failure at an edge belongs to the range before it.
    rate, lower, upper : ndarray, shape (k,)
        Failures per unit of time at risk, and limits that hold for all the ranges together.
    failures, exposure : ndarray, shape (k,)
    rises, falls : tuple of (float, float)
        Ranges of age within which the rate is shown to rise, or to fall, somewhere.
    shape : {'rising', 'falling', 'bathtub', 'hump', 'irregular', 'undetermined'}
        What those ranges add up to. 'rising' does not rule out a fall that the data miss.
    n, n_events, confidence_level, tolerance, time_unit
    """

    edges: Floats
    rate: Floats
    lower: Floats
    upper: Floats
    failures: Integers
    exposure: Floats
    rises: AgeRanges
    falls: AgeRanges
    shape: Shape
    n: int
    n_events: int
    confidence_level: float
    tolerance: float
    time_unit: str | None

    def _heading(self) -> str:
        finding = f"At {100 * self.confidence_level:g}% confidence: {SHAPES[self.shape]}."
        changes = where_it_changes(self.rises, self.falls, self._unit)
        return "\n".join(filter(None, [finding, changes]))

    def _columns(self) -> dict[str, Floats | Integers]:
        counted = ("failures", "exposure", "rate", "lower", "upper")
        ranges = {"start": self.edges[:-1], "end": self.edges[1:]}
        return ranges | {name: getattr(self, name) for name in counted}

    def __str__(self) -> str:
        lines = [
            self._heading(),
            f"{'from age':>10}{'to':>11}{'failures':>11}{'rate':>11}{'lower':>11}{'upper':>11}",
        ]
        columns = self.edges[:-1], self.edges[1:], self.failures, self.rate, self.lower, self.upper
        lines += [
            f"{start:10.5g}{end:11.5g}{failures:11,}{rate:11.4g}{lower:11.4g}{upper:11.4g}"
            for start, end, failures, rate, lower, upper in zip(*columns, strict=True)
        ]
        return "\n".join(lines)
