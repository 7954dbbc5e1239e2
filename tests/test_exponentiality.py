"""The standard tests: their values by plain formulas and by peers, and their levels."""

import math
from itertools import combinations, product

import numpy as np
import oracles
import pytest
from scipy import stats
from support import censored_sample, ignore_doubts

import agingfast as af
from agingfast import exponentiality

DISTANCES = ["anderson_darling", "cramer_von_mises", "kolmogorov_smirnov"]
EXPONENTIAL = af.families.exponential()


def uniform_distance(test, shares):
    u, n = np.sort(shares), len(shares)
    if test == "anderson_darling":
        return -n - np.mean((2 * np.arange(n) + 1) * np.log(u * (1 - u[::-1])))
    return (stats.cramervonmises if test == "cramer_von_mises" else stats.kstest)(
        u, "uniform"
    ).statistic


def ahsanullah(x):
    triples = product(x, repeat=3)
    return sum(int(abs(a - b) < c) - int(2 * min(a, b) < c) for a, b, c in triples) / len(x) ** 3


def rossberg(x):
    gaps = [b - a for a, b, _ in combinations(sorted(x), 3)]
    return np.mean(np.less.outer(gaps, x)) - np.mean(
        np.less.outer([*map(min, combinations(x, 2))], x)
    )


