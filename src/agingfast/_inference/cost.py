"""Estimates the cost of a call's sums and simulations, and refuses work past a limit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from .._data.sources.observations import Observations
from .._simulation.designs import NullDesign
from .._statistics.plan import Plan
from .._util.limits import EXACT_MAX_SIZE, MAX_DRAWS, MAX_ROWS, MAX_STEPS
from ..exceptions import WorkLimitError
from .forms import AnyForm

# Correcting one censored sample's law takes about as long as drawing this many lifetimes.
_DRAWS_LIKE_A_CORRECTION = 2e5


class Cost(NamedTuple):
    """The work of a call.

    Attributes
    ----------
    steps
        Of the sums that grow faster than the rows.
    draws
        Simulated lifetimes.
    expanded_rows, replicate_rows
        The most rows made at once: from the caller's counts, and for one replicate.
    spacings
        In an exact p-value, which is quadratic in them.
    """

    steps: float = 0
    draws: float = 0
    expanded_rows: float = 0
    replicate_rows: float = 0
    spacings: float = 0

    def plus(self, other: Cost, times: float = 1) -> Cost:
        """Return this cost plus `times` the other."""
        steps, draws = self.steps + times * other.steps, self.draws + times * other.draws
        return Cost(steps, draws, *map(max, self[2:], other[2:]))

    def check(self, plans: Sequence[Plan], method: str | None = None) -> None:
        """Refuse work past a limit, with advice that the caller has not yet taken."""
        linear = "use form='score'"
        if plans and not plans[0].test.has_weight:
            linear = "use a test with a hazard weight, such as cox_oakes"
        if self.spacings > EXACT_MAX_SIZE:
            raise _refusal(self.spacings, "spacings", EXACT_MAX_SIZE, "use method='asymptotic'")
        if self.steps > MAX_STEPS:
            faster = f"{linear}, which is linear in n"
            if any(plan.direct for plan in plans):
                faster = "use algorithm='fast'"
            elif any(x.algorithm == "fast" and x.form in x.test.fft_forms for x in plans):
                faster = f"use algorithm='fft', or {faster}"
            faster += ", or fewer n_resamples" if self.draws else ""
            raise _refusal(self.steps, "steps", MAX_STEPS, faster)
        if self.expanded_rows > MAX_ROWS:
            faster = f"{linear}, which needs none"
            raise _refusal(self.expanded_rows, "rows", MAX_ROWS, faster)
        simulated = method == "monte-carlo" and (not plans or plans[0].test.has_weight)
        if self.replicate_rows > MAX_ROWS:
            faster = "use method='asymptotic'" if simulated else "use a smaller n"
            raise _refusal(self.replicate_rows, "rows in each replicate", MAX_ROWS, faster)
        if self.draws > MAX_DRAWS:
            faster = "use method='asymptotic', or" if simulated else "use"
            raise _refusal(
                self.draws, "simulated lifetimes", MAX_DRAWS, f"{faster} fewer n_resamples"
            )


def _refusal(amount: float, what: str, limit: float, faster: str) -> WorkLimitError:
    return WorkLimitError(f"this needs {amount:.3g} {what}, and the limit is {limit:.3g}; {faster}")


def of_statistics(plans: Sequence[Plan], rows: float, samples: int = 1) -> Cost:
    """Return the cost of computing the statistics of samples that are given."""
    return Cost(samples * sum([plan.steps(rows) for plan in plans]))


def of_simulation(plans: Sequence[Plan], rows: int, replicates: int) -> Cost:
    """Return the cost of drawing samples and computing their statistics."""
    return Cost(of_statistics(plans, rows, replicates).steps, rows * replicates, 0, rows)


def of_sample(plans: Sequence[AnyForm], data: Observations) -> Cost:
    """Return the cost of one sample's statistics, with its counts expanded if need be."""
    return _of_rows(plans, data.sample.rows, plans[0].rows_needed(data))


def _of_rows(plans: Sequence[Plan], given: int, needed: int) -> Cost:
    return Cost(of_statistics(plans, needed).steps, 0, needed if needed > given else 0)


def check_statistic(plan: AnyForm, data: Observations) -> None:
    """Refuse one statistic that is past a limit."""
    _check_sample((plan,), None, data.sample.rows, plan.rows_needed(data), None, 0)


def of_law(plans: Sequence[Plan], method: str, design: NullDesign | None, replicates: int) -> Cost:
    """Return the cost of the null law behind the p-values."""
    if method == "monte-carlo" and design is not None:
        return of_simulation(plans, design.rows, replicates)
    if method == "corrected" and plans[0].censored:
        return Cost(draws=_DRAWS_LIKE_A_CORRECTION)
    by_spacings = method == "exact" and plans[0].statistic.spacing_coefficients is not None
    return Cost(spacings=plans[0].n if by_spacings else 0)


def affordable_design(
    plans: tuple[AnyForm, ...], method: str, data: Observations, replicates: int
) -> NullDesign | None:
    """Check the whole cost of testing one sample; return the design, if one is to be simulated."""
    plan = plans[0]
    given, needed = data.sample.rows, plan.rows_needed(data)
    design = plan.design_of_every_sample if method == "monte-carlo" and not data.grid else None
    if design is None:
        # Finding the design can take a sort, so what is hopeless on the rows is refused first.
        _check_sample(plans, method, given, needed, None, replicates)
        if method != "monte-carlo":
            return None
        design = plan.settled(plan.null_design(data))
    _check_sample(plans, method, given, needed, design.rows, replicates)
    return design


@lru_cache(maxsize=256)
def _check_sample(
    plans: tuple[Plan, ...],
    method: str | None,
    given: int,
    needed: int,
    replicate_rows: int | None,
    replicates: int,
) -> None:
    """Refuse one sample's work if it is past a limit.

    The answer depends only on these sizes, so work that has passed once is not counted again.
    """
    if method != "monte-carlo":
        law = Cost() if method is None else of_law(plans, method, None, replicates)
    elif replicate_rows is not None:
        law = of_simulation(plans, replicate_rows, replicates)
    else:
        least = int(min(given, plans[0].statistic.settles_at))
        law = Cost(of_statistics(plans, least, replicates).steps, draws=1)
    _of_rows(plans, given, needed).plus(law).check(plans, method)
