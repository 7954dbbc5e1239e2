"""The page that `report` and --report write."""

import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest
from life_designs import weibull_sample
from support import ignore_doubts

import agingfast as af
from agingfast.cli import main

pytest.importorskip("matplotlib")
pytestmark = ignore_doubts
MARKUP = ["<script>alert(1)</script>", '"><img src=x>', "$^{$ & co"]


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.pictures, self.addresses, self.text = set(), [], [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.pictures += [attributes["alt"]] if tag == "img" else []
        self.addresses += [attributes[x] for x in ("src", "href") if x in attributes]

    def handle_data(self, data):
        self.text += data + "\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fleet.html"


def written(path, *data, **options):
    return af.report(*data, path=path, **options), Page(path.read_text("utf-8"))


def test_a_plain_sample_has_its_verdict_pictures_life_and_tests(path, rng):
    data = {"miles": 500 * rng.weibull(2, 80)}
    result, page = written(path, "miles", data=data)
    assert result.to_dict() == af.screen(data["miles"]).to_dict()
    assert result.answer.splitlines()[0] in page.text
    assert page.pictures == ["The failure rate", "Weibull probability plot", "Time on test"]
    assert f"{result.weibull_shape.life().estimate:.4g}" in page.text
    assert all(f"\n{row.test}\n" in page.text for row in result.rows)
    assert "time from 'miles'" in page.text
    assert "agingfast.report(time='miles', data=<dict>" in page.text
    assert "can mislead" not in page.text
    assert all(address.startswith("data:image/") for address in page.addresses)


@pytest.mark.parametrize("truth", ["bathtub", "a step"])
def test_it_says_when_the_rate_is_not_a_weibulls(path, truth, rng):
    time = rng.exponential(size=4000)
    time = np.minimum(time, 1 + time / 8) if truth == "a step" else af.datasets.load("aarset").time
    assert "does not have a Weibull's shape" in written(path, time)[1].text


def test_groups_are_ranked_and_never_pooled(path, rng):
    time = np.concatenate([scale * rng.weibull(k, 150) for k, scale in ((1.4, 1), (3, 50), (2, 9))])
    page = written(path, time, strata=np.repeat(["slow", "steep", "middling"], 150))[1]
    assert re.findall("^(slow|steep|middling)$", page.text, re.M) == ["steep", "middling", "slow"]
    assert page.pictures == ["Each group's Weibull shape", "Time on test within the groups"]
    assert "There is no B10 life: each stratum has its own scale" in page.text


def test_a_mixed_fleet_has_no_common_curve(path, rng):
    time = np.concatenate([rng.weibull(shape, 300) for shape in (0.5, 3)])
    result, page = written(path, time, strata=np.repeat([1, 2], 300))
    assert (result.conclusion, page.pictures) == ("mixed", ["Each group's Weibull shape"])


def test_covariates_get_adjusted_pictures(path, rng):
    load = rng.normal(size=300)
    page = written(path, rng.weibull(1.5, 300) * np.exp(load), covariates={"load": load})[1]
    assert page.pictures == ["A typical unit's failure rate", "Time on test, adjusted"]


def test_inspections_get_the_fit_alone(path, rng):
    sample = weibull_sample(rng, "inspected", 2, 100)
    result, page = written(path, **sample)
    assert result == af.weibull_shape(**sample)
    assert page.pictures == ["Weibull probability plot"]
    assert "if the lifetimes are Weibull" in page.text


def test_cautions_are_on_the_page_and_are_still_warned_of(path, rng):
    with pytest.warns(af.AgingWarning) as caught:
        page = written(path, np.ceil(rng.exponential(3, 500)))[1]
    assert all(f"Caution: {each.message}" in page.text for each in caught)


def test_a_missing_folder_is_refused_before_the_work(tmp_path):
    with pytest.raises(ValueError, match="path must name a file in a folder that exists"):
        af.report("never read", path=tmp_path / "no" / "fleet.html")


@pytest.fixture
def page_of_markup(path, rng):
    frame = pytest.importorskip("pandas").DataFrame(
        {"<b>hours": rng.weibull(2, 120), "<i>model": MARKUP * 40}
    )
    frame.to_csv(source := path.with_name("a&b.csv"), index=False)
    options = ["--time", "<b>hours", "--group", "<i>model", "--report", str(path)]
    assert main(["test", str(source), *options]) == 0
    return path


def check_that_text_stays_text(page):
    assert not page.tags & {"script", "b", "i", "link"}
    assert len(page.addresses) == 2
    assert all(text in page.text for text in [*MARKUP, "a&b.csv", "--group '<i>model' --report"])


def test_the_commands_page_keeps_users_text_as_text(page_of_markup):
    check_that_text_stays_text(Page(page_of_markup.read_text("utf-8")))


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_a_browser_shows_and_prints_the_page(page_of_markup, tmp_path):
    def browse(*options):
        alone = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        command = ["chromium", "--headless", "--no-sandbox", "--disable-gpu", *alone, *options]
        command += [f"--user-data-dir={tmp_path / 'profile'}", page_of_markup.as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout

    check_that_text_stays_text(Page(browse("--dump-dom").decode()))
    browse(f"--screenshot={tmp_path / 'page.png'}", "--window-size=1000,1400")
    pixels = pytest.importorskip("matplotlib.image").imread(tmp_path / "page.png")[..., :3]
    # Only the picture of the groups has the orange of a rising rate.
    assert (np.abs(pixels - [1, 0.498, 0.055]).max(axis=-1) < 0.02).sum() > 100
    browse(f"--print-to-pdf={tmp_path / 'page.pdf'}")
    assert 1 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 3