def plain(test, time):
    x, n = np.sort(time) / np.mean(time), len(time)
    rank, cdf = np.arange(1, n + 1), stats.expon.cdf(x)
    spacings, half, quarter = np.diff(x, prepend=0) * rank[::-1], round(n / 2), round(n / 4)
    total, both = np.add.outer(x, x), np.outer(x, x)
    levels = (rank - 0.5) / n
    gaps = x - stats.expon.ppf(rank / (n + 1))
    if test in DISTANCES:
        return uniform_distance(test, cdf)
    return {
        "ahsanullah": lambda: ahsanullah(time),
        "atkinson": lambda: n**0.5 * abs(stats.pmean(x, 0.99) - math.gamma(1.99) ** (1 / 0.99)),
        "baringhaus_henze": lambda: np.sum(
            np.outer(1 - x, 1 - x) / (total + 1) + (2 * both - total) / (total + 1) ** 2
            + 2 * both / (total + 1) ** 3
        ) / n,
        "epstein": lambda: 2 * n * math.log(spacings.mean() / stats.gmean(spacings))
        / (1 + (n + 1) / (6 * n)),
        "frozini": lambda: np.abs(cdf - levels).sum() / n**0.5,
        "gini": lambda: np.abs(np.subtract.outer(x, x)).sum() / (2 * n * (n - 1)),
        "gnedenko": lambda: spacings[:half].mean() / spacings[half:].mean(),
        "harris": lambda: np.mean([spacings[:quarter], spacings[-quarter:]])
        / spacings[quarter:-quarter].mean(),
        "hegazy_green_1": lambda: np.abs(gaps).mean(),
        "hegazy_green_2": lambda: (gaps**2).mean(),
        "kimber_michael": lambda: np.abs(np.subtract(*stats.arcsine.cdf([cdf, levels]))).max(),
        "lorenz": lambda: x[: n // 2].sum() / n,
        "moran": lambda: np.euler_gamma + math.log(stats.gmean(x)),
        "pietra": lambda: np.maximum(x - 1, 0).mean(),
        "rossberg": lambda: rossberg(time),
        "shapiro_wilk": lambda: n * (1 - x[0]) ** 2 / ((n - 1) * np.sum((x - 1) ** 2)),
        "we": lambda: (n - 1) * x.var(ddof=1) / n**2,
        "wong_wong": lambda: x[-1] / x[0],
    }[test]()  # fmt: skip


@pytest.mark.parametrize("n", [511, 512, 513, 1100])
@pytest.mark.parametrize("test", sorted({*exponentiality.__all__} - {"ahsanullah", "rossberg"}))
def test_values_equal_the_definitions_across_blocks_of_rows(test, n, rng):
    time = rng.weibull(0.9, n)
    assert af.statistic(test, time) == pytest.approx(plain(test, time), rel=1e-8)


@pytest.mark.parametrize("p", [-0.2, 0.001, 1.5])
def test_atkinson_takes_a_time_of_0(p):
    x = np.array([0, 0.5, 1.5, 2])
    mean = 0 if p < 0 else np.mean(x**p) ** (1 / p)
    expected = 2 * abs(mean - math.gamma(1 + p) ** (1 / p))
    assert af.statistic("atkinson", 3 * x, p=p) == pytest.approx(expected)


@pytest.mark.parametrize("test", exponentiality.__all__)
def test_values_equal_the_definitions_in_any_unit_batch_or_counting(test, rng):
    samples = rng.weibull(0.9, (3, 17))
    expected = [plain(test, time) for time in samples]
    assert af.statistic(test, samples) == pytest.approx(expected)
    assert getattr(exponentiality, test)(samples[0] * 1e7).statistic == pytest.approx(expected[0])
    if test != "epstein":
        time, counts = np.array([9, 1, 2, 3, 4, 6, 14]), [1, 2, 1, 3, 1, 2, 2]
        found = af.statistic(test, time / 10, weights=counts)
        assert found == pytest.approx(plain(test, np.repeat(time, counts)))


@pytest.mark.parametrize(("test", "name"), list(zip(DISTANCES, ["ad", "cvm", "ks"], strict=True)))
def test_distances_agree_with_scipy(test, name, rng):
    time = rng.weibull(1.15, 40)
    peer = stats.goodness_of_fit(stats.expon, time, known_params={"loc": 0}, statistic=name)
    found = getattr(exponentiality, test)(time)
    assert found.statistic == pytest.approx(peer.statistic)
    assert found.pvalue == pytest.approx(peer.pvalue, abs=0.035)


def test_values_agree_with_pysatl_criterion_as_the_manual_says(rng):
    peers = pytest.importorskip("pysatl_criterion.statistics.exponent")
    names = set(exponentiality.__all__) - {"anderson_darling", "baringhaus_henze"}
    names |= {"cox_oakes", "deshpande", "epps_pulley", "hollander_proschan_nbu", "kochar"}
    assert len(names) == 24
    n, time = 21, rng.weibull(1.2, 21) * 7
    spelled = {"hollander_proschan_nbu": "HollanderProshan"}
    factors = {"hollander_proschan_nbu": 2 / (n * (n - 1) * (n - 2)), "we": (n - 1) / n}
    for name in names:
        peer = getattr(
            peers, spelled.get(name, name.title().replace("_", "")) + "ExponentialityGofStatistic"
        )
        unscaled = name in ("kolmogorov_smirnov", "hegazy_green_1", "hegazy_green_2")
        ours = pytest.approx(af.statistic(name, time) * factors.get(name, 1), rel=1e-9)
        assert (peer().execute_statistic(time.copy()) == ours) is not unscaled, name
        assert peer().execute_statistic(time / time.mean()) == ours, name


@pytest.mark.parametrize("a", [0.01, 1, 50])
def test_the_linear_baringhaus_henze_equals_its_pair_sum(a, rng):
    for time in (rng.weibull(0.3, 200), rng.exponential(size=3000), [0, 0, 1, 5]):
        fast, direct = (
            af.statistic("baringhaus_henze", time, a=a, algorithm=way) for way in ("fast", "direct")
        )
        assert fast == pytest.approx(direct, rel=1e-7)


@pytest.mark.parametrize("test", exponentiality.__all__)
def test_every_test_has_its_level_and_its_direction(test, rng):
    size = af.power(test, EXPONENTIAL, 25, alternative="two-sided").power
    assert size == pytest.approx(0.05, abs=0.011)
    result = getattr(exponentiality, test)(rng.weibull(4, 60))
    assert result.reject() or test in ("harris",)
    assert ("towards aging" in str(result)) == result.directed
    assert result.zscore > 0 or not result.directed
    if result.directed:
        assert getattr(exponentiality, test)(rng.weibull(0.4, 60)).reject()
        assert af.power(test, af.families.weibull(2), 25, n_resamples=200).power > 0.4


@pytest.mark.parametrize(
    ("test", "n"),
    [
        *((test, 100) for test in ("ahsanullah", "rossberg")),
        *((test, 1000) for test in ("epstein", "moran", "pietra", "we", "shapiro_wilk", "lorenz")),
    ],
)
def test_the_normal_limits_have_the_simulated_moments(test, n, rng):
    values = af.null_distribution(test, n, n_resamples=4000)
    first, second = (
        getattr(exponentiality, test)(time, method="asymptotic")
        for time in rng.exponential(size=(2, n))
    )
    slope = (first.zscore - second.zscore) / (first.statistic - second.statistic)
    z = first.zscore + slope * (values - first.statistic)
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.06)


@pytest.mark.parametrize("test", [*DISTANCES, "frozini"])
def test_a_settled_law_serves_a_larger_sample(test):
    size = af.power(test, EXPONENTIAL, 3000, n_resamples=4000).power
    assert size == pytest.approx(0.05, abs=0.013)


