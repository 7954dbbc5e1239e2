"""Many samples along an axis: each gets what a call on it alone would."""

import json
import pickle
import warnings
from functools import partial

import numpy as np
import pytest
from scipy import stats
from support import ALL_TESTS, censored_sample, ignore_doubts
from thresholds import forget_simulated_laws, set_thresholds

import agingfast as af
from agingfast._inference import many
from agingfast._simulation import engine

MINE = af.define_test("mine", measure=lambda m: 1 - m(power=2) / 2)
SPREAD = af.define_test("spread", statistic=lambda x, axis: -x.std(axis))
AGING = [getattr(af, name) for name in ALL_TESTS] + [MINE]
STANDARD = [getattr(af.exponentiality, name) for name in af.exponentiality.__all__] + [SPREAD]
FIELDS = ("statistic", "pvalue", "zscore", "n", "n_events", "scale", "form", "method")


def name_of(value):
    return getattr(value, "__name__", None)


def assert_like_a_loop(test, time, columns=None, **options):
    options, columns = {"n_resamples": 199} | options, columns or {}
    many = test(time, **columns, axis=-1, **options)
    for row, each in enumerate(time):
        own = {name: x[row] if np.ndim(x) > 1 else x for name, x in columns.items()}
        one, found = test(each, **own, **options), many.sample(row)
        for name in FIELDS[:6]:
            assert getattr(found, name) == pytest.approx(getattr(one, name), 1e-7, 1e-11), name
        assert (found.form, found.method) == (one.form, one.method)
        assert found.answer == one.answer
    return many


