"""A plan: which statistic a call means, in a form that can be cached and sent to workers."""

import math
from functools import lru_cache

from .._input.options import Settings
from .._input.sample import Sample
from .._limits import MAX_STEPS, refuse_beyond
from .._types import Form
from .definition import AgingTest
from .statistic import Statistic


class Plan:
    """Made by `make_plan`. Kernels cannot be pickled, so a plan travels as its key."""

    def __init__(
        self,
        test: AgingTest,
        form: Form,
        n: int,
        censored: bool,
        direct: bool,
        known_scale: bool,
        break_ties: bool = False,
    ) -> None:
        self.test, self.form, self.n = test, form, n
        self.censored, self.direct, self.known_scale = censored, direct, known_scale
        self.key = (test, form, n, censored, direct, known_scale, break_ties)
        self.parameters = tuple(item for item in vars(test).items() if item[1] is not None)
        self.statistic = self._statistic()
        if break_ties:
            self.statistic = self.statistic.with_ties_broken()
        self._sorts = censored and any(kernel.needs_order for kernel in self.statistic.kernels)

    def __reduce__(self) -> tuple[object, ...]:
        return Plan, self.key

    def _statistic(self) -> Statistic:
        if self.form == "score":
            return Statistic((self.test.weight().kernel(),), null_sd=1.0)
        if self.form == "published":
            statistic = self.test.published(self.n, self.censored, self.direct)
        else:
            statistic = self.test.plugin(self.n, self.censored)
        if self.censored:  # the normal limit of these forms fails, so they are only simulated
            statistic = statistic._replace(null_sd=None)
        if self.censored or self.known_scale:
            statistic = statistic._replace(spacing_coefficients=None)
        return statistic

    def ranking(self, method: str) -> "Plan":
        """The plan whose values order the samples for a p-value by this method."""
        if method == "monte-carlo" and self.statistic.lattice is not None:
            return _cached_plan(*self.key[:-1], True)
        return self

    def steps(self, rows: int) -> float:
        """The work for one sample, counted only if it grows faster than the rows."""
        if self.statistic.steps is not None:
            return self.statistic.steps(rows)
        return rows * math.log2(rows + 1) if self._sorts else 0.0

    def check_work(self, rows: int, samples: int = 1) -> None:
        if self.statistic.steps is None and not self._sorts:
            return
        faster = "use algorithm='fast'" if self.direct else "use form='score', which is linear in n"
        if samples > 1:
            faster += ", or fewer n_resamples"
        refuse_beyond(MAX_STEPS, self.steps(rows) * samples, "steps", faster)

    def observe(self, sample: Sample, scale: float | None = None) -> float:
        """The statistic of one sample."""
        statistic = self.statistic
        kernels = statistic.kernels or statistic.kernels_for(sample.n, sample.sorted().counts)
        outputs: list[float] = []
        for kernel in kernels:
            outputs += sample.run(kernel, scale)
        try:
            value = float(statistic.formula(*outputs))
        except ArithmeticError:
            value = math.nan
        if not math.isfinite(value):
            raise self.undefined()
        return value

    def undefined(self) -> ValueError:
        cause = "the failure times are all equal"
        if self.known_scale:
            cause += ", or scale is far from the size of the times"
        return ValueError(f"the {self.form} form of {self.test.name} is undefined here: {cause}")


_cached_plan = lru_cache(maxsize=256)(Plan)


def make_plan(test: AgingTest, settings: Settings, n: int, censored: bool) -> Plan:
    """Resolve form='auto', and refuse options that do not go together."""
    form, rounded = settings.form, settings.resolution is not None
    if form == "auto":
        form = "score" if censored or rounded else "plugin"
    known_scale, direct = settings.scale is not None, settings.algorithm == "direct"
    if test.classical and (known_scale or direct):
        option = "scale" if known_scale else "algorithm='direct'"
        raise ValueError(f"{option} does not apply to {test.name}, a classical scale-free test")
    if known_scale and form != "published":
        raise ValueError(f"scale needs form='published'; the {form} form estimates the scale")
    if direct and form != "published":
        raise ValueError(
            f"algorithm='direct' needs form='published'; the {form} form is only 'fast'"
        )
    if censored and rounded and form != "score":
        raise ValueError("resolution on censored data needs form='score'")
    test.check_form(form, censored)
    return _cached_plan(test, form, n, censored, direct, known_scale)
