"""The answers of `screen` as a whole: each sentence, and a grid of designs and truths."""

import ast
import dataclasses
import inspect
from functools import cache

import numpy as np
import pytest
from fleet_truths import DESIGNS, TRUTHS, fleet
from sentences import check_sentences
from support import DATA, ignore_doubts

import agingfast as af
from agingfast._util import wording
from agingfast.results import screen

pytestmark = ignore_doubts


@pytest.mark.parametrize("design", DESIGNS)
def test_no_answer_contradicts_itself_and_few_are_false(design, rng):
    false, cells = 0, [(2, 40), (2, 600), (8, 150), (40, 40)] * 2
    for truth, (_, true_conclusions) in TRUTHS.items():
        for strata, units in cells:
            result = af.screen(**fleet(rng, truth, design, strata, units), n_resamples=599)
            check_sentences(result)
            false += result.conclusion not in true_conclusions
    assert false <= 0.05 * len(TRUTHS) * len(cells)


def quantiles(n, shape=1.0):
    """A sample with no chance in it."""
    return (-np.log((np.arange(n) + 0.5) / n)) ** (1 / shape)


def of_strata(*samples):
    labels = np.repeat(np.arange(len(samples)), [len(each) for each in samples])
    return {"time": np.concatenate(samples), "strata": labels}


def of_a_fleet(*arguments, seed=0):
    return fleet(np.random.default_rng(seed), *arguments)


def dataset(name):
    data = af.datasets.load(name)
    return {"time": data.time, "event": data.event, "entry": data.entry}


def waves():
    hazard = quantiles(4000)
    return {"time": np.interp(hazard, [0, 0.3, 0.6, 1.2, 20], [0, 0.1, 1, 1.2, 60])}


