from itertools import combinations

import numpy as np
import pytest
from life_designs import DESIGNS, weibull_sample
from support import censored_sample

import agingfast as af
from agingfast.cli import main

figure = pytest.importorskip("matplotlib.figure")


@pytest.fixture
def ax():
    return figure.Figure().subplots()


def test_time_on_test_of_a_hand_worked_censored_sample(ax):
    # Time on test is 4 at the first failure, 4 + 3 + 2 at the second, and 9 + 3 at the third.
    assert af.plot.total_time_on_test([3, 1, 6, 2], [1, 1, 1, 0], ax=ax) is ax
    expected = [[0, 0], [1 / 3, 4 / 12], [2 / 3, 9 / 12], [1, 1]]
    np.testing.assert_allclose(ax.lines[-1].get_xydata(), expected)


@pytest.mark.parametrize("n", [30, 1200])
def test_the_band_holds_its_share_of_censored_null_curves(n, rng):
    from agingfast._data.sample import Sample
    from agingfast._models import curves

    inside = []
    for _ in range(1500):
        x, y, half_width = curves.scaled_time_on_test(Sample(*censored_sample(rng, n)), 0.9)
        inside.append(np.abs(y - x).max() <= half_width)
    assert np.mean(inside) == pytest.approx(0.9, abs=0.025)


def test_survival_draws_the_curve_and_the_fitted_exponential(ax):
    af.plot.survival([3, 1, 6, 2], [1, 1, 1, 0], ax=ax)
    steps, ticks, fitted = ax.lines
    np.testing.assert_allclose(steps.get_ydata(), [1, 0.75, 0.75, 0.375, 0])
    np.testing.assert_allclose(ticks.get_xydata(), [[2, 0.75]])
    np.testing.assert_allclose(fitted.get_ydata(), np.exp(-fitted.get_xdata() / 4))


@pytest.mark.parametrize("method", ["auto", "asymptotic"])
def test_the_null_law_shows_the_observed_statistic(ax, method):
    data = af.datasets.load("lung")
    af.plot.null_distribution("nbul", data.time, data.event, j=2, method=method, ax=ax)
    assert ax.lines[0].get_xdata()[0] == af.statistic("nbul", data.time, data.event, j=2)
    assert bool(ax.patches) == (method == "auto")


def test_power_curves_on_a_new_figure():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    lifetimes = af.families.gamma(2)
    ax = af.plot.power(["nbu2", af.kochar], lifetimes, [30, 10], n_resamples=500)
    expected = [af.power("kochar", lifetimes, n, n_resamples=500).power for n in (10, 30)]
    assert list(ax.containers[1][0].get_ydata()) == expected
    pyplot.close(ax.figure)


def test_plots_with_late_entry(ax):
    sample, entry = ([2, 5, 4, 7], [1, 1, 0, 1]), [1, 1, 3, 4]
    af.plot.total_time_on_test(*sample, entry=entry, ax=ax)
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), [0, 2 / 9, 7 / 9, 1])
    ax.clear()
    af.plot.survival(*sample, entry=entry, start=3, ax=ax)
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[3, 1], [4, 1], [5, 0.5], [7, 0]])
    ax.clear()
    af.plot.null_distribution("nbu2", *sample, entry=entry, ax=ax)
    assert ax.lines[0].get_xdata()[0] == af.statistic("nbu2", *sample, entry=entry)


def test_the_failure_rate_is_drawn_with_its_band_and_its_ranges(ax):
    time = af.datasets.load("aarset").time
    rate = af.failure_rate(time, confidence_level=0.9)
    af.plot.failure_rate(time, confidence_level=0.9, ax=ax)
    band, line = (patch.get_data() for patch in ax.patches)
    np.testing.assert_array_equal(
        [band.baseline, line.values, band.values], [rate.lower, rate.rate, rate.upper]
    )
    drawn = {
        bars.get_label(): [tuple(bar[:, 0]) for bar in bars.get_segments()]
        for bars in ax.collections
    }
    assert drawn == {"rises": list(rate.rises), "falls": list(rate.falls)}


def test_time_on_test_is_each_stratums_own(ax):
    # The shares are 3/7 and 5/7 in the first stratum, and 1/2 in the second.
    af.plot.total_time_on_test([1, 2, 4, 100, 300], strata=list("aaabb"), ax=ax)
    expected = [[0, 0], [1 / 4, 3 / 7], [2 / 4, 1 / 2], [3 / 4, 5 / 7], [1, 1]]
    np.testing.assert_allclose(ax.lines[-1].get_xydata(), expected)


def test_group_shapes_are_drawn_in_the_printed_order(ax, rng):
    time = np.concatenate([rng.weibull(shape, 200) for shape in (0.5, 3, 1)])
    shapes = af.by_group("weibull_shape", time, groups=np.repeat(["$a", "b^{", "c$$"], 200))
    af.plot.group_shapes(shapes, ax=ax).figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["b^{", "c$$", "$a"]
    drawn = {line.get_label(): line.get_xdata()[0] for line in ax.lines}
    assert (drawn["falls"], drawn["rises"]) == (shapes.rows[0].shape, shapes.rows[1].shape)


