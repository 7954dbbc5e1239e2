"""`statistic` inside other libraries, and the promises made to programs that import us."""

import inspect
import pickle
import pydoc
from functools import partial

import numpy as np
import pytest
from scipy import stats
from support import ALL_TESTS, DATA, censored_sample, python

import agingfast as af
import agingfast.cli
from agingfast._input.options import OPTIONS_DOC, Options, Settings
from agingfast._model.definition import TEST_NAMES

NBU2 = partial(af.statistic, "nbu2")


def test_scipy_monte_carlo_test(rng):
    time = rng.weibull(1.2, 40)
    found = stats.monte_carlo_test(time, rng.exponential, NBU2, alternative="greater")
    assert found.statistic == af.nbu2(time).statistic
    assert found.pvalue == pytest.approx(af.nbu2(time).pvalue, abs=0.02)


@pytest.mark.parametrize("censored", [False, True])
def test_scipy_bootstrap(censored, rng):
    data = censored_sample(rng, 80, shape=1.5)[: 1 + censored]
    options = {"paired": True, "n_resamples": 200, "random_state": 1}
    vectorised = stats.bootstrap(data, NBU2, vectorized=True, **options)
    one_by_one = stats.bootstrap(data, NBU2, vectorized=False, **options)
    assert vectorised.confidence_interval == pytest.approx(one_by_one.confidence_interval)
    assert vectorised.confidence_interval.low < NBU2(*data) < vectorised.confidence_interval.high


def test_scipy_goodness_of_fit(rng):
    if "callable" not in stats.goodness_of_fit.__doc__:
        pytest.skip("this SciPy takes no custom statistic")
    time = rng.weibull(1.2, 40)
    found = stats.goodness_of_fit(
        stats.expon,
        time,
        known_params={"loc": 0},
        statistic=lambda dist, data, axis: af.statistic("nbu2", data, axis=axis),
        random_state=1,
    )
    assert found.pvalue == pytest.approx(af.nbu2(time).pvalue, abs=0.02)


def test_pandas_groupby(rng):
    time, event = censored_sample(rng, 90)
    frame = pytest.importorskip("pandas").DataFrame({"time": time, "event": event})
    groups = frame.groupby(np.arange(90) % 3)
    assert groups["time"].agg(NBU2).tolist() == [NBU2(time[i::3]) for i in range(3)]
    found = groups.apply(lambda group: NBU2(group.time, group.event))
    assert found.tolist() == [NBU2(time[i::3], event[i::3]) for i in range(3)]


def describe(module, prefix=""):
    """One line for each public function, class and method."""
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from describe(value, f"{name}.")
        elif inspect.isclass(value):
            members = {*vars(value), *value.__annotations__}
            yield f"{prefix}{name}: {' '.join(sorted(m for m in members if m[0] != '_'))}".rstrip()
        else:
            signature = inspect.signature(value)
            bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
            yield f"{prefix}{name}{inspect.Signature(bare)}"


def public_api():
    return [*describe(af), *describe(agingfast.cli, "cli.")]


def test_the_public_names_and_signatures_are_pinned():
    # Released programs depend on every line: add to the file, and never change or drop one.
    assert public_api() == (DATA / "public_api.txt").read_text().splitlines()


def test_shared_options_are_declared_and_documented_alike():
    documented = [line.split(" :")[0] for line in OPTIONS_DOC.splitlines() if line[0] != " "]
    assert list(Options.__annotations__) == list(Settings._fields) == documented
    assert sorted(ALL_TESTS) == list(TEST_NAMES)
    shown = pydoc.render_doc(af.nbul, renderer=pydoc.plaintext)
    assert "n_resamples=9999" in shown
    assert "    nan_policy : {'raise', 'omit'}" in shown


def test_a_test_needs_neither_scipy_nor_any_extra():
    script = "import sys, agingfast as af; af.screen([1, 2, 5]); af.plot; print(*sys.modules)"
    loaded = set(python("-c", script).stdout.split())
    assert "agingfast.plot" in loaded
    assert not loaded & {"scipy", "pandas", "matplotlib", "polars", "pyarrow", "distributed"}


def test_a_type_checker_sees_the_options(tmp_path):
    pytest.importorskip("mypy")
    program = tmp_path / "program.py"
    program.write_text(
        "import agingfast as af\n"
        "p: float = af.nbul([1, 2], j=2, alternative='less').pvalue\n"
        "af.nbul([1, 2], alternative='up')\n"
        "af.nbu2([1, 2], resample=9)\n"
    )
    cache = f"--cache-dir={tmp_path / 'cache'}"
    report = python("-m", "mypy", "--config-file=", cache, program, check=False).stdout
    assert [
        line.split("program.py:")[1][0] for line in report.splitlines() if ": error:" in line
    ] == ["3", "4"]


def test_stored_results_still_open():
    # Written by version 0.1.0; a later format gets a further file, never a new copy of this one.
    result, screen, power, size = pickle.loads((DATA / "results-0.1.0.pickle").read_bytes())
    assert (result.test, result.n_events, result.reject()) == ("nbul", 46, False)
    assert "no evidence of aging (NBUL)" in str(result)
    assert screen.to_records()[0]["test"] in str(screen)
    assert (power.n, size.n) == (30, size)
    classes = [getattr(af, name) for name in af.__all__ if name[0].isupper()]
    assert {cls.__module__ for cls in classes} == {"agingfast"}
