"""Group labels, and one test in each group."""

import json
from unittest import mock

import numpy as np
import pytest
from support import DATA, censored_sample, ignore_doubts

import agingfast as af
from agingfast.cli import main

CODES = np.arange(45) % 3
WORDS = np.array(["a", "b", "c"])[CODES].tolist()


def as_container(kind, labels):
    if kind == "list":
        return labels
    if kind == "masked":
        return np.ma.array([label or "" for label in labels], mask=[not x for x in labels])
    if kind == "numbers":
        return np.array([ord(label) if label else np.nan for label in labels])
    if kind in ("category", "string"):
        return pytest.importorskip("pandas").Series(labels, dtype=kind)
    if kind == "polars":
        polars = pytest.importorskip("polars")
        return polars.Series(labels, dtype=polars.Categorical)
    pyarrow = pytest.importorskip("pyarrow")
    return pyarrow.chunked_array([pyarrow.array(labels).dictionary_encode()])


@pytest.mark.parametrize(
    "kind", ["list", "masked", "numbers", "category", "string", "polars", "arrow"]
)
def test_labels_of_any_kind_and_missing_ones(kind, rng):
    time = rng.exponential(size=45)
    assert af.nbu2(time, strata=as_container(kind, WORDS)) == af.nbu2(time, strata=CODES)
    gapped = as_container(kind, [None, *WORDS[1:]])
    assert af.nbu2(time, strata=gapped, nan_policy="omit") == af.nbu2(time[1:], strata=CODES[1:])
    found = af.by_group("kochar", time, groups=gapped, nan_policy="omit")
    assert [row.n for row in found] == [14, 15, 15]
    with pytest.raises(ValueError, match="strata at position 0 is missing"):
        af.nbu2(time, strata=gapped)
    with pytest.raises(ValueError, match="groups at position 0 is missing"):
        af.by_group("nbu2", time, groups=gapped)


def test_a_number_and_its_text_are_two_labels():
    assert len(af.by_group("nbu2", [1, 2, 3, 5], groups=[1, 1, "1", "1"])) == 2


def test_a_stratum_has_its_own_scale(rng):
    time, event = censored_sample(rng, 45)
    scaled = af.nbu2(time * 1000.0**CODES, event, strata=CODES)
    assert tuple(scaled) == pytest.approx(tuple(af.nbu2(time, event, strata=CODES)))


def test_rows_are_the_single_calls_with_holms_adjustment(rng):
    time, event = censored_sample(rng, 45, shape=1.6)
    entry = np.where(CODES == 2, time / 4, 0)
    options = {"j": 2, "n_resamples": 999}
    rows = af.by_group(af.nbul, time, event, groups=WORDS, entry=entry, **options).to_records()
    for code, row in enumerate(rows):
        own = code == CODES
        single = af.nbul(time[own], event[own], entry=entry[own], **options)
        assert (row["group"], row["form"]) == ("abc"[code], single.form)
        assert (row["n_events"], row["zscore"], row["pvalue"]) == (
            single.n_events,
            single.zscore,
            single.pvalue,
        )
    first, second, third = sorted(rows, key=lambda row: row["pvalue"])
    assert first["adjusted_pvalue"] == 3 * first["pvalue"]
    assert second["adjusted_pvalue"] == max(first["adjusted_pvalue"], 2 * second["pvalue"])
    assert third["adjusted_pvalue"] == max(second["adjusted_pvalue"], third["pvalue"])


def test_groups_that_cannot_be_tested_are_listed_and_not_counted():
    groups = ["ok"] * 4 + ["one\n\x1b[2J"] * 2 + ["zeros"] * 2
    result = af.by_group("nbu2", [5, 6, 7, 8, 1, 2, 0, 0], [1] * 5 + [0, 1, 1], groups=groups)
    ok, one, zeros = json.loads(json.dumps(result.to_records()))
    assert ok["adjusted_pvalue"] == ok["pvalue"]
    assert (one["n"], one["n_events"], one["pvalue"], one["note"]) == (
        2,
        1,
        None,
        "too few failures",
    )
    assert "time is 0" in zeros["note"]
    assert len(str(result).splitlines()) == 5
    assert "\x1b" not in str(result)


def test_among_many_groups_one_can_still_stand_out(rng):
    time = np.append(rng.weibull(5, 20), rng.exponential(size=20 * 599))
    result = af.by_group("epps_pulley", time, groups=np.arange(12_000) // 20)
    assert [row.group for row in result if row.adjusted_pvalue < 0.01] == [0]
    assert "among 600 groups" in str(result)


def test_a_bad_value_is_named_by_its_place_in_the_whole():
    with pytest.raises(ValueError, match="time at position 3 is -1"):
        af.by_group("nbu2", [1, 2, 3, -1], groups=[0, 0, 1, 1])


def test_the_command_line_prints_the_verdict_and_the_groups(capsys):
    arguments = ["test", str(DATA / "cases/groups.csv"), "--group", "volts"]
    assert main([*arguments, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["verdict"] == "aging"
    assert [(row["group"], row["n"]) for row in printed["groups"]] == [
        ("20", 10),
        ("30", 10),
        ("40", 10),
    ]
    assert main([*arguments, "--test", "nbu2"]) == 0
    assert "nbu2 in each group" in capsys.readouterr().out


@ignore_doubts
@pytest.mark.parametrize("test", ["nbu2", "nbufr", "rnbul", "total_time_on_test"])
@pytest.mark.parametrize("beside", [(), ("event",), ("event", "entry"), ("event", "weights")])
def test_groups_tested_together_get_the_answers_and_notes_of_single_calls(test, beside, rng):
    groups = np.repeat(np.arange(40), rng.choice([1, 2, 3, 20, 60, 200], 40))
    time, event = censored_sample(rng, len(groups), shape=1.2)
    time = np.where(groups % 5 == 0, np.ceil(2 * time), time * 3.0**groups)
    entry = np.where(groups == 7, time, time * rng.random(len(time)) / 2)
    given = {"event": event, "entry": entry, "weights": rng.integers(0, 3, len(time))}
    order = rng.permutation(len(time))
    data = {name: given[name][order] for name in beside} | {"time": time[order]}
    options = {"groups": groups[order], "form": "exposure", "alternative": "two-sided"}
    together = af.by_group(test, **data, **options)
    with mock.patch("agingfast._inference.many.ManyDecisions.share_tables"):
        apart = af.by_group(test, **data, **options)
    assert any("multiples" in row.note for row in apart)
    for found, expected in zip(together, apart, strict=True):
        assert found == pytest.approx(expected)


def test_holm_s_adjustment_never_falls_as_the_pvalues_rise(rng):
    time = rng.weibull(1.5, 40)
    rows = af.by_group("nbu2", np.tile(time, 3), groups=np.repeat([1, 2, 3], 40))
    assert [row.adjusted_pvalue for row in rows] == pytest.approx([3 * rows.rows[0].pvalue] * 3)
