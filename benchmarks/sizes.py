"""Both tails' p-values of every test's default call, sharing work among the tests."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

import agingfast as af
from agingfast._inference.laws import SimulatedLaw, choose_method, make_law
from agingfast._inference.observation import Observation
from agingfast._input.options import read_settings
from agingfast._input.sample import read_sample
from agingfast._model.definition import find_test
from agingfast._model.plan import make_plan
from agingfast._simulation.designs import StoppedDesign
from agingfast._simulation.engine import entropy_of, simulate
from agingfast._types import Floats

TAILS = ("greater", "less")
# A simulated p-value has the same size at 5% and 1% with 199 replicates as with 9999.
NESTED_REPLICATES = 199


def default_pvalues(
    tests: Sequence[str], time: Floats, event: Any, seed: int, verify: bool, **options: Any
) -> Floats:
    """Shape (tests, tails). `verify` checks them against the public calls, one by one.

    Where the null law depends on the sample, the call gets `seed` and fewer replicates.
    """
    settings = read_settings(**options)
    sample = read_sample(time, event, settings.weights)
    plans = [make_plan(find_test(test, {}), settings, sample.n, sample.censored) for test in tests]
    methods = [choose_method(plan, sample.n_events, settings) for plan in plans]
    plans = [plan.ranking(method) for plan, method in zip(plans, methods, strict=True)]
    observation = Observation(sample, settings, plans[0].form)
    design = observation.design() if "monte-carlo" in methods else None
    shared = {}
    if design is not None and not isinstance(design, StoppedDesign):
        options |= {"n_resamples": NESTED_REPLICATES, "rng": seed}
        simulated = [p for p, method in zip(plans, methods, strict=True) if method == "monte-carlo"]
        replicates = simulate(simulated, design, entropy_of(seed), read_settings(**options))
        shared = dict(zip(simulated, np.sort(replicates), strict=True))
    pvalues = np.empty((len(tests), 2))
    for row, plan, method in zip(pvalues, plans, methods, strict=True):
        if plan in shared:
            law = SimulatedLaw(plan, shared[plan])
        else:
            law = make_law(plan, method, design, settings)
        value = observation.statistic(plan)
        row[:] = [law.pvalue(value, tail) for tail in TAILS]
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