@pytest.mark.parametrize("options", [[], ["--test", "nbu2"], ["--group", "volts"]])
def test_the_commands_figure_claims_only_what_it_prints(options, tmp_path, monkeypatch):
    volts, saved = np.repeat([1, 2, 3], 60), []
    rows = zip(-np.log(np.tile(np.arange(60) + 0.5, 3) / 60) * 10.0**volts, volts, strict=True)
    (path := tmp_path / "a.csv").write_text("time,volts\n" + "".join(f"{x},{y}\n" for x, y in rows))
    monkeypatch.setattr(figure.Figure, "savefig", lambda self, *_, **__: saved.append(self))
    assert main(["test", str(path), "--plot", "a.png", *options]) == 0
    marks = {each.get_label() for ax in saved[0].axes for each in ax.collections}
    assert ("falls" in marks) == (not options)
    assert not any("Shape" in ax.get_title() for ax in saved[0].axes)
    titles = {"": "Conclusion: falling", "--test": "", "--group": "Conclusion: undetermined"}
    assert "".join(text.get_text() for text in saved[0].texts) == titles["".join(options[:1])]


def points_of(ax):
    return next(line for line in ax.lines if line.get_label() == "data").get_xydata()


def test_weibull_paper_has_the_middles_of_the_steps_and_the_fit(ax):
    sample = [3, 1, 6, 2], [1, 1, 1, 0]
    af.plot.weibull(*sample, ax=ax)
    np.testing.assert_allclose(points_of(ax), [[1, 0.125], [3, 0.4375], [6, 0.8125]])
    fit, (ages, shares) = af.weibull_shape(*sample), ax.lines[0].get_data()
    np.testing.assert_allclose(shares, -np.expm1(-((ages / fit.scale) ** fit.shape)))
    assert ax.get_xscale() == "log"


def test_units_inspected_once_are_drawn_at_their_pooled_shares(ax):
    # Of ten units at each age, 2, 5, 3 and 8 had failed. The middle two are out of order.
    ages, failed = np.repeat([1.0, 2, 3, 4], 10), (np.arange(10) < [[2], [5], [3], [8]]).ravel()
    af.plot.weibull(np.where(failed, 0, ages), upper=np.where(failed, ages, np.inf), ax=ax)
    np.testing.assert_allclose(points_of(ax), [[1, 0.2], [2, 0.4], [4, 0.8]], atol=1e-3)


@pytest.mark.parametrize("design", DESIGNS)
def test_weibull_lifetimes_lie_along_their_true_line(design, ax, rng):
    af.plot.weibull(**weibull_sample(rng, design, 2, 4000), ax=ax)
    ages, shares = points_of(ax).T
    gaps = np.abs(shares + np.expm1(-(ages**2)))
    assert np.mean(gaps) < (0.04 if design == "inspected once" else 0.012)


@pytest.mark.parametrize("argument", ["strata", "covariates"])
def test_weibull_paper_never_pools(argument, ax, rng):
    with pytest.raises(af.UntestableError, match="no one life"):
        af.plot.weibull(rng.weibull(2, 40), **{argument: np.arange(40) % 2}, ax=ax)


PLOTS = {name: getattr(af.plot, name) for name in ("failure_rate", "survival", "weibull")}
PLOTS |= {"time on test": af.plot.total_time_on_test}
PLOTS |= {"null": lambda *data, **options: af.plot.null_distribution("nbu2", *data, **options)}


@pytest.mark.parametrize("scale", [1e-7, 1, 3e4, 1e9])
@pytest.mark.parametrize("plot", PLOTS)
def test_no_legend_covers_a_curve_and_no_labels_collide(plot, scale, rng):
    ax = figure.Figure((4.8, 4), layout="constrained").subplots()
    PLOTS[plot]("$miles^{$", data={"$miles^{$": scale * rng.weibull(1.5, 200)}, ax=ax)
    ax.figure.draw_without_rendering()
    assert ("$miles^{$" in ax.get_xlabel()) == (plot not in ("time on test", "null"))
    boxes = [ax.get_legend().get_window_extent()]
    assert not boxes[0].overlaps(ax.get_window_extent().padded(-1))
    texts = [ax.title]
    for axis in (ax.xaxis, ax.yaxis):
        low, high = sorted(axis.get_view_interval())
        ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
        texts += [axis.label, axis.offsetText, *(text for at, text in ticks if low <= at <= high)]
    boxes += [text.get_window_extent().padded(-1) for text in texts if text.get_text()]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


@pytest.mark.parametrize("name", ["_mine", "$L^$ test"])
def test_a_tests_name_is_drawn_as_text(name, ax):
    test = af.define_test(name, weight=lambda age: age)
    af.plot.power([test, "nbu2"], af.families.weibull(2), [10], n_resamples=199, ax=ax)
    af.plot.null_distribution(test, [1, 2, 4, 7], ax=ax.figure.add_subplot(2, 2, 4))
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [name, "nbu2"]
