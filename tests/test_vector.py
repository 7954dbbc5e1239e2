"""The vector primitives, on the instruction set in use."""

import mpmath
import numpy as np
import oracles
import pytest
from scipy import stats
from support import censored_sample, ignore_doubts

import agingfast as af
from agingfast._kernels import samplers, simd
from agingfast._kernels.moments import OriginDensity, OriginRate, SampleTransforms, kernel_rate
from agingfast._kernels.replicates import tabulate
from agingfast._kernels.samples import View


def ulps(found, function, x):
    with mpmath.workdps(40):
        exact = [function(mpmath.mpf(value)) for value in x]
        errors = [abs(a - b) / np.spacing(abs(float(b))) for a, b in zip(found, exact, strict=True)]
    return float(max(errors))


def test_exp_is_within_two_ulp_down_to_underflow(rng):
    edges = [0, -5e-324, -708.39, -708.4, -745.13, -745.14, -746, -1e300]
    x = np.concatenate([-rng.uniform(0, 750, 6000), -(10 ** rng.uniform(-20, 1, 3000)), edges])
    assert ulps(simd.elementary("exp", x), mpmath.exp, x) <= 2
    assert simd.elementary("exp", np.array([-np.inf, -0.0])).tolist() == [0, 1]


def test_log_is_within_two_ulp_from_subnormals_up(rng):
    edges = [5e-324, 2.2250738585072014e-308, 1, np.nextafter(1, 0), 2**0.5, 1.7976931348623157e308]
    near_one = 1 + rng.choice([-1, 1], 3000) * 10 ** rng.uniform(-16, -0.3, 3000)
    x = np.concatenate(
        [10 ** rng.uniform(-323, 308, 3000), rng.uniform(0.3, 3, 3000), near_one, edges]
    )
    assert ulps(simd.elementary("log", x), mpmath.log, x) <= 2


@ignore_doubts
@pytest.mark.parametrize("length", [40_001, 40_003, 40_006])
def test_times_are_put_on_their_grid_up_to_the_last_row(length, rng):
    steps = np.arange(length) + 1.0
    time, options = (steps + rng.uniform(-0.015, 0.015, length)) / 10, {"resolution": 0.1}
    exact = af.summarize(steps / 10, **options)
    assert af.nbu2(exact + af.summarize(time, **options)) == af.nbu2(exact + exact)
    for bad, message in ((7.05, "7.05 is not a multiple"), (-0.1, "is -0.1"), (np.nan, "missing")):
        with pytest.raises(ValueError, match=message):
            af.summarize(np.append(np.tile(time, 6), bad), **options)


def test_expm1_is_accurate_near_zero(rng):
    x = -(10 ** rng.uniform(-300, 3, 5000))
    np.testing.assert_allclose(simd.elementary("expm1", x), np.expm1(x), rtol=1e-14)


def test_the_exp_inside_sums_is_within_two_ulp_of_its_rounded_argument(rng):
    # At the rate ln 2, a sum over one unit is y 2^-y.
    kernel, y = SampleTransforms([np.log(2)]), 2.0 ** rng.integers(-3, 10, 3000)
    scales = rng.uniform(1, 2, 3000)
    for time, scale in zip(y, scales, strict=True):
        view = View(np.array([time]), None, None)
        view.check()
        found = view.run(kernel, scale)[2] / (1 / scale) / time
        exact = mpmath.power(2, -mpmath.mpf(time * (1 / scale)))
        assert abs(found - exact) <= 3 * np.spacing(float(exact))  # one more for the unscaling


def test_each_lane_is_numpys_sfc64():
    words = np.random.SeedSequence(7).generate_state(samplers.SEED_WORDS, np.uint64)

    class Seed(np.random.bit_generator.ISeedSequence):
        def __init__(self, state):
            self.state = state

        def generate_state(self, n_words, dtype=np.uint32):
            return self.state.copy()

    raw = np.array([np.random.SFC64(Seed(lane)).random_raw(100) for lane in words.reshape(8, 3)])
    uniforms = ((raw.T.ravel() >> np.uint64(12)) + 0.5) / 2**52
    sampler = samplers.Complete(words, 2)
    np.testing.assert_array_equal(sampler.draw(400, False), uniforms[:400])
    np.testing.assert_allclose(sampler.draw(400, True), -np.log(uniforms[400:]), rtol=5e-16)


def test_the_draws_are_exponential():
    words = np.random.SeedSequence(8).generate_state(samplers.SEED_WORDS, np.uint64)
    assert stats.kstest(samplers.Complete(words, 2).draw(200_000, True), "expon").pvalue > 0.01


@pytest.mark.parametrize("n", [*range(3, 19), 511, 513, 2049])
def test_every_partial_vector_and_block(n, rng):
    time, event = censored_sample(rng, n)
    event[:3] = [True, True, False]
    for test in ("nbu2", "nbul"):
        expected = float(oracles.score(test, time, event))
        assert af.statistic(test, time, event) == pytest.approx(expected, rel=1e-10, abs=1e-11)
    expected = float(oracles.plugin("nbul", time, event, j=0.5))
    assert af.statistic("nbul", time, event, form="plugin", j=0.5) == pytest.approx(expected)


@pytest.mark.parametrize("n", [2, 7, 100, 512, 513])
@pytest.mark.parametrize("scale", [0, 1.5])
def test_a_replicate_to_a_lane_gives_the_sums_of_the_draws(n, scale):
    words = np.random.SeedSequence(9).generate_state(samplers.SEED_WORDS, np.uint64)
    if n <= 512:
        x = samplers.Complete(words, 2).draw(16 * n, True).reshape(2, n, 8).swapaxes(1, 2)
    else:
        x = samplers.Complete(words, 2).draw(16 * 520, True).reshape(16, 520)[:, :n]
    x = x.reshape(16, n)[:11]
    z = x / (scale or x.mean(axis=1, keepdims=True))
    k = kernel_rate(n, n)
    terms = [z, np.expm1(-2 * z), z * np.exp(-2 * z), z * z]
    expected = [*np.mean(terms, axis=2), -k * np.exp(-k * z).sum(1) / np.expm1(-k * z).sum(1)]
    kernels = [SampleTransforms([2], second_moment=True), OriginRate()]
    for more in ([], [OriginDensity()]):  # which cannot take lanes
        found = tabulate(samplers.Complete(words, n), kernels + more, 11, scale)
        np.testing.assert_allclose(found[:5], expected, rtol=1e-12)
