"""What must hold between the sentences of any screen's answer, and its numbers."""

import math
import re

CHANGES = {"rising", "falling", "bathtub", "hump", "irregular", "mixed", "not constant"}


def check_sentences(result):
    _check_the_headline(result)
    _check_the_weibull_shape(result)
    _check_the_strata(result)
    _check_the_advice(result)


def _check_the_headline(result):
    headline, conclusion = result.answer.splitlines()[0], result.conclusion
    assert str(result).startswith(result.answer)
    assert not re.search("these units|wear out|older units", result.answer)
    assert bool(re.search("no evidence|no verdict", headline)) == (conclusion == "undetermined")
    assert ("evidence of aging" in headline) == (conclusion == "rising")
    assert ("opposite of aging" in headline) == (conclusion == "falling")
    for named in ("bathtub", "hump", "irregular", "mixed", "not constant", "nearly constant"):
        assert (named in headline) == (conclusion == named)
    if conclusion in ("rising", "falling"):
        assert result.verdict == {"rising": "aging", "falling": "opposite"}[conclusion]
        assert result.shape == conclusion
    if conclusion != "nearly constant" and not (result.rising_strata and result.falling_strata):
        assert (conclusion == "undetermined") == (result.verdict == "no evidence")
    if found := re.search("The tests lean towards a (rise|fall)", result.answer):
        assert result.verdict == {"rise": "aging", "fall": "opposite"}[found[1]]
        assert not (result.rises or result.falls or result.rising_strata or result.falling_strata)


def _check_the_weibull_shape(result):
    text, fit = result.answer, result.weibull_shape
    if found := re.search(r"allow a Weibull shape of (\S+) to (\S+):", text):
        assert result.conclusion == "undetermined"
        assert float(found[1]) <= min(fit.lower * 1.01, 1) <= max(fit.upper / 1.01, 1)
        assert max(fit.upper / 1.01, 1) <= float(found[2])
    if found := re.search(
        r"shape (\S+) \((\S+) to (\S+)\), each .* by (\S+), from (\S+) to (\S+)\.", text
    ):
        shape, lower, upper, factor, least, most = map(float, found.groups())
        assert lower <= shape <= upper
        assert least <= factor <= most
        assert result.conclusion in ("rising", "falling", "not constant", "nearly constant")
        rises = result.verdict == "aging"
        assert (least >= 1 and shape > 1) if rises else (most <= 1 and shape < 1)
    assert bool(found) == ("As a Weibull" in text and "over 1e300" not in text)
    if found := re.search("They lean towards a (rise|fall)", text):
        assert fit.lower > 1 if found[1] == "rise" else fit.upper < 1
    if result.conclusion == "nearly constant":  # not even one doubling of age may break it
        assert max(fit.upper - 1, 1 - fit.lower) < math.log2(1 + result.tolerance)


def _check_the_strata(result):
    for way, count in (("rise", result.rising_strata), ("fall", result.falling_strata)):
        found = re.search(rf"at least ([\d,]+) {way}", result.answer)
        assert int(found[1].replace(",", "")) == count if found else count == 0
    assert result.conclusion not in ("falling", "nearly constant") or not result.rising_strata
    assert result.conclusion not in ("rising", "nearly constant") or not result.falling_strata
    if result.conclusion == "mixed":
        assert min(result.rising_strata, result.falling_strata) > 0
        assert (result.shape, result.rises, result.falls) == ("undetermined", (), ())
        assert not re.search("Weibull of shape|between ages", result.answer)


def _check_the_advice(result):
    text, is_adjusted = result.answer, result.n_strata or result.has_covariates
    assert not (is_adjusted and "strata or covariates" in text)
    assert "vintage" not in text or "calendar time" in text
    if result.conclusion in CHANGES and result.has_late_entry:
        assert ("pass the vintage" in text) == (not is_adjusted)
    if result.falls or result.conclusion == "falling":
        assert "A mix of units" in text
    assert result.conclusion in CHANGES or not re.search("A mix of|vintage", text)
