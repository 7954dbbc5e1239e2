"""The B10 life and the interval of the scale."""

import pickle

import numpy as np
import pytest
from life_designs import DESIGNS, weibull_sample
from scipy import integrate, optimize, special
from support import ignore_doubts

import agingfast as af

pytestmark = ignore_doubts


def lawless_limit(time, event, share, chance):
    """By quadrature over the shape. Given the shape, the total hazard is gamma."""
    logs, failures = np.log(time / time.max()), event.sum()

    def log_total(shape):
        return special.logsumexp(shape * logs)

    def density(shape):
        power = (failures - 2) * np.log(shape) + shape * logs[event].sum()
        return np.exp(power - failures * (log_total(shape) - np.log(failures)))

    def below(log_age):
        def given(shape):
            total = -np.log1p(-share) * np.exp(min(log_total(shape) - shape * log_age, 600))
            return density(shape) * special.gammaincc(failures, total)

        return integrate.quad(given, 0, 30, epsabs=0, points=[1, 2, 4])[0]

    whole = integrate.quad(density, 0, 30, epsabs=0, points=[1, 2, 4])[0]
    return time.max() * np.exp(optimize.brentq(lambda x: below(x) / whole - chance, -30, 30))


@pytest.mark.parametrize("share", [0.01, 0.1, 0.632])
@pytest.mark.parametrize(("design", "failures"), [("complete", 15), ("type II", 8), ("random", 60)])
def test_the_limits_are_those_of_the_conditional_method(design, failures, share, rng):
    sample = weibull_sample(rng, design, 1.5, failures)
    time, event = 700 * sample["time"], sample["event"]
    fit = af.weibull_shape(time, event, confidence_level=0.9)
    estimate, *limits = fit.life(share)
    assert -np.expm1(-((estimate / fit.scale) ** fit.shape)) == pytest.approx(share)
    expected = [lawless_limit(time, event, share, chance) for chance in (0.05, 0.95)]
    assert limits == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_b10_life_is_covered_from_15_failures(design, rng):
    truth, held = (-np.log(0.9)) ** (1 / 2), []
    while len(held) < 400:
        try:
            life = af.weibull_shape(**weibull_sample(rng, design, 2, 15)).life()
        except af.UntestableError:
            continue
        held.append(life.lower <= truth <= life.upper)
    assert 0.915 < np.mean(held) < 0.98


def test_rows_counts_and_a_summary_give_one_life(rng):
    time, counts = rng.weibull(2, 50), rng.integers(1, 4, 50)
    expected = af.weibull_shape(np.repeat(time, counts)).life()
    assert af.weibull_shape(time, weights=counts).life() == pytest.approx(expected)
    assert af.weibull_shape(af.summarize(time, weights=counts)).life() == pytest.approx(expected)


def test_a_large_sample_has_the_normal_limits(rng):
    fit = af.weibull_shape(3 * rng.weibull(2, 400_000))
    # The variance of the log of the scale is 1.1087 / (n shape^2).
    half_width = 1.96 * (1.1087 / 400_000) ** 0.5 / fit.shape
    assert np.log(np.divide(fit.scale_interval, fit.scale)) == pytest.approx(
        [-half_width, half_width], rel=0.02
    )


@pytest.mark.parametrize(
    ("argument", "way"), [("strata", "the rows of one stratum"), ("covariates", "that are alike")]
)
def test_without_one_scale_it_names_the_way(argument, way, rng):
    time, kind = rng.weibull(2, 60), np.arange(60) % 2
    fit = af.weibull_shape(time, **{argument: kind})
    assert fit.scale_interval is None
    with pytest.raises(af.UntestableError, match=f"no one life.*{way}"):
        fit.life()
    assert af.weibull_shape(time[kind == 0]).life().estimate > 0


@pytest.mark.parametrize("share", [0, 1, 10, np.nan])
def test_the_share_is_checked(share):
    with pytest.raises(ValueError, match="share"):
        af.weibull_shape([1, 2, 4, 7]).life(share)


def test_a_stored_fit_keeps_its_life_and_an_older_one_says_that_it_has_none():
    fit = af.weibull_shape([1, 2, 4, 7, 9])
    stored = pickle.loads(pickle.dumps(fit))
    assert stored.life() == fit.life()
    del vars(stored)["_sketches"]
    assert "B10" not in str(stored)
    with pytest.raises(af.UntestableError, match="fit it again"):
        stored.life()
