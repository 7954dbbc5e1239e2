"""The convolved triple sums equal the exact ones, to within the error that they state."""

import numpy as np
import pytest

import agingfast as af


def nbu2(time, event, algorithm="fft"):
    return af.nbu2(time, event, form="published", algorithm=algorithm, n_resamples=2)


def count(time, algorithm="fft", **options):
    return af.hollander_proschan_nbu(time, algorithm=algorithm, **options)


LAWS = {
    "exponential": lambda rng, n: rng.exponential(size=n),
    "wearing out": lambda rng, n: rng.weibull(3, n),
    "a long tail": lambda rng, n: rng.lognormal(0, 4, n),
    "an outlier": lambda rng, n: np.append(rng.random(n - 1), 1e9),
    "zeros and ties": lambda rng, n: np.append(rng.exponential(size=n - 600), [0, 1, 2] * 200),
    "a narrow band": lambda rng, n: rng.uniform(995, 1005, n),
}


@pytest.mark.parametrize("law", LAWS)
def test_the_stated_error_holds_and_is_small(rng, law):
    time, event = LAWS[law](rng, 6000), rng.random(6000) < 0.7
    found, exact = nbu2(time, event), nbu2(time, event, "fast")
    assert exact.error_bound == 0
    assert abs(found.statistic - exact.statistic) <= found.error_bound + 1e-12 < 2e-3
    found, exact = count(time), count(time, "fast")
    assert abs(found.statistic - exact.statistic) <= found.error_bound + 0.01
    assert found.zscore == pytest.approx(exact.zscore, abs=0.02)


def test_it_is_far_closer_than_its_bound(rng):
    life, limit = rng.exponential(size=20_000), rng.exponential(3, 20_000)
    data = (np.minimum(life, limit), life <= limit)
    found = nbu2(*data)
    exact = af.statistic("nbu2", *data, form="published")
    assert 0 < abs(found.statistic - exact) < 5e-7 < found.error_bound
    assert "to within" in str(found)


@pytest.mark.parametrize(
    ("step", "offset", "end"), [(1, 0, 9000), (0.1, 0.05, 7000.3), (1 / 24, 0, 1e9)]
)
def test_a_lattice_is_exact(rng, step, offset, end):
    ticks = np.floor(rng.exponential(4000, 8000))
    time, event = offset + step * np.minimum(ticks, end), ticks < end
    event[::7] = False
    found = nbu2(time, event)
    assert (len(np.unique(time)) > 2000, found.error_bound) == (True, 0)
    assert found.statistic == pytest.approx(nbu2(time, event, "fast").statistic, abs=1e-11)
    units = rng.integers(1, 4, len(time))
    exact = count(time, "fast", weights=units).statistic
    assert count(time, weights=units).statistic == pytest.approx(exact, abs=0.1, rel=0)


def test_small_samples_and_complete_ones_get_the_exact_answer(rng):
    time, event = rng.exponential(size=60), rng.random(60) < 0.7
    assert nbu2(time, event) == nbu2(time, event, "fast")
    assert nbu2(time, None) == nbu2(time, None, "fast")
    assert count(time) == count(time, "fast")


def test_a_simulated_pvalue_is_that_of_the_exact_sum(rng):
    time, event = rng.exponential(size=2500), rng.random(2500) < 0.7
    fft, fast = (
        af.nbu2(time, event, form="published", algorithm=each, n_resamples=49, workers=2).pvalue
        for each in ("fft", "fast")
    )
    assert fft == fast


def test_the_exact_sum_names_it_and_other_sums_refuse_it(rng):
    time, event = rng.exponential(size=300_000), rng.random(300_000) < 0.7
    with pytest.raises(ValueError, match="use algorithm='fft'"):
        af.statistic("nbu2", time, event, form="published")
    assert abs(count(time).zscore) < 4
    for call in (af.nbu2, af.nbul, af.hollander_proschan_nbu):
        with pytest.raises(ValueError, match="has no triple sum"):
            call(time[:50], event[:50], algorithm="fft")
