"""Both tails' p-values of every test's default call, sharing work among the tests."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from reporting import TESTS

import agingfast as af
from agingfast._api.preparing import prepare
from agingfast._api.procedure import Procedure
from agingfast._data.sources.observations import Observations
from agingfast._inference.decision import Decision
from agingfast._inference.laws import SimulatedLaw
from agingfast._inference.rules import choose_plan
from agingfast._inference.screening import Screening
from agingfast._simulation.designs import FixedDesign
from agingfast._simulation.engine import entropy_of, simulate
from agingfast._statistics.catalogue import find_test
from agingfast._types import Floats

TAILS = ("greater", "less")
# A simulated p-value has the same size at 5% and 1% with 199 replicates as with 9999.
NESTED_REPLICATES = 199


def observed(time: Any, event: Any = None, **options: Any) -> Observations:
    """The data as a call with these options would see them. They carry its settings."""
    procedure, columns = Procedure.for_call("nbu2", time, event, options)
    return prepare(columns, procedure.settings)


def default_pvalues(
    tests: Sequence[str], time: Floats, event: Any, seed: int, verify: bool, **options: Any
) -> Floats:
    """Shape (tests, tails). `verify` checks them against the public calls, one by one.

    Where the null law depends on the sample, the call gets `seed` and fewer replicates.
    """
    prepared = observed(time, event, **options)
    settings = prepared.settings
    decisions = [Decision(find_test(test, {}), prepared, settings) for test in tests]
    own = [d for d in decisions if not isinstance(d.design, FixedDesign | None)]
    shared = {}
    if own:
        options |= {"n_resamples": NESTED_REPLICATES, "rng": seed}
        plans = [decision.ranking for decision in own]
        nested = settings._replace(n_resamples=NESTED_REPLICATES, rng=seed)
        replicates = simulate(plans, own[0].design, entropy_of(seed), nested)
        laws = map(SimulatedLaw, (plan.statistic for plan in plans), np.sort(replicates))
        shared = dict(zip(own, laws, strict=True))
    pvalues = np.empty((len(tests), 2))
    for row, decision in zip(pvalues, decisions, strict=True):
        law = shared.get(decision) or decision.law(settings)
        row[:] = [law.pvalue(decision.ranked_value, tail) for tail in TAILS]
    if verify:
        with warnings.catch_warnings(action="ignore", category=af.AgingWarning):
            public = [
                [
                    getattr(af, test)(time, event, alternative=tail, **options).pvalue
                    for tail in TAILS
                ]
                for test in tests
            ]
        np.testing.assert_array_equal(pvalues, public)
    return pvalues


def percent(share: float, samples: int, level: float = 0.05, judged: bool = True) -> str:
    """A size in percent, bold if it is over two standard errors outside 4% to 6%."""
    slack = 0.01 + 2 * (level * (1 - level) / samples) ** 0.5
    text = f"{100 * share:.1f}"
    return f"**{text}**" if judged and level == 0.05 and abs(share - level) > slack else text


def screened_pvalues(time: Floats, event: Any, seed: int, verify: bool, **options: Any) -> Floats:
    """Both tails of each test's default call, then of `screen`, then its two-sided p-value twice.

    Where the tests take the exposure form, their p-values are those in the screen's rows.
    """
    # With rounding, the joint law is drawn anew for each sample.
    own = options | ({"n_resamples": 599, "rng": seed % 50} if "resolution" in options else {})
    data, ways = observed(time, event, **own), (*TAILS, "two-sided")
    settings = data.settings
    screening = Screening(data, settings)
    tables = [screening.adjusted(settings._replace(alternative=way)) for way in ways]
    overall = [table.adjusted.min() for table in tables]
    names = [plan.test.name for plan in screening.plans]
    singles = np.transpose([table.pvalues for table in tables[:2]])[list(map(names.index, TESTS))]
    if choose_plan(find_test("nbu2", {}), settings, screening.data).form != "exposure":
        singles = default_pvalues(TESTS, time, event, seed, verify, **options)
    elif verify:
        np.testing.assert_array_equal(
            singles, default_pvalues(TESTS, time, event, 0, True, **options)
        )
    if verify:
        public = [af.screen(time, event, alternative=way, **own).pvalue for way in ways]
        np.testing.assert_array_equal(overall, public)
    return np.array([*singles, overall[:2], overall[2:] * 2])