def mixed(rng, n=36):
    """Complete, type II, randomly censored and late samples, each of several shapes."""
    life = rng.weibull(np.resize([0.6, 1, 2], (12, 1)), (12, n))
    limit = np.full(life.shape, np.inf)
    limit[3:6], limit[6:] = np.sort(life[3:6])[:, [n // 2]], rng.exponential(2, (6, n))
    time = np.minimum(life, limit)
    return time, life <= limit, time * rng.random(life.shape) * (np.arange(12) >= 9)[:, None]


@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
@pytest.mark.parametrize("test", AGING + STANDARD, ids=name_of)
def test_complete_and_ragged_samples(test, alternative, rng):
    time = rng.weibull(np.resize([0.5, 1, 3], (9, 1)), (9, 24))
    assert_like_a_loop(test, time, alternative=alternative)
    time[::2, :3], time[1, 5] = np.nan, np.nan
    assert_like_a_loop(test, time, alternative=alternative, nan_policy="omit")


@ignore_doubts
@pytest.mark.parametrize("form", ["auto", "exposure"])
@pytest.mark.parametrize("test", [*AGING, af.exponentiality.cramer_von_mises], ids=name_of)
def test_each_sample_gets_the_form_of_its_own_design(test, form, rng):
    time, event, entry = mixed(rng)
    time[::2, 0] = np.nan
    columns = {"event": event, "entry": entry}
    many = assert_like_a_loop(test, time, columns, form=form, nan_policy="omit")
    assert len(set(many.form)) > (form == "auto")


@ignore_doubts
@pytest.mark.parametrize(
    "options",
    [
        {"alternative": "less"},
        {"method": "asymptotic"},
        {"form": "exposure", "method": "asymptotic"},
        {"form": "exposure", "method": "monte-carlo"},
        {"form": "score"},
        {"form": "published"},
        {"form": "published", "scale": 30},
        {"form": "published", "algorithm": "fft"},
        {"resolution": 1, "rounding": "up"},
        {"resolution": 1},
        {"workers": 2},
        {"rng": np.random.SeedSequence(3)},
    ],
    ids=str,
)
def test_options(options, rng):
    time, event, _ = mixed(rng)
    assert_like_a_loop(af.nbu2, np.ceil(30 * time), {"event": event}, **options)


@ignore_doubts
@pytest.mark.parametrize("column", ["weights", "strata", "covariates"])
def test_columns_that_all_samples_share(column, rng):
    time, event, entry = mixed(rng)
    shared = {column: np.arange(36) % 3, "event": event}
    assert_like_a_loop(af.nbul, time, shared)
    assert_like_a_loop(af.nbul, time, shared | {"entry": entry})


@pytest.mark.parametrize("n", [2, 3, 9, 300])
def test_exact_tails_agree_far_out_and_across_lanes(n, rng):
    time = rng.weibull(rng.choice([0.05, 0.5, 1, 4, 80], (150, 1)), (150, n))
    with warnings.catch_warnings(action="ignore"):
        for alternative in ("greater", "less"):
            many = af.total_time_on_test(time, axis=1, alternative=alternative).pvalue
            loop = [af.total_time_on_test(x, alternative=alternative).pvalue for x in time]
            assert many == pytest.approx(loop, rel=1e-6, abs=1e-14 * (n < 10) + 1e-300)


def test_samples_of_very_different_sizes(rng):
    time = rng.weibull(1.5, (4, 30)) * np.array([[1e-200], [1], [1e200], [1e30]])
    for form in ("auto", "exposure"):
        assert_like_a_loop(af.nbu2, time, form=form)


@pytest.mark.parametrize("keepdims", [False, True])
@pytest.mark.parametrize("axis", [0, 1, -1, None])
def test_shapes_are_scipys(axis, keepdims, rng):
    for time in (rng.exponential(size=(4, 5, 6)), rng.exponential(size=9)):
        if axis == 1 and time.ndim == 1:
            continue
        shape = np.shape(stats.skew(time, axis=axis, keepdims=keepdims))
        found = af.kochar(time, axis=axis, keepdims=keepdims)
        assert {np.shape(getattr(found, name)) for name in FIELDS} == {shape}
        alone = af.statistic("kochar", time, axis=axis, keepdims=keepdims)
        assert np.shape(alone) == shape
        first = (
            time.ravel()
            if axis is None
            else np.moveaxis(time, axis, -1).reshape(-1, time.shape[axis])[0]
        )
        assert np.ravel(found.pvalue)[0] == pytest.approx(af.kochar(first).pvalue)
        assert found.statistic == pytest.approx(alone)
    assert af.nbu2(np.empty((0, 5)), axis=1).pvalue.shape == (0,)


def test_a_table_is_not_taken_for_many_samples(rng):
    pair = np.column_stack([rng.exponential(size=9), np.ones(9)])
    with pytest.raises(af.DataError, match="name their axis"):
        af.nbu2(pair)
    with pytest.raises(af.DataError, match="name their axis"):
        af.nbu2(pytest.importorskip("pandas").DataFrame(rng.random((9, 3))))
    assert af.nbu2(rng.random((9, 3))).pvalue.shape == (9,)


@pytest.mark.parametrize("options", [{}, {"form": "exposure"}, {"form": "score"}], ids=str)
def test_missing_and_bad_values(options, rng):
    time = rng.exponential(size=(2, 3, 8))
    time[1, 0, 4] = np.nan
    for call in (af.nbu2, partial(af.statistic, "nbu2")):
        with pytest.raises(
            af.DataError, match="in sample 1, 0: time at position 4 is miss"
        ) as error:
            call(time, axis=-1, **options)
        assert (error.value.argument, error.value.position) == ("time", 4)
        found = call(time, axis=-1, nan_policy="propagate", **options)
        assert np.argwhere(np.isnan(getattr(found, "pvalue", found))).tolist() == [[1, 0]]
        alone = call(time[1, 0], nan_policy="propagate", **options)
        assert np.isnan(getattr(alone, "pvalue", alone))
        with pytest.raises(af.DataError, match="in sample 0, 0: time at position 0 is -"):
            call(-time, axis=-1, nan_policy="propagate", **options)
        with pytest.raises(af.DataError, match="in sample 0, 0: event at position 0 is 2"):
            call(time, np.full(8, 2), axis=-1, nan_policy="omit", **options)
        with pytest.raises(ValueError, match=r"nan_policy must be one of .*'propagate'"):
            call(time[0], axis=-1, nan_policy="banana")
    assert "No verdict" in str(af.nbu2(time[1, 0], nan_policy="propagate"))


@pytest.mark.parametrize("options", [{}, {"form": "exposure"}], ids=str)
def test_untestable_samples_get_nan_and_one_warning(options, rng):
    time, event = rng.exponential(size=(5, 8)), np.ones((5, 8), bool)
    event[1, 1:], time[3] = False, 0
    lenient = partial(af.statistic, "nbu2", nan_policy="propagate")
    for call in (af.nbu2, lenient, partial(lenient, standardized=True)):
        with pytest.warns(af.UntestableWarning, match="2 of 5 .* sample 1: event marks 1") as said:
            found = call(time, event, axis=-1, **options)
        assert len(said) == 1
        assert np.flatnonzero(np.isnan(getattr(found, "pvalue", found))).tolist() == [1, 3]
    with pytest.raises(af.UntestableError, match="in sample 1: event marks 1"):
        af.statistic("nbu2", time, event, **options)
    with pytest.raises(af.UntestableError, match="is the flag reversed"):
        af.nbu2(time, event * 0, axis=-1, **options)


@pytest.mark.parametrize("rng_option", [0, None])
def test_samples_that_share_a_law_share_its_simulation(rng, monkeypatch, rng_option):
    simulated, simulate = [], engine.simulate
    forget_simulated_laws(monkeypatch)
    monkeypatch.setattr(engine, "simulate", lambda *x: simulated.append(x[1]) or simulate(*x))
    life = np.sort(rng.exponential(size=(40, 15)))
    limit = np.where(np.arange(40) % 2, np.inf, life[:, 9])[:, None]
    af.nbu2(np.minimum(life, limit), life <= limit, axis=1, rng=rng_option)
    assert sorted(simulated) == [(15, 10), (15, 15)]


def test_a_generator_gives_each_sample_its_own_calls_pvalue_and_moves_on(rng):
    time, generator = rng.exponential(size=(3, 9)), np.random.default_rng(1)
    first, second = (af.nbu2(time, axis=1, rng=generator).pvalue.tolist() for _ in range(2))
    assert first == [af.nbu2(x, rng=np.random.default_rng(1)).pvalue for x in time] != second


@pytest.mark.parametrize("form", ["auto", "exposure"])
@pytest.mark.parametrize("count", [20, 3000])
def test_rounding_is_warned_of_once_among_few_samples_and_many(count, form, rng):
    time = rng.exponential(3, (count, 300))
    af.nbu2(time, axis=1, form=form, n_resamples=99)
    time[-2] = np.ceil(time[-2])
    with pytest.warns(af.RoundingWarning, match=f"in sample {count - 2}.*multiples of 1") as said:
        found = af.nbu2(time, axis=1, form=form, n_resamples=99)
    assert found.cautions == (str(said[0].message),)
    heaped = np.ceil(time) + rng.normal(0, 0.02, time.shape)
    with pytest.warns(af.RoundingWarning, match="nearly multiples") as said:
        af.nbu2(heaped, axis=1, form=form, n_resamples=99)
    assert len(said) == 1


def test_the_other_cautions_of_shared_laws(rng):
    time = rng.exponential(size=(many._WITNESS_BUDGET, 8))
    with pytest.warns(af.ApproximationWarning, match="normal rule"):
        af.nbufr(time, axis=1, form="published", method="asymptotic")
    time[5, 0] = 0
    for call in (
        partial(af.cox_oakes, time, axis=1),
        partial(af.cox_oakes, time, axis=1, form="exposure"),
        partial(af.by_group, "cox_oakes", time.ravel(), groups=np.arange(time.size) // 8),
    ):
        with pytest.warns(af.RoundingWarning, match="in \\w+ 5.*weighs the age 0"):
            call()


@pytest.mark.parametrize("test", ["nbu2", "nbufr", "total_time_on_test", "cox_oakes"])
def test_a_batch_in_several_tables_gives_each_sample_its_own_result(test, rng, monkeypatch):
    set_thresholds(monkeypatch, rows_in_a_batch_table=7 * 45)
    time, event = (x.reshape(30, 45) for x in censored_sample(rng, 30 * 45))
    event[::4], event[14:21], time[5, 3], time[9] = True, False, np.nan, time[9] * 1e-200
    options = {"form": "exposure", "nan_policy": "propagate"}
    with pytest.warns(af.UntestableWarning):
        found = getattr(af, test)(time, event, axis=-1, **options)
        alone = [getattr(af, test)(*sample, **options) for sample in zip(time, event, strict=True)]
    for name in ("statistic", "zscore", "pvalue", "scale"):
        expected = [getattr(each, name) for each in alone]
        np.testing.assert_allclose(getattr(found, name), expected, rtol=1e-10)
    assert found.method.tolist() == [each.method for each in alone]
    assert {"exact", "convolution", ""} == set(found.method)


@pytest.mark.parametrize("options", [{"form": "exposure"}, {"entry": af.families.exponential()}])
def test_a_study_rejects_the_same_samples_together_and_one_by_one(options, monkeypatch):
    study = partial(af.power, "nbul", af.families.weibull(1.5), 8, censoring=0.6, n_resamples=400)
    together = study(**options).power
    monkeypatch.setattr(many.ManyDecisions, "share_tables", lambda *_: None)
    assert 0.02 < together == study(**options).power


def test_too_much_work_in_all_is_refused_at_once(rng):
    time = np.tile(rng.exponential(size=300), (200, 1))
    with pytest.raises(af.WorkLimitError, match="steps"):
        af.nbu2(time, time < 2, axis=1, form="published")


def test_the_result_is_a_pair_that_can_be_stored_and_shown(rng):
    found = af.nbul(rng.weibull(3, (4, 20)), axis=1, j=2)
    statistic, pvalue = copy = pickle.loads(pickle.dumps(found))
    assert (statistic is copy.statistic, pvalue.tolist()) == (True, found.pvalue.tolist())
    assert json.loads(json.dumps(copy.to_dict()))["parameters"] == {"j": 2, "s": 0.25}
    assert copy.reject().all()
    assert "4 have a p-value of 0.05 or less" in str(copy)
    assert str(af.nbu2([1, 2, 4], axis=0)) == str(af.nbu2([1, 2, 4]))


@pytest.mark.parametrize("test", [af.nbu2, af.exponentiality.anderson_darling, MINE], ids=name_of)
def test_scipy_power_takes_a_test_as_it_is(test, rng):
    if not hasattr(stats, "power"):
        pytest.skip("this SciPy has no power")
    found = stats.power(test, lambda size: rng.weibull(1.4, size), 30, significance=0.05)
    assert found.power == pytest.approx(
        af.power(test, af.families.weibull(1.4), 30).power, abs=0.03
    )


def test_xarray_takes_a_test_as_it_is(rng):
    xr = pytest.importorskip("xarray")
    time = xr.DataArray(rng.exponential(size=(12, 3, 4)), dims=["unit", "site", "year"])
    dims = {"input_core_dims": [["unit"]], "output_core_dims": [[], []]}
    _, pvalue = xr.apply_ufunc(af.nbu2, time, **dims)
    assert pvalue.dims == ("site", "year")
    assert pvalue[2, 1] == af.nbu2(time[:, 2, 1]).pvalue
    assert xr.apply_ufunc(af.nbu2, time[:, 2, 1], kwargs={"axis": -1}, **dims)[1] == pvalue[2, 1]


@ignore_doubts
@pytest.mark.parametrize("test", AGING + STANDARD, ids=name_of)
def test_a_standardized_statistic_is_the_tests_z_and_rises_with_aging(test, rng):
    time = rng.weibull(2.5, (3, 60))
    expected = [test(each).zscore for each in time]
    assert af.statistic(test, time, standardized=True) == pytest.approx(expected)
    assert af.statistic(test, time[0], standardized=True) == pytest.approx(expected[0])
    # Harris's test seeks a bathtub or a hump.
    assert min(expected) > (-np.inf if test.__name__ == "harris" else 0)


@ignore_doubts
@pytest.mark.parametrize("form", ["score", "exposure", "published"])
def test_standardized_statistics_of_censored_samples(form, rng):
    time, event, entry = mixed(rng)
    entry *= form == "exposure"
    expected = af.nbafr(time, event, entry=entry, form=form, axis=1)
    found = af.statistic("nbafr", time, event, entry=entry, form=form, standardized=True)
    assert found == pytest.approx(expected.zscore)
    raw = af.statistic("nbafr", time[3:], event[3:], entry=entry[3:], form=form)
    assert raw == pytest.approx(expected.statistic[3:])


def test_ragged_lists_are_told_to_pad_and_a_missing_flag_propagates():
    with pytest.raises(af.DataError, match="pad them with NaN and pass nan_policy='omit'"):
        af.nbu2([[1, 2, 4], [1, 2, 4, 9]], axis=-1)
    padded = af.nbu2([[1, 2, 4, np.nan], [1, 2, 4, 9]], axis=-1, nan_policy="omit")
    assert padded.pvalue.tolist() == [af.nbu2([1, 2, 4]).pvalue, af.nbu2([1, 2, 4, 9]).pvalue]
    found = af.nbu2([[1, 2, 4]] * 2, [[1, np.nan, 1], [1, 1, 1]], axis=-1, nan_policy="propagate")
    assert np.isnan(found.pvalue).tolist() == [True, False]


def test_labelled_tables_in_different_orders_are_refused(rng):
    pd, xarray = map(pytest.importorskip, ("pandas", "xarray"))
    life = rng.weibull(1.3, (30, 30))
    time, event = pd.DataFrame(np.minimum(life, 1)), pd.DataFrame(life < 1)
    times, events = (
        xarray.DataArray(x.values, {"lot": range(30)}, ("unit", "lot")) for x in (time, event)
    )
    expected = af.nbu2(time.values, event.values, axis=0, form="exposure").pvalue
    for pair in (time, event), (time.add_prefix("t"), event.add_prefix("e")), (times, events):
        np.testing.assert_array_equal(af.nbu2(*pair, axis=0, form="exposure").pvalue, expected)
    for pair in (time, event[event.columns[::-1]]), (times, events.T), (times, events[:, ::-1]):
        with pytest.raises(af.DataError, match=r"time and event have .*may not match"):
            af.nbu2(*pair, axis=0, form="exposure")


def test_a_list_of_masked_samples_keeps_its_masks(rng):
    life = rng.exponential(size=(4, 30))
    rows = [life[0], *(np.ma.masked_greater(row, 1) for row in life[1:])]
    expected = [30, *np.sum(life[1:] <= 1, axis=1)]
    assert af.nbu2(rows, axis=-1, nan_policy="omit").n.tolist() == expected
    assert af.nbu2([rows, rows], axis=-1, nan_policy="omit").n.tolist() == [expected] * 2
