"""Builds the example package against the installed library, and runs it."""

import importlib
import os
import re
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from support import ALL_TESTS, FORMS, PAPER_TESTS, ROOT, ignore_doubts, late_samples, samples

import agingfast as af
from agingfast import cython_api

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


def designs(rng):
    """On both sides of the 32 terms up to which a law is convolved, and far into its tails."""
    for n in (3, 12, 33, 34, 35, 60, 400):
        for shape in (0.4, 1, 6):
            life, new = rng.weibull(shape, n), np.zeros(n)
            yield life, np.ones(n, bool), new
            for limit in (np.sort(life)[2 * n // 3], np.sort(life)[2] + rng.exponential(2, n)):
                time = np.minimum(life, limit)
                yield time, life <= limit, new
            yield time, life <= limit, time * rng.random(n) * (rng.random(n) < 0.7)


@ignore_doubts
@pytest.mark.parametrize("name", [*ALL_TESTS, "defined"])
def test_a_prepared_test_equals_the_facade(downstream, rng, name):
    test = getattr(af, name, None) or af.define_test(name, weight=lambda t: np.sqrt(t))
    parameters = PARAMETERS.get(name, [{}])[-1]
    prepared = cython_api.PreparedTest(test, **parameters)
    for place, (time, event, entry) in enumerate(designs(rng)):
        side = ("greater", "less", "two-sided")[place % 3]
        expected = test(time, event, entry=entry, form="exposure", alternative=side, **parameters)
        status, found = downstream.test_and_fit(prepared, time, event.view("u1"), entry, place % 3)[
            0
        ]
        assert status == OK
        assert found == pytest.approx({key: getattr(expected, key) for key in found}, 1e-5, 1e-300)


@ignore_doubts
def test_the_weibull_fit_equals_the_facade(downstream, rng):
    prepared, refused = cython_api.PreparedTest("nbu2"), 0
    odd = [([2.0, 2, 1], [1, 1, 0], [0.0] * 3), ([0.0, 2, 3], [1] * 3, [0.0] * 3)]
    odd.append(([1.0, 2, 3, 4, 0], [1, 1, 1, 0, 0], [1.0, 0, 0.5, 4, 0]))
    for time, event, entry in [*designs(rng), *(map(np.array, each) for each in odd)]:
        status, found = downstream.test_and_fit(prepared, time, event.astype("u1"), entry, 0, 0.9)[
            1
        ]
        try:
            expected = af.weibull_shape(time, event, entry=entry, confidence_level=0.9)
        except af.UntestableError:
            refused += 1
            assert status == UNDEFINED
        else:
            assert found == pytest.approx({key: getattr(expected, key) for key in found}, 1e-6)
    assert 2 <= refused < 10


def test_what_cannot_be_prepared_or_run_is_refused(downstream):
    with pytest.raises(ValueError, match="must have a hazard weight"):
        cython_api.PreparedTest("gini")
    prepared, time, failed = cython_api.PreparedTest("nbu2"), np.arange(1.0, 5), np.ones(4, "u1")
    with pytest.raises(TypeError, match="cannot be changed"):
        prepared.__init__("nbul")
    for arguments, statuses in (
        ((time, failed, 0 * time, 3, 1.0), [BAD_PARAMETER] * 2),
        ((-time, failed, 0 * time), [BAD_TIME] * 2),
        ((time, 0 * failed, 0 * time), [TOO_FEW] * 2),
        ((time, failed, 2 * time), [BAD_ENTRY] * 2),
        ((np.maximum(time - 1, 5e-324), failed, 5e-324 * (time == 1)), [BAD_ENTRY] * 2),
    ):
        assert [status for status, _ in downstream.test_and_fit(prepared, *arguments)] == statuses


def test_the_constants_never_change_and_are_those_of_the_header():
    released = [
        "OK BAD_TIME BAD_EVENT TOO_FEW_FAILURES BAD_PARAMETER NO_SUCH_FORM NO_WORKSPACE UNDEFINED "
        "BAD_ENTRY",
        "PLUGIN SCORE PUBLISHED",
        "NBU2 NBUL NBUFR NBAFR RNBUL NBRUL",
        "GREATER LESS TWO_SIDED",
    ]
    expected = {name: value for names in released for value, name in enumerate(names.split())}
    header = (ROOT / "src/agingfast/cython_api.pxd").read_text()
    declared = {name: int(value) for name, value in re.findall(r"(?m)^ +(\w+) = (\d+)", header)}
    assert declared == {name: getattr(cython_api, name) for name in declared}
    assert declared == expected | {"API_VERSION": 2}


def test_numba_can_call_it(rng):
    pytest.importorskip("numba")
    example = runpy.run_path(str(ROOT / "examples" / "with_numba.py"))
    times, events = rng.weibull(1.3, (30, 20)), rng.random((30, 20)) < 0.7
    events[4], test = False, cython_api.PreparedTest("cox_oakes")
    found = example["pvalues"](test.address, times, events)
    for others in (times, events.astype(np.int64)), (np.asfortranarray(times), events.T.copy().T):
        np.testing.assert_array_equal(example["pvalues"](test.address, *others), found)
    with pytest.raises(ValueError, match="events must be 1"):
        example["pvalues"](test.address, times, 2 * events)
    assert np.isnan(found[4])
    for row in {*range(30)} - {4}:
        assert found[row] == pytest.approx(
            af.cox_oakes(times[row], events[row], form="exposure").pvalue
        )
