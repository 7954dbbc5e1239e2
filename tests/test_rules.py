"""The tables of rules, and the procedures that are kept from call to call."""

import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import ROOT, censored_sample, ignore_doubts

import agingfast as af
from agingfast._api import procedure
from agingfast._inference.rules import FORM_RULES, METHOD_RULES

pytestmark = ignore_doubts
LIFE = np.random.default_rng(0).exponential(size=400_000)
FAILURES = np.sort(LIFE[:8])


def stopped(n, age):
    return {"time": np.minimum(LIFE[:n], age), "event": LIFE[:n] <= age}


def with_one_old_unit():
    data = stopped(400_000, 0.2)
    data["time"][np.argmin(data["event"])] = 100
    return data


# For each rule in order: a call that fits it, and none before it.
FORM_CASES = [
    (af.nbu2, {"time": LIFE[:30], "entry": LIFE[:30] / 2}),
    (af.exponentiality.cramer_von_mises, stopped(30, 1)),
    (af.exponentiality.moran, {"time": np.ceil(LIFE[:30] * 9), "resolution": 1}),
    (af.nbu2, {"time": LIFE[:30]}),
    (af.rnbul, stopped(100, 0.2)),
    (af.define_test("steep", measure=lambda m: 1 - m(power=2) / 2), with_one_old_unit()),
    (af.nbu2, {"time": np.append(FAILURES, FAILURES[[2, 2, 4]]), "event": np.arange(11) < 8}),
    (af.nbu2, stopped(30, 1)),
]
METHOD_CASES = [
    (af.nbu2, {"time": LIFE[:30], "form": "exposure"}),
    (af.nbu2, stopped(30, 1) | {"form": "exposure"}),
    (af.kochar, {"time": LIFE[:30]}),
    (af.exponentiality.pietra, {"time": LIFE[:2001]}),
    (af.exponentiality.pietra, {"time": LIFE[:2000]}),
    (af.nbu2, {"time": LIFE[:5000]}),
    (af.nbu2, {"time": LIFE[:151]}),
    (af.nbu2, {"time": LIFE[:150]}),
]


@pytest.mark.parametrize(("rule", "case"), list(zip(FORM_RULES, FORM_CASES, strict=True)))
def test_each_rule_for_the_form_is_taken(rule, case):
    test, arguments = case
    assert test(**arguments, n_resamples=19).form == rule.form


@pytest.mark.parametrize(("rule", "case"), list(zip(METHOD_RULES, METHOD_CASES, strict=True)))
def test_each_rule_for_the_method_is_taken(rule, case):
    test, arguments = case
    assert test(**arguments, n_resamples=19).method == rule.method


@pytest.mark.parametrize("rules", [FORM_RULES, METHOD_RULES])
def test_the_manual_prints_the_rules(rules):
    rows = "".join(f"| {when} | `{choice}` |\n" for when, choice, *_ in rules)
    assert f"| --- | --- |\n{rows}\n" in (ROOT / "docs" / "methods.md").read_text("utf-8")


def test_options_are_checked_once_for_many_calls(monkeypatch, rng):
    checked, read = [], procedure.read_settings
    monkeypatch.setattr(procedure, "read_settings", lambda **x: checked.append(x) or read(**x))
    for n in (20, 30, 20):
        time, event = censored_sample(rng, n)
        af.nbul(time, event, entry=time / 2, j=1.2345, alternative="less")
    assert len(checked) == 1


def test_a_kept_procedure_serves_only_options_of_the_same_type(rng):
    time = rng.exponential(size=20)
    for name, good, bad in (("progress", False, 0), ("workers", 1, True), ("j", 1, True)):
        af.nbul(time, **{name: good})
        with pytest.raises(TypeError, match=name):
            af.nbul(time, **{name: bad})


def test_a_kept_procedure_serves_any_kind_of_data_in_any_order(rng):
    time, event = censored_sample(rng, 40)
    kinds = [
        {},
        {"event": event},
        {"event": event, "entry": time / 3},
        {"strata": np.arange(40) % 2},
        {"weights": 1 + event},
        {"covariates": rng.random(40)},
    ]
    first = [af.nbu2(time, **each) for each in kinds]
    assert len({result.statistic for result in first}) == len(kinds)
    procedure._kept.cache_clear()
    assert [af.nbu2(time, **each) for each in kinds[::-1]] == first[::-1]


def test_no_seed_gives_new_replicates_in_each_call(rng):
    time = rng.exponential(size=20)
    assert len({af.nbu2(time, rng=None).pvalue for _ in range(6)}) > 1


def test_nothing_of_the_caller_s_is_held_after_a_call(rng):
    time, entry, executor = rng.exponential(size=20) + 1, rng.random(20), ThreadPoolExecutor(1)
    af.nbu2(time, entry=entry)
    af.nbu2(time, workers=executor, n_resamples=77)
    executor.shutdown()
    held = [weakref.ref(each) for each in (time, entry, executor)]
    del time, entry, executor
    gc.collect()
    assert [each() for each in held] == [None] * 3
