"""Samples that are large enough to be binned, against plain sums over their rows."""

import numpy as np
import pytest
from support import ignore_doubts, peak_of
from thresholds import set_thresholds

import agingfast as af

N = 600_000
# The weights by the share u of the exposure, centred, and with a variance of 1.
WEIGHTS = {
    "total_time_on_test": lambda u: (u - 0.5) * 12**0.5,
    "nbu2": lambda u: -(1 - u) * (np.log1p(-u) / 2 + 0.25) / (5 / 432) ** 0.5,
    "cox_oakes": lambda u: (np.log(-np.log1p(-u)) + np.euler_gamma) / (np.pi / 6**0.5),
}


def draw(design, rng, n=N):
    life, watch, entry = rng.exponential(size=n), rng.uniform(0, 2, n), rng.uniform(0, 2, n)
    if design == "ends at one age":
        watch = np.full(n, 0.7)
    seen, event = np.minimum(life, watch), life <= watch
    is_stray = np.arange(n) % 997 == 0
    return {"event": event} | {
        "plain": {"time": seen},
        "ends at one age": {"time": seen},
        "late entry": {"time": seen + entry * (entry > 1), "entry": entry * (entry > 1)},
        "narrow window": {"time": 1000 + entry + seen, "entry": 1000 + entry},
        "30 decades": {"time": np.where(is_stray & ~event, 10 ** (-15 * entry), seen)},
        "failures over 30 decades": {"time": 10 ** (15 * entry)},
        "heavy ties": {"time": np.ceil(700 * seen)},
        "brief watches": {"time": entry + seen / 1e6, "entry": entry},
        "extreme unit": {"time": seen * 1e-300},
    }[design]


def plain_shares(time, event, entry=None):
    ages = np.append(time, np.zeros(len(time)) if entry is None else entry)
    order = np.argsort(ages)
    at_risk = np.cumsum(np.where(order < len(time), -1, 1))
    spent = np.cumsum(np.append(0, at_risk[:-1] * np.diff(ages[order])))
    shares = np.sort(spent[np.append(event, event & False)[order]]) / spent[-1]
    return shares[:-1] if shares[-1] == 1 else shares


def by_rows(call, monkeypatch):
    with monkeypatch.context() as patch:
        set_thresholds(patch, working_bytes=np.inf)
        return call()


DESIGNS = [
    "plain",
    "ends at one age",
    "late entry",
    "narrow window",
    "30 decades",
    "failures over 30 decades",
    "heavy ties",
    "brief watches",
    "extreme unit",
]


@ignore_doubts
@pytest.mark.parametrize("design", DESIGNS)
def test_the_binned_statistic_is_the_sum_over_the_rows(design, rng):
    data = draw(design, rng)
    if design == "heavy ties":  # so that no tie of failures ends the exposure
        data["time"][np.argmin(data["event"])] = 1500
    shares = plain_shares(**data)
    for test, weight in WEIGHTS.items():
        expected = weight(shares).sum() / len(shares) ** 0.5
        found = af.statistic(test, **data, form="exposure")
        assert found == pytest.approx(expected, abs=0.02, rel=0.002)
        assert found != expected


@ignore_doubts
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("strata", [1, 40])
def test_every_analysis_answers_as_the_rows_do(design, strata, rng, monkeypatch):
    # The last strata are too small to be binned.
    labels = np.minimum(rng.geometric(1.5 / strata, N), 5 * strata) if strata > 1 else None
    data = draw(design, rng) | {"strata": labels}
    found, expected = af.screen(**data), by_rows(lambda: af.screen(**data), monkeypatch)
    zscores = [row.zscore for row in expected]
    assert [row.zscore for row in found] == pytest.approx(zscores, abs=0.02, rel=0.002)
    assert found.conclusion == expected.conclusion
    fit, exact = found.weibull_shape, expected.weibull_shape
    error = (exact.upper - exact.lower) / 4
    assert (fit.shape, fit.lower) == pytest.approx((exact.shape, exact.lower), abs=0.03 * error)


