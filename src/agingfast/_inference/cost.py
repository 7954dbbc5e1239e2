"""The one estimate of what a call costs. Work past a limit is refused before it starts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .._limits import EXACT_MAX_SIZE, MAX_DRAWS, MAX_ROWS, MAX_STEPS
from .._options import Settings
from .._simulation.designs import NullDesign, design_of, settled
from .._sources.observations import Observations
from .._statistics.plan import Plan
from ..exceptions import WorkLimitError

# Correcting one censored sample's law takes about as long as drawing so many lifetimes.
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
        """This work, and the other so many times over."""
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
    """Of the statistics of samples that are given."""
    return Cost(samples * sum([plan.steps(rows) for plan in plans]))


def of_simulation(plans: Sequence[Plan], rows: int, replicates: int) -> Cost:
    """Of drawing samples, and their statistics."""
    return Cost(of_statistics(plans, rows, replicates).steps, rows * replicates, 0, rows)


def of_sample(plans: Sequence[Plan], data: Observations) -> Cost:
    """Of one sample's statistics, with its counts expanded where the form needs that."""
    plan, rows = plans[0], data.sample.rows
    if plan.statistic.of_single_units or (data.grid and plan.form in ("plugin", "published")):
        rows = data.sample.n
    elif data.grid and not plan.test.has_weight:
        rows = max(rows, data.sample.n_events)
    expanded = rows if rows > data.sample.rows else 0
    return Cost(of_statistics(plans, rows).steps, 0, expanded)


def check_statistic(plan: Plan, data: Observations) -> None:
    """Refuse one statistic that is past a limit."""
    if data.grid or plan.statistic.of_single_units or plan.steps(data.sample.rows) > MAX_STEPS:
        of_sample([plan], data).check([plan])


def of_law(
    plans: Sequence[Plan], method: str, design: NullDesign | None, settings: Settings
) -> Cost:
    """Of the null law behind the p-values."""
    if method == "monte-carlo" and design is not None:
        return of_simulation(plans, design.rows, settings.n_resamples)
    if method == "corrected" and plans[0].censored:
        return Cost(draws=_DRAWS_LIKE_A_CORRECTION)
    by_spacings = method == "exact" and plans[0].statistic.spacing_coefficients is not None
    return Cost(spacings=plans[0].n if by_spacings else 0)


def affordable_design(
    plans: Sequence[Plan], method: str, data: Observations, settings: Settings
) -> NullDesign | None:
    """Check the whole cost of testing one sample; return the design, if one is to be simulated."""
    if method == "asymptotic" and data.grid is None and plans[-1].is_linear and not plans[1:]:
        return None  # the usual small call, which no limit reaches
    cost = of_sample(plans, data)
    if method != "monte-carlo":
        cost.plus(of_law(plans, method, None, settings)).check(plans, method)
        return None
    # Finding the design can take a sort, so what is hopeless on the rows alone is refused first.
    rows = int(min(data.sample.rows, plans[0].statistic.settles_at))
    least = of_simulation(plans, rows, settings.n_resamples)
    cost.plus(least._replace(draws=1, replicate_rows=0)).check(plans, method)
    design = settled(design_of(data, plans[0].form), plans[0])
    cost.plus(of_law(plans, method, design, settings)).check(plans, method)
    return design
