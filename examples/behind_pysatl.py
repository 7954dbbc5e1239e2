"""Puts agingfast behind pysatl-criterion's classes: the same interface and numbers, sooner.

``python examples/behind_pysatl.py`` checks each class against the original, and prints the gain.
"""

import inspect
import timeit

import numpy as np
from pysatl_criterion.statistics import exponent

import agingfast as af

SUFFIX = "ExponentialityGofStatistic"
# These three divide by no mean in pysatl-criterion, so ours would give other numbers.
LEFT_ALONE = {"kolmogorov_smirnov", "hegazy_green_1", "hegazy_green_2"}
# What turns our statistic of n values into theirs.
FACTORS = {
    "hollander_proschan_nbu": lambda n: 2 / (n * (n - 1) * (n - 2)),
    "we": lambda n: (n - 1) / n,
}
AGING = {"cox_oakes", "deshpande", "epps_pulley", "hollander_proschan_nbu", "kochar"}


def original(name):
    spelled = "hollander_proshan" if name == "hollander_proschan_nbu" else name
    return getattr(exponent, spelled.title().replace("_", "") + SUFFIX, None)


def backed_by_agingfast(name):
    """A subclass of the original. `rvs` may also hold many samples, one a row."""
    own = list(inspect.signature(original(name).execute_statistic).parameters)[2:]
    own, factor = [key for key in own if key in ("b", "p", "r")], FACTORS.get(name)

    class Backed(original(name)):
        def execute_statistic(self, rvs, *arguments, **keywords):
            parameters = {}
            if arguments or keywords:
                given = dict(zip(own, arguments, strict=True)) | keywords
                parameters = {key: given[key] for key in own if key in given}
            value = af.statistic(name, rvs, **parameters)
            return value * factor(np.shape(rvs)[-1]) if factor else value

    return Backed


NAMES = sorted(x for x in {*af.exponentiality.__all__, *AGING} - LEFT_ALONE if original(x))
BACKED = {name: backed_by_agingfast(name) for name in NAMES}


def gains(name, samples):
    """For one sample a call, and for all of them in one call."""
    theirs, ours = original(name)().execute_statistic, BACKED[name]().execute_statistic
    calls = (  # some of theirs sort the caller's array
        lambda: [theirs(each.copy()) for each in samples[:5]],
        lambda: [ours(each.copy()) for each in samples[:5]],
        lambda: ours(samples),
    )
    np.testing.assert_allclose([calls[1](), calls[2]()[:5]], [calls[0]()] * 2, rtol=1e-9)
    turns = 1 if timeit.timeit(calls[0], number=1) > 0.01 else 100
    times = [[min(timeit.repeat(x, number=1, repeat=3)) for x in calls] for _ in range(turns)]
    slow, single, batch = np.min(times, axis=0)
    return slow / single, slow / 5 / (batch / len(samples))


if __name__ == "__main__":
    samples = np.random.default_rng(0).weibull(1.2, (1000, 50))
    print(f"{'times faster, n = 50':24}{'one sample':>12}{'1,000 at once':>15}")
    for name in NAMES:
        print("{:24}{:12.1f}{:15.0f}".format(name, *gains(name, samples)))