@pytest.mark.parametrize("strata", [None, 30])
def test_a_bathtub_is_found_in_bins(strata, rng, monkeypatch):
    time = np.minimum(3 * rng.weibull(0.6, N), 1.5 * rng.weibull(4, N))
    labels = strata and rng.integers(strata, size=N)
    assert af.screen(time, strata=labels).shape == "bathtub"
    found, expected = af.failure_rate(time), by_rows(lambda: af.failure_rate(time), monkeypatch)
    turn = found.falls[-1][1], found.rises[0][0]
    assert turn == pytest.approx((expected.falls[-1][1], expected.rises[0][0]), rel=0.03)
    middles = (found.edges[1:] + found.edges[:-1])[8:-8] / 2
    rates = 0.2 * (middles / 3) ** -0.4 + 8 / 3 * (middles / 1.5) ** 3
    np.testing.assert_allclose(found.rate[8:-8], rates, 0.04)


def test_a_constant_rate_shows_no_shape_in_bins(rng):
    data = draw("late entry", rng)
    assert af.failure_rate(**data, tolerance=0).shape == "undetermined"
    assert af.screen(**data, strata=rng.integers(50, size=N)).conclusion == "nearly constant"


@ignore_doubts
@pytest.mark.parametrize("form", ["auto", "exposure"])
@pytest.mark.parametrize("design", ["plain", "late entry"])
def test_each_group_answers_as_it_does_alone(design, form, rng):
    data, groups = draw(design, rng), np.minimum(rng.geometric(0.3, N), 30)
    data["weights"] = (groups != 3) * 1
    found = af.by_group("nbu2", **data, groups=groups, form=form)
    assert [row.group for row in found] == np.unique(groups).tolist()
    assert (found.rows[2].n, found.rows[2].note) == (0, "too few failures")
    for row in found.rows[3:22:6]:
        own = {name: column[groups == row.group] for name, column in data.items()}
        alone = af.nbu2(**own, form=form)
        assert (row.n, row.form) == (alone.n, alone.form)
        assert row.zscore == pytest.approx(alone.zscore, abs=0.02)


def test_a_binned_group_on_a_grid_is_named(rng):
    data, groups = draw("late entry", rng), rng.integers(20, size=N)
    data["time"] = np.where(groups == 7, np.ceil(data["time"] * 10) / 10, data["time"])
    with pytest.warns(af.RoundingWarning, match="in group 7: .* multiples of 0.1,"):
        af.by_group("nbufr", **data, groups=groups)


@pytest.mark.parametrize("order", ["random", "sorted"])
def test_heaps_are_seen_through_the_bins(order, rng):
    time = 9000 * rng.exponential(size=N)
    time = np.where(np.arange(N) % 2, time, np.rint(time / 1000) * 1000)
    with pytest.warns(af.RoundingWarning, match="heaped at multiples of 1000"):
        af.nbufr(np.sort(time) if order == "sorted" else time, form="exposure")


def test_many_failures_in_whole_days_are_not_simulated(rng, capsys):
    groups = np.arange(120_000) % 60
    life = 30 * rng.weibull(np.where(groups == 0, 1.6, np.where(groups == 1, 1.1, 1)))
    data = {"time": np.ceil(np.minimum(life, 60)), "event": life <= 60, "groups": groups}
    options = {"resolution": 1, "rounding": "up", "exact_censoring": True}
    found = af.by_group("nbu2", **data, **options)
    assert found == af.by_group("nbu2", **data, **options, form="exposure")
    assert found.rows[0].pvalue < 1e-50 < found.rows[1].pvalue < 1e-3
    few = {name: column[:6000] for name, column in data.items()}
    assert (
        af.by_group("nbu2", **few, **options, n_resamples=2999, progress=True).rows[0].form
        == "score"
    )
    assert capsys.readouterr().err.count("\n") == 1


def labels_as(kind, codes):
    names = np.array([f"model {code:03}" for code in range(codes.max() + 1)])[codes]
    if kind in ("int8", "uint16", "float32"):
        return codes.astype(kind)
    if kind in ("U", "O"):
        return names.astype(kind)
    library = pytest.importorskip(kind.split()[0])
    if kind == "pyarrow":
        return library.chunked_array(
            [library.array(x).dictionary_encode() for x in np.split(names, 2)]
        )
    if kind == "polars":
        return library.Series(names, dtype=library.Categorical)
    return library.Series(names, dtype=kind.split()[1])