@pytest.mark.parametrize("test", DISTANCES)
def test_distances_of_the_shares_equal_the_oracle(test, rng):
    life, event = censored_sample(rng, 60)
    entry, strata = rng.uniform(0, 2, 60), rng.integers(3, size=60)
    shares = oracles.exposure_shares(entry + life, event, entry, strata)
    found = getattr(exponentiality, test)(entry + life, event, entry=entry, strata=strata)
    assert (found.form, found.statistic) == (
        "exposure",
        pytest.approx(uniform_distance(test, shares)),
    )
    alone = [af.statistic(test, each, event) for each in (life, life**2)]
    assert af.statistic(test, [life, life**2], event) == pytest.approx(alone)


@ignore_doubts
def test_censored_strata_keep_the_level_of_the_distances(rng):
    found, strata = [], np.arange(900) % 100
    for _ in range(600):
        time, event = censored_sample(rng, 900, 0.4)
        found.append(
            [getattr(exponentiality, x)(time, event, strata=strata).pvalue for x in DISTANCES]
        )
    assert np.mean(np.array(found) <= 0.05, axis=0) == pytest.approx(0.05, abs=0.027)


@pytest.mark.parametrize("test", ["anderson_darling", "epstein", "moran", "wong_wong"])
def test_an_infinite_statistic_is_refused_and_the_hint_works(test, rng):
    time = np.floor(rng.exponential(10, 200))
    with pytest.raises(ValueError, match=r"infinite.*pass resolution"):
        getattr(exponentiality, test)(time)
    options = {"resolution": 1, "rounding": "down"}
    samples = np.floor(rng.exponential(10, (300, 200)))
    pvalues = [getattr(exponentiality, test)(time, **options).pvalue for time in samples]
    assert np.mean(np.array(pvalues) <= 0.05) < 0.09


@pytest.mark.parametrize("test", DISTANCES[1:])
def test_undeclared_rounding_is_warned_of_and_the_hint_works(test, rng):
    time, event = censored_sample(rng, 5000)
    time = np.where(event, np.ceil(10 * time), 10 * time)
    with pytest.warns(af.AgingWarning, match="pass resolution=1"):
        assert getattr(exponentiality, test)(time, event).reject(0.001)
    assert getattr(exponentiality, test)(time, event, resolution=1, rounding="up").pvalue > 0.01


def test_what_cannot_be_served_is_refused(rng):
    time = rng.exponential(size=30)
    for call, message in (
        (lambda: exponentiality.moran(time, time < 2), "cannot allow for censoring"),
        (
            lambda: exponentiality.anderson_darling(time, covariates=rng.random(30)),
            "allow for covariates",
        ),
        (lambda: exponentiality.frozini(time, alternative="less"), "any departure"),
        (lambda: exponentiality.harris(time, r=15), "needs more units"),
        (lambda: exponentiality.rossberg(time[:2]), "at least 3"),
        (lambda: af.pitman_efficiency("moran", "gamma"), "no hazard weight"),
        (lambda: exponentiality.ahsanullah(rng.random(200_000)), "such as cox_oakes"),
        (lambda: exponentiality.pietra([1, 2], weights=[10**9] * 2), "such as cox_oakes"),
        (lambda: exponentiality.frozini(af.summarize(rng.random(10**5))), "needs the rows"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


def test_large_samples_take_their_rows(rng):
    time, event = censored_sample(rng, 600_000)
    order = np.argsort(time)
    exposure = np.cumsum(np.diff(time[order], prepend=0) * np.arange(len(time), 0, -1))
    shares = (exposure / exposure[-1])[event[order]]
    expected = uniform_distance("cramer_von_mises", shares[shares < 1])
    assert exponentiality.cramer_von_mises(time, event).statistic == pytest.approx(
        expected, rel=1e-5
    )


@pytest.mark.parametrize("form", ["plugin", "score", "exposure"])
def test_cox_oakes_takes_failures_at_0_as_the_youngest_ages(form, rng):
    time = np.sort(rng.exponential(size=200))
    youngest = np.append(time.mean() / (200 * math.e), time[1:])
    with pytest.warns(af.AgingWarning, match="1 of the failures are there.*pass resolution"):
        found = af.cox_oakes(np.append(0, time[1:]), form=form)
    assert found.zscore == pytest.approx(af.cox_oakes(youngest, form=form).zscore, abs=0.01)
    with pytest.warns(af.AgingWarning, match="40 of the failures"):
        assert af.cox_oakes(np.append(np.zeros(40), time), form=form, alternative="less").reject()
    assert math.isfinite(af.cox_oakes(np.append(0, time), np.arange(201) > 0).zscore)
