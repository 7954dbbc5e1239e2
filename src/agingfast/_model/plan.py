"""A plan: which statistic a call means, in a form that can be cached and sent to workers."""

import math
from functools import lru_cache
from typing import NamedTuple

from .._input.options import Settings
from .._input.sample import Sample
from .._limits import MAX_STEPS, refuse_beyond
from .._types import Form
from .definition import AgingTest
from .statistic import Statistic


class Plan(NamedTuple):
    test: AgingTest
    form: Form
    n: int
    censored: bool
    direct: bool = False
    known_scale: bool = False

    @property
    def statistic(self) -> Statistic:
        return _statistic(self)

    def steps(self, rows: int) -> float:
        """The work for one sample, counted only if it grows faster than the rows."""
        statistic = self.statistic
        if statistic.steps is not None:
            return statistic.steps(rows)
        sorts = self.censored and any(kernel.needs_order for kernel in statistic.kernels)
        return rows * math.log2(rows + 1) if sorts else 0.0

    def check_work(self, rows: int, samples: int = 1) -> None:
        faster = "use algorithm='fast'" if self.direct else "use form='score', which is linear in n"
        if samples > 1:
            faster += ", or fewer n_resamples"
        refuse_beyond(MAX_STEPS, self.steps(rows) * samples, "steps", faster)

    def observe(self, sample: Sample, scale: float | None = None) -> float:
        """The statistic of one sample."""
        statistic = self.statistic
        kernels = statistic.kernels or statistic.kernels_for(sample.n, sample.sorted().counts)
        outputs = [output for kernel in kernels for output in sample.run(kernel, scale)]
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


@lru_cache(maxsize=256)
def _statistic(plan: Plan) -> Statistic:
    test = plan.test
    if plan.form == "score":
        return Statistic((test.weight().kernel(),), null_sd=1.0)
    if plan.form == "published":
        statistic = test.published(plan.n, plan.censored, plan.direct)
    else:
        statistic = test.plugin(plan.n, plan.censored)
    if plan.known_scale:
        statistic = statistic._replace(spacing_coefficients=None)
    # On censored data the normal limit of these forms fails, so they are only simulated.
    return (
        statistic._replace(null_sd=None, spacing_coefficients=None) if plan.censored else statistic
    )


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
    return Plan(test, form, n, censored, direct, known_scale)