@pytest.mark.parametrize(
    "kind",
    [
        "int8",
        "uint16",
        "float32",
        "U",
        "O",
        "pyarrow",
        "polars",
        "pandas category",
        "pandas string",
    ],
)
def test_every_kind_of_label_gives_the_same_answer(kind, rng):
    data, codes = draw("late entry", rng), rng.integers(12, size=N)
    expected = af.nbu2(**data, strata=codes).zscore
    assert af.nbu2(**data, strata=labels_as(kind, codes)).zscore == pytest.approx(
        expected, rel=1e-9
    )


@ignore_doubts
@pytest.mark.parametrize("kind", [np.int32, np.uint16, np.float32, "m8[D]", ">f8"])
@pytest.mark.parametrize("options", [{}, {"resolution": 1, "rounding": "up"}])
def test_every_kind_of_time_gives_the_same_answer(kind, options, rng):
    data = draw("late entry", rng)
    data |= {name: np.ceil(300 * data[name]) for name in ("time", "entry")}
    typed = data | {name: data[name].astype(int).astype(kind) for name in ("time", "entry")}
    assert af.nbu2(**typed, **options).zscore == af.nbu2(**data, **options).zscore


@pytest.mark.parametrize("strata", [None, 9])
@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("time", -1, "time at position {} is -1"),
        ("time", np.inf, "time at position {} is inf"),
        ("time", np.nan, "time at position {} is missing"),
        ("entry", np.nan, "entry at position {} is missing"),
        ("entry", -2, "entry at position {} is -2"),
        ("entry", 99, "entry at position {} is 99, which is after its time"),
        ("event", 2, "event at position {} is 2"),
        ("weights", 0.5, "weights at position {} is 0.5"),
        ("strata", np.nan, "strata at position {} is missing"),
    ],
)
def test_the_pass_that_bins_names_a_bad_value(name, value, message, strata, rng):
    rows = 1_100_000  # the value is in the second piece
    data = draw("late entry", rng, rows) | ({"strata": np.arange(rows) % 9} if strata else {})
    data[name] = data.get(name, np.ones(rows)).astype(float)
    data[name][rows - 5] = value
    with pytest.raises(af.DataError, match=message.format(rows - 5)):
        af.nbu2(**data)
    if "strata" in data:
        groups = data.pop("strata")
        with pytest.raises(
            af.DataError, match=message.format(rows - 5).replace("strata", "groups")
        ):
            af.by_group("nbu2", **data, groups=groups)


def test_threads_change_no_digit_and_keep_positions(rng, monkeypatch):
    set_thresholds(monkeypatch, rows_for_a_thread=100_000, rows_for_a_stratum=1)
    data = draw("late entry", rng) | {"strata": rng.integers(20, size=N)}
    assert af.screen(**data, workers=3) == af.screen(**data)
    data["time"][N - 1] = -1
    with pytest.raises(af.DataError, match=f"time at position {N - 1} is -1"):
        af.nbu2(**data, workers=3)


def test_200_strata_need_little_memory(rng):
    data = draw("late entry", rng, 4_000_000) | {"strata": rng.integers(200, size=4_000_000)}
    af.screen(*(column[:1000] for column in (data["time"], data["event"])))  # for what it caches
    assert peak_of(lambda: af.screen(**data)) < 50e6


def test_binned_strata_have_the_right_size(rng, monkeypatch):
    set_thresholds(monkeypatch, working_bytes=1000)
    strata, found = np.arange(42_000) % 10, []
    for _ in range(400):
        found.append(af.rnbul(**draw("late entry", rng, 42_000), strata=strata).zscore)
    assert (np.mean(found), np.std(found)) == pytest.approx((0, 1), abs=0.13)


def test_a_curve_from_bins_follows_the_rows(rng):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    data = draw("late entry", rng)
    ages, surviving = af.plot.survival(**data, ax=figure.add_subplot()).lines[0].get_data()
    exact = af.kaplan_meier(**data).evaluate(ages)
    np.testing.assert_allclose(surviving[ages < 3.5], exact[ages < 3.5], 0.005)