def small_late_strata():
    rng = np.random.default_rng(0)
    entry, life = rng.uniform(0, 10, 500), rng.exponential(size=500)
    ages = {"time": entry + np.minimum(life, 0.5), "entry": entry}
    return ages | {"event": life <= 0.5, "strata": np.arange(500) // 5}


def hump_file():
    time, event = np.loadtxt(DATA / "cases/hump_headline.csv", delimiter=",", skiprows=1).T
    return {"time": time, "event": event}


# The arguments of a screen, and sentences that it must print.
CASES = {
    "rising": (
        lambda: dataset("channing"),
        "evidence of aging: the fleet's failure rate rises between ages",
        "As a Weibull of shape 8.90 (6.96 to 10.8), each doubling of age multiplies the rate by",
        "pass the vintage as strata or covariates. That does not rule out a change in calendar",
    ),
    "a named column": (
        lambda: {"time": "miles", "data": {"miles": quantiles(100, 3)}},
        "(miles).",
        "The ages are in miles.",
    ),
    "falling": (
        lambda: dataset("allogeneic"),
        "evidence of the opposite of aging: the fleet's failure rate falls between ages",
        "pass what sets them apart as strata or covariates.",
    ),
    "bathtub": (
        lambda: dataset("aarset"),
        "is a bathtub: it falls, and later rises.",
        "It is shown to fall between ages 0 and 11, and to rise between ages 21 and 85.",
        "No one Weibull shape describes this.",
    ),
    "hump": (
        lambda: {"time": np.random.default_rng(0).lognormal(size=3000)},
        "is a hump: it rises, and later falls.",
    ),
    "irregular": (waves, "is irregular: it changes direction more than once."),
    "both ways": (hump_file, "is not constant.", "The evidence points both ways, so the rate may"),
    "tests lean up": (
        lambda: {"time": quantiles(100, 1.23)},
        "The tests lean towards a rise, but no range of ages shows one of over 10%.",
    ),
    "tests lean down": (
        lambda: of_strata(*[quantiles(60, 0.86)] * 2),
        "The tests lean towards a fall, but no range of ages within the strata shows one of over",
    ),
    "interval leans up": (
        lambda: {"time": quantiles(100, 1.185)},
        "no evidence against a constant failure rate, which is no proof of one.",
        "They lean towards a rise, but too weakly for a search among so many shapes.",
        "The data still allow a Weibull shape of 1.00 to 1.3",
        "would take about 14,000 failures; there are 100.",
    ),
    "interval leans down": (
        lambda: {"time": quantiles(100, 0.862)},
        "They lean towards a fall, but too weakly",
    ),
    "one-sided": (
        lambda: {"time": quantiles(100), "alternative": "less"},
        "no evidence of the opposite of aging, which is no proof of a constant failure rate.",
    ),
    "the other side": (
        lambda: {"time": quantiles(100, 0.5), "alternative": "greater"},
        "The data point strongly the other way, towards the opposite of aging.",
    ),
    "nearly constant": (
        lambda: {"time": quantiles(200_000, 1.01)},
        "is nearly constant.\nIt stays within 10% of its mean in each tenth of the time at risk.",
        "So many failures let the tests detect a departure even as small as this one.",
    ),
    "nearly constant strata": (
        lambda: of_strata(quantiles(10_000), 7 * quantiles(9000)),
        "It stays within 10% of each stratum's own mean",
    ),
    "no fit": (
        lambda: {"time": np.append(quantiles(100, 3), 0)},
        "The size is not estimated, because a failure at age 0 has no Weibull likelihood",
    ),
    "no verdict": (
        small_late_strata,
        "no verdict, because the strata are so many and so small that their bias could explain",
        "Caution: z may be off by up to",
    ),
    "a caution": (
        lambda: {"time": np.ceil(10 * quantiles(2000))},
        "; but see the caution below.",
    ),
    "left out": (lambda: {"time": quantiles(3000)}, "Left out: hollander_proschan_nbu (plugin"),
    "slopes differ": (
        lambda: of_strata(quantiles(200, 1.5), quantiles(200, 4)),
        "rises at some ages, within the strata.",
        "That is an average, since the strata's own shapes differ.",
        "Taken one by one: of the 2 strata, at least 2 rise.",
        "by_group('weibull_shape', ...) gives each one's own shape.",
    ),
    "one among many": (
        lambda: of_strata(quantiles(30, 3), *[quantiles(300)] * 9),
        "no evidence against a constant failure rate in the strata taken together.",
        "of the 10 strata, at least 1 rises.",
    ),
    "mixed": (
        lambda: of_a_fleet("shapes 0.6 to 2", "censored", 2, 300),
        "the fleet is mixed: of the 2 strata, at least 1 rises and at least 1 falls.",
        "No one shape describes them all. In the pooled tests, rises and falls can cancel.",
        "A mix of units that differ in other ways than those allowed for makes the rate fall too.",
        "Units of one vintage age together, so a change in calendar time can look like a change",
    ),
    "vintages of a bathtub": (
        lambda: of_a_fleet("one bathtub", "vintages", 2, 3000),
        "They may still share one shape, and have been watched over different parts of it.",
    ),
    "many that fall and one that rises": (
        lambda: of_strata(quantiles(300, 4), *[quantiles(10, 0.6)] * 60),
        "and fall at others, or rise in some strata and fall in others.",
    ),
    "a pooled bathtub": (
        lambda: of_strata(*np.random.default_rng(0).weibull([[0.6], [2]] * 200, (400, 12))),
        "A rise and a fall are both seen, but they may belong to different strata.",
    ),
}


@cache
def screened(case):
    return af.screen(**CASES[case][0]())


@pytest.mark.parametrize("case", CASES)
def test_each_case_prints_its_sentences(case):
    assert [each for each in CASES[case][1:] if each not in str(screened(case))] == []


def test_every_sentence_has_a_case():
    tree = ast.parse(inspect.getsource(screen))
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    texts = [
        node.value
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and id(node) not in docstrings
    ]
    texts += [text for name, text in vars(wording).items() if name.isupper()]
    phrases = [text for text in texts if isinstance(text, str) and len(text.split()) > 1]
    printed = "\n".join(str(screened(case)) for case in CASES)
    assert len(phrases) > 50
    phrases = [part for phrase in phrases for part in phrase.split("{}")]
    # The one that is left is a pattern to replace, and no sentence.
    assert {each for each in phrases if each not in printed} <= {"the failure rate"}


def test_a_stored_screen_of_an_earlier_release_prints_as_it_did():
    result = screened("rising")
    stored = object.__new__(af.ScreenResult)
    fields = [each.name for each in dataclasses.fields(result)]
    vars(stored).update({x: getattr(result, x) for x in fields[: fields.index("cautions") + 1]})
    assert str(stored) == str(result)
