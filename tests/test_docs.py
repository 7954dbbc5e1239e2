"""Runs every example in the manual and in the docstrings."""

import doctest
import inspect
import pkgutil
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from support import ROOT, python

import agingfast as af
from agingfast.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name
    )


def run_examples(text, name):
    results = doctest.DocTestRunner(optionflags=FLAGS).run(
        doctest.DocTestParser().get_doctest(text, {}, name, name, 0)
    )
    assert (results.failed, results.attempted > 0) == (0, True)


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pages_with("pycon")
def test_python_examples(page):
    text = "\n".join(blocks(page, "pycon"))
    for library in re.findall(r"^>>> import (pandas|dask\S*)", text, re.MULTILINE):
        pytest.importorskip(library)
    if "goodness_of_fit" in text:
        pytest.importorskip("scipy", "1.12")
    if "af.plot." in text or "af.report" in text:
        pytest.importorskip("matplotlib").use("agg")
    run_examples(text, page.name)


@pages_with("console")
def test_command_examples(page, capsys):
    for command, expected in re.findall(
        r"^\$ (.*)\n((?:[^$].*\n|\n)*)", "".join(blocks(page, "console")), re.MULTILINE
    ):
        program, *arguments = shlex.split(command)
        if program == "cat":
            Path(arguments[0]).write_text(expected)
            continue
        if "--plot" in arguments:
            pytest.importorskip("matplotlib")
        main(arguments)
        printed = "".join(capsys.readouterr())
        assert doctest.OutputChecker().check_output(expected, printed, FLAGS), printed


@pytest.mark.parametrize(
    "function",
    [f for f in [*map(vars(af).get, af.__all__), af.datasets.load] if ">>>" in (f.__doc__ or "")],
)
def test_docstring_examples(function):
    run_examples(function.__doc__, function.__name__)


def test_the_guide_to_adding_a_test_works(tmp_path):
    definition, use = blocks(ROOT / "docs" / "contributing.md", "python")
    package = shutil.copytree(Path(af.__file__).parent, tmp_path / "agingfast")
    (package / "_statistics" / "aging_tests" / "greenwood.py").write_text(definition)
    catalogue = package / "_statistics" / "catalogue.py"
    listed = catalogue.read_text().replace("    Kochar,\n", "    Kochar,\n    Greenwood,\n")
    catalogue.write_text(f"from .aging_tests.greenwood import Greenwood\n{listed}")
    assert python("-c", use, PYTHONPATH=str(tmp_path)).stdout.split() == ["True", "1.0", "True"]


def test_the_tour_names_files_that_exist_and_that_the_call_enters():
    text, package = (ROOT / "docs" / "contributing.md").read_text("utf-8"), Path(af.__file__).parent
    layout = text.partition("## Adding a test")[0]
    paths = re.findall(r"`((?!\.|src|tests|benchmarks)[\w/]+(?:\.py|/))`", layout)
    assert [path for path in paths if not (package / path).exists()] == []
    entered = set()
    sys.setprofile(lambda frame, *_: entered.add(Path(frame.f_code.co_filename)))
    try:
        af.nbu2([1.1, 2.3, 4.2, 0.7, 3.3], [1, 1, 0, 1, 1], n_resamples=1234)
    finally:
        sys.setprofile(None)
    steps = text[text.index("1. ") : text.index("`screen` shares")]
    named = re.findall(r"`([\w/]+\.py)`", steps)
    assert [path for path in named if package / path not in entered] == ["_inference/many.py"]


def test_the_cython_example_is_an_excerpt_of_the_tested_package():
    source = (ROOT / "examples" / "downstream" / "downstream.pyx").read_text()
    (shown,) = blocks(ROOT / "docs" / "backend.md", "cython")
    assert [line for line in shown.splitlines() if line not in source] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_page_is_in_the_readme():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == ["index.md"]


def test_what_a_docstring_says_to_see_also_is_public():
    named = 0
    for module in (af, af.exponentiality):
        for name in module.__all__:
            text = inspect.getdoc(getattr(module, name)) or ""
            section = text.partition("See Also\n--------\n")[2].partition("\n\n")[0]
            for line in section.splitlines():
                for other in line.partition(" : ")[0].split(", "):
                    named += 1
                    whole = other if "agingfast." in other else f"{module.__name__}.{other}"
                    assert pkgutil.resolve_name(whole).__doc__, (name, other)
    assert named > 100


def test_the_reference_names_everything_public():
    reference = "".join((ROOT / "docs" / x).read_text("utf-8") for x in ("api.md", "backend.md"))
    assert [name for name in af.__all__ if f"`{name}" not in reference] == []
