"""The promises made to programs that import us, and to the files that they store."""

import ast
import dataclasses
import inspect
import pickle
import re
import textwrap
import typing

import numpy as np
import pytest
from support import ALL_TESTS, DATA, python

import agingfast as af
import agingfast.cli
from agingfast._options import COLUMN_OPTIONS, Options, Settings
from agingfast._statistics.catalogue import TEST_NAMES


def public_objects(module=af, prefix=""):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public_objects(value, f"{name}.")
        else:
            yield f"{prefix}{name}", value


PUBLIC = dict([*public_objects(), *public_objects(agingfast.cli, "cli.")])


def describe(name, value):
    if inspect.isclass(value):
        members = {*vars(value), *value.__annotations__}
        return f"{name}: {' '.join(sorted(m for m in members if m[0] != '_'))}".rstrip()
    parameters = inspect.signature(value).parameters.values()
    return f"{name}{inspect.Signature([p.replace(annotation=p.empty) for p in parameters])}"


def test_the_public_names_and_signatures_are_pinned():
    # Released programs depend on every word: add to the file, and never change or drop one.
    found = [describe(*item) for item in PUBLIC.items()]
    assert found == (DATA / "public_api.txt").read_text().splitlines()


@pytest.mark.parametrize("name", PUBLIC)
def test_source_hints_and_docstring_can_be_read(name):
    value = PUBLIC[name]
    definition = ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]
    # An editor sees the docstring as it is written.
    assert ast.get_docstring(definition) == inspect.getdoc(value)
    hints = typing.get_type_hints(value)
    assert inspect.isclass(value) or "return" in hints


@pytest.mark.parametrize("name", PUBLIC)
def test_nothing_public_returns_any(name):
    value = PUBLIC[name]
    members = [x for key, x in inspect.getmembers(value) if key[0] != "_"]
    members = [getattr(x, "fget", x) for x in members] if inspect.isclass(value) else [value]
    for function in filter(inspect.isfunction, members):
        assert typing.get_type_hints(function).get("return") is not typing.Any or (
            name.startswith("plot.")  # its Axes are known to type checkers alone
        )


@pytest.mark.parametrize("test", ALL_TESTS)
def test_a_test_documents_its_class_its_parameters_and_its_sources(test):
    text = inspect.getdoc(getattr(af, test))
    parameters = text.split("Parameters\n")[1].split("Returns\n")[0]
    documented = re.findall(r"\w+", " ".join(re.findall(r"^\w[\w, ]*", parameters, re.MULTILINE)))
    assert sorted(documented) == sorted(inspect.signature(getattr(af, test)).parameters)
    assert re.search(r"\n\n\S+ means \w+ \w+|The L class, or", text)
    assert "References\n----------\n.. [1] " in text


def test_options_and_tests_are_listed_alike():
    assert sorted(Options.__annotations__) == sorted([*Settings._fields, *COLUMN_OPTIONS, "data"])
    assert sorted(ALL_TESTS) == list(TEST_NAMES)


def test_results_have_ordinary_constructors():
    result = af.nbu2([1, 2, 4])
    assert af.AgingResult(*dataclasses.astuple(result)) == result
    with pytest.raises(TypeError, match="foo"):
        af.AgingResult(foo=1)
    size = af.SampleSize(30, 0.8, 0.01)
    assert (size, size.n, size.power, size.standard_error) == (30, 30, 0.8, 0.01)


def test_a_test_needs_neither_scipy_nor_any_extra():
    script = "import sys, agingfast as af; af.screen([1, 2, 5]); print(*sys.modules)"
    loaded = set(python("-c", script).stdout.split())
    assert "agingfast.plot" in loaded
    assert not loaded & {"scipy", "pandas", "matplotlib", "polars", "pyarrow", "distributed"}


TYPED_CALLER = """
from typing import assert_type
import numpy as np
from numpy.typing import NDArray

def caller(x: NDArray[np.float64]) -> NDArray[np.float64]:
    mine = af.define_test("mine", weight=np.sqrt)
    assert_type(af.nbul(x, j=2), af.AgingResult)
    assert_type(af.exponentiality.lorenz(x, p=0.4, axis=0), af.BatchResult)
    assert_type(mine(x, nan_policy="propagate"), af.AgingResult)
    assert_type(mine(x, axis=-1), af.BatchResult)
    assert_type(af.kaplan_meier(x).evaluate(2), float)
    assert_type(af.screen(x).cautions[0].category, type[af.AgingWarning])
    statistic, pvalue = af.nbu2(x, axis=-1)
    z = af.statistic("nbu2", x, standardized=True)
    return af.kaplan_meier(x).evaluate(x) if isinstance(z, float) else z + pvalue
"""


def test_a_type_checker_sees_the_options(tmp_path):
    pytest.importorskip("mypy")
    program = tmp_path / "program.py"
    program.write_text(
        "import agingfast as af\n"
        "p: float = af.nbul([1, 2], j=2, alternative='less').pvalue\n"
        "af.nbul([1, 2], alternative='up')\n"
        "af.nbu2([1, 2], resample=9)\n" + TYPED_CALLER
    )
    settings = tmp_path / "mypy.ini"
    settings.write_text(
        f"[mypy]\nstrict = True\ncache_dir = {tmp_path}\n"
        "[mypy-matplotlib.*,scipy.*,pandas.*,pyarrow.*]\n"
        "follow_imports = skip\nfollow_imports_for_stubs = True\n"
    )
    report = python("-m", "mypy", f"--config-file={settings}", program, check=False).stdout
    assert set(re.findall(r"program.py:(\d+): error", report)) == {"3", "4"}


# Both files were written by version 0.1.0. A later format gets a further file, never a new copy.
def test_stored_results_still_open():
    result, screen, power, size = pickle.loads((DATA / "results-0.1.0.pickle").read_bytes())
    assert (result.test, result.n_events, result.reject()) == ("nbul", 46, False)
    assert "no evidence of aging (NBUL)" in str(result)
    assert screen.to_records()[0]["test"] in str(screen)
    assert (power.n, size.n) == (30, size)


@pytest.mark.skipif(np.__version__ < "1.26.1", reason="the arrays were pickled by NumPy 2")
def test_every_stored_type_opens_whole():
    stored = pickle.loads((DATA / "every-type-0.1.0.pickle").read_bytes())
    for name, value in stored.items():
        assert name not in af.__all__ or type(value) is getattr(af, name)
        if dataclasses.is_dataclass(value):
            assert repr(dataclasses.replace(value)) == repr(value)
    melanoma = af.datasets.load("melanoma")
    assert tuple(stored["AgingResult"]) == pytest.approx(
        tuple(af.nbul(melanoma.time, melanoma.event))
    )
    assert stored["ScreenResult"].rows[0] == stored["ScreenRow"]
    assert stored["KaplanMeier"].evaluate([2, 4]) == pytest.approx([3 / 4, 3 / 8])
    assert "0.95      0.04651" in str(stored["CriticalValues"])
    assert str(stored["PowerResult"]).startswith("power 0.815")
    assert (stored["SampleSize"].n, stored["SampleSize"].power >= 0.8) == (30, True)
    for scheme in ("type_i", "type_ii", "share"):
        found = af.power("nbu2", stored["Family"], 20, censoring=stored[scheme], n_resamples=50)
        assert found.power > 0.2


def test_a_pickled_result_names_no_private_module():
    classes = [value for value in PUBLIC.values() if inspect.isclass(value)]
    private = [cls for cls in classes if "._" in cls.__module__]
    assert private == [af.DefinedTest]  # which is no result
