"""Builds the example package against the installed library, and runs it."""

import importlib
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from support import FORMS, PAPER_TESTS, ROOT, ignore_doubts, late_samples, samples

import agingfast as af

EXAMPLE = ROOT / "examples" / "downstream"
PARAMETERS = {
    "nbul": [{"j": 1, "s": 0.25}, {"j": 0.5, "s": 0}],
    "rnbul": [{"s": 2}],
    "nbrul": [{"s": 1.2, "beta": 1.65}, {"s": 3, "beta": 0.5}],
}
OK, BAD_TIME, BAD_EVENT, TOO_FEW, BAD_PARAMETER, NO_SUCH_FORM, NO_WORKSPACE, UNDEFINED = range(8)
BAD_ENTRY = 8


@pytest.fixture(scope="module")
def downstream(tmp_path_factory):
    pytest.importorskip("Cython")
    pytest.importorskip("setuptools")
    folder = shutil.copytree(EXAMPLE, tmp_path_factory.mktemp("build") / "downstream")
    command = [sys.executable, "setup.py", "-q", "build_ext", "-i"]
    # Optimising the example would only slow the build.
    subprocess.run(command, cwd=folder, check=True, env={"CFLAGS": "-O0"} | dict(os.environ))
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return importlib.import_module("downstream")


@pytest.mark.parametrize("test", PAPER_TESTS)
@given(sample=samples())
def test_statistics_equal_the_facade(downstream, test, sample):
    time, event = sample
    for form in FORMS:
        lacking = not event.all() and (form == "plugin" or (test, form) == ("nbul", "published"))
        for parameters in PARAMETERS.get(test, [{}]):
            found = downstream.statistic(test, time, event.view("u1"), form, **parameters)
            expected = 0 if lacking else af.statistic(test, time, event, form=form, **parameters)
            assert found == (NO_SUCH_FORM if lacking else OK, pytest.approx(expected, 1e-10, 1e-12))


@given(sample=samples())
def test_kaplan_meier_equals_the_facade(downstream, sample):
    curve = af.kaplan_meier(*sample)
    found = downstream.survival(sample[0], sample[1].view("u1"))
    np.testing.assert_array_equal(found, [curve.time, curve.survival])


@ignore_doubts
@pytest.mark.parametrize("test", PAPER_TESTS)
@given(sample=late_samples())
def test_late_entry_equals_the_facade(downstream, test, sample):
    time, event, entry, _ = sample
    parameters = PARAMETERS.get(test, [{}])[0]
    *found, curve = downstream.late_entry(test, time, event.view("u1"), entry, **parameters)
    result = getattr(af, test)(time, event, entry=entry, **parameters)
    assert found == pytest.approx([OK, result.statistic, result.zscore], abs=1e-10)
    expected = af.kaplan_meier(time, event, entry=entry)
    np.testing.assert_array_equal(curve, [expected.time, expected.survival])
    assert (
        downstream.late_entry(test, time, event.view("u1"), time + 1, **parameters)[0] == BAD_ENTRY
    )


@pytest.mark.parametrize(
    ("test", "time", "event", "form", "options", "status"),
    [
        ("nbu2", [1, -2, 3], None, "score", {}, BAD_TIME),
        ("nbu2", [1, np.nan, 3], None, "score", {}, BAD_TIME),
        ("nbu2", [1, 2, 3], [1, 2, 1], "score", {}, BAD_EVENT),
        ("nbu2", [1, 2, 3], [1, 0, 0], "score", {}, TOO_FEW),
        ("nbu2", [1, 2, 3], None, "other", {}, BAD_PARAMETER),
        ("nbul", [1, 2, 3], None, "score", {"j": 0}, BAD_PARAMETER),
        ("rnbul", [1, 2, 3], None, "score", {"s": np.nan}, BAD_PARAMETER),
        ("nbrul", [1, 2, 3], None, "score", {"s": 2, "beta": 2}, BAD_PARAMETER),
        ("nbul", [1, 2, 3], None, "plugin", {"lend_workspace": False}, NO_WORKSPACE),
        ("nbul", [1, 2, 3], [1, 0, 1], "score", {"lend_workspace": False}, OK),
        ("nbufr", [5, 5, 5], None, "published", {}, UNDEFINED),
        ("nbafr", [5, 5, 5], None, "published", {}, UNDEFINED),
    ],
)
def test_status_codes(downstream, test, time, event, form, options, status):
    flags = event and np.array(event, "u1")
    found, value = downstream.statistic(test, np.array(time, float), flags, form, **options)
    assert (found, value != 0) == (status, status == OK)


def test_every_export_is_pinned_and_exercised():
    from agingfast import cython_api

    # A capsule's name is its C signature, which compiled callers are checked against.
    pinned = (ROOT / "tests" / "data" / "cython_api.txt").read_text().splitlines()
    exports = cython_api.__pyx_capi__
    assert sorted(f"{name} {repr(c).split(chr(34))[1]}" for name, c in exports.items()) == pinned
    source = (EXAMPLE / "downstream.pyx").read_text()
    assert [name for name in exports if f"aging.{name}(" not in source] == []
