"""Whatever options go together, a call returns finite numbers or says clearly why not."""

import math
import traceback

import numpy as np
import pytest
from support import ALL_TESTS

import agingfast as af

pytestmark = pytest.mark.filterwarnings("ignore::agingfast.AgingWarning")


def awkward_data(rng):
    n = rng.choice([2, 3, 5, 12, 60])
    scale = rng.choice([1, 1, 1, 1e-200, 1e200])
    time = [rng.exponential(8, n), rng.integers(0, 4, n), rng.lognormal(0, 9, n), np.ones(n)][
        rng.choice(4, p=[0.5, 0.3, 0.15, 0.05])
    ]
    data = {}
    if rng.random() < 0.35:
        time = np.ceil(time)
        data |= {
            "resolution": scale,
            "rounding": str(rng.choice(["up", "nearest", "down"])),
            "exact_censoring": [None, True, False][rng.integers(3)],
        }
    columns = {
        "event": (0.7, rng.random(n) < rng.choice([0.3, 0.8])),
        "entry": (0.25, np.floor(time * rng.choice([0, 0.5, 1], n)) * scale),
        "strata": (0.2, rng.integers(0, 3, n)),
        "weights": (0.3, rng.choice([0, 1, 1, 4, 10**9], n, p=[0.1, 0.4, 0.3, 0.15, 0.05])),
    }
    data |= {name: column for name, (chance, column) in columns.items() if rng.random() < chance}
    return data | {"time": time * scale}


def one_test(rng, data):
    choices = {
        "form": ["plugin", "score", "exposure", "published"],
        "method": ["exact", "convolution", "monte-carlo", "asymptotic"],
        "alternative": ["less", "two-sided"],
        "algorithm": ["fast", "fast", "direct", "fft"],
    }
    options = {name: str(rng.choice(each)) for name, each in choices.items() if rng.random() < 0.3}
    result = getattr(af, rng.choice(ALL_TESTS))(**data, **options, n_resamples=19)
    return result, [result.statistic, result.zscore, result.scale], [result.pvalue]


def screen(rng, data):
    result = af.screen(**data, n_resamples=599)
    return result, [], [result.pvalue]


def summarized(rng, data):
    return one_test(rng, {"time": af.summarize(**data)})


def failure_rate(rng, data):
    result = af.failure_rate(**{name: x for name, x in data.items() if name != "strata"})
    return result, [*result.rate, *result.lower, *result.edges], []


def weibull_shape(rng, data):
    result = af.weibull_shape(**data)
    return result, [result.shape, result.lower], [result.pvalue]


def kaplan_meier(rng, data):
    result = af.kaplan_meier(
        **{x: data[x] for x in data.keys() & {"time", "event", "entry", "weights"}}
    )
    return result, result.standard_error, [*result.survival, *result.lower, *result.upper]


def is_a_refusal(error):
    """One of the package's own, in a sentence, and not an error from inside a calculation."""
    frame, _ = list(traceback.walk_tb(error.__traceback__))[-1]
    return frame.f_globals["__name__"].startswith("agingfast") and len(str(error).split()) >= 8


@pytest.mark.parametrize(
    ("call", "cases"),
    [
        (one_test, 600),
        (summarized, 200),
        (screen, 40),
        (failure_rate, 150),
        (weibull_shape, 200),
        (kaplan_meier, 200),
    ],
)
def test_finite_numbers_or_a_clear_refusal(call, cases):
    answered = 0
    for seed in range(cases):
        rng = np.random.default_rng(seed)
        try:
            result, numbers, chances = call(rng, awkward_data(rng))
        except (ValueError, TypeError) as error:
            if not is_a_refusal(error):
                raise
            continue
        answered += 1
        assert all(map(math.isfinite, numbers)), seed
        assert all(0 <= chance <= 1 for chance in chances), seed
        assert call is kaplan_meier or "nan" not in str(result).split(), seed
    assert answered > cases / 4
