"""One page of HTML that needs nothing beside it. Every text in it is escaped as it goes in."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from .._config import VERSION
from .._util.wording import age_in_words, printable
from ..exceptions import UntestableError
from ..results._base import html_table
from ..results.screen import ScreenResult
from ..results.shape import WeibullShape
from .analysis import Analysis
from .pictures import as_an_address, pictures_of

_MOST_ROWS = 500
_SHARES_FAILED = (0.01, 0.1, 0.5)
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; max-width: 58rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.5rem; } h2 { font-size: 1.15rem; margin: 1.8rem 0 .5rem; break-after: avoid; }
p { margin: .35rem 0; }
.verdict, .cautions { border-left: .3rem solid #1f77b4; padding: .3rem 1rem; break-inside: avoid; }
.verdict p:first-child { font-size: 1.2rem; font-weight: 600; }
.cautions { border-color: #c75b00; margin: .8rem 0; }
figure { display: inline-block; vertical-align: top; width: 48%; min-width: 17rem;
  margin: .5rem 1% .5rem 0; break-inside: avoid; }
img { width: 100%; } figcaption, footer { font-size: .85rem; color: #555; }
footer { margin-top: 2rem; }
table { border-collapse: collapse; font-size: .85rem; margin: .6rem 0; }
th, td { padding: .15rem .6rem; text-align: right; border-bottom: 1px solid #ddd; }
.text { text-align: left; overflow-wrap: anywhere; min-width: 4.5rem; }
tr { break-inside: avoid; } pre { white-space: pre-wrap; overflow-wrap: anywhere; }
@media print { body { margin: 0; max-width: none; font-size: 10pt; } }
"""


class Origin(NamedTuple):
    """Where the data came from. `reword` puts the library's advice in the terms of the command."""

    title: str
    what_was_read: str
    command: str
    cautions: Sequence[str]
    reword: Callable[[str], str] = str


def page_of(analysis: Analysis, origin: Origin) -> str:
    # These come first, since they may add cautions.
    sections = {
        "Pictures": _pictures(analysis),
        "Groups": _groups(analysis),
        "Weibull fit": "".join(_weibull(analysis)),
        "Tests": _tests(analysis),
        "What was read": _paragraphs(origin.what_was_read.splitlines()),
        "The command": f"<pre>{_text(origin.command)}</pre>",
    }
    answer = [x for x in analysis.answer.splitlines() if not x.startswith("Caution: ")]
    cautions = [f"Caution: {origin.reword(each)}." for each in dict.fromkeys(origin.cautions)]
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{_text(origin.title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
            f"<h1>{_text(origin.title)}</h1>",
            f'<div class="verdict">{_paragraphs(map(origin.reword, answer))}</div>',
            *[f'<div class="cautions">{_paragraphs(cautions)}</div>'] * bool(cautions),
            *(f"<h2>{name}</h2>\n{content}" for name, content in sections.items() if content),
            f"<footer>Made with agingfast {VERSION}.</footer>\n</body>\n</html>\n",
        ]
    )


def _text(text: str) -> str:
    return html.escape(
        "".join(x if x.isprintable() or x.isspace() else printable(x)[1:-1] for x in text)
    )


def _paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{_text(line)}</p>" for line in lines)


def _pictures(analysis: Analysis) -> str:
    figures = []
    for picture in pictures_of(analysis):
        try:
            image = f'<img alt="{_text(picture.title)}" src="{as_an_address(picture, analysis)}">'
        except ImportError as error:
            return _paragraphs([f"The {error}."])
        except UntestableError:
            continue
        figures.append(f"<figure>{image}<figcaption>{_text(picture.caption)}</figcaption></figure>")
    return "".join(figures)


def _groups(analysis: Analysis) -> str:
    if (shapes := analysis.group_shapes) is None:
        return ""
    lines = [
        f"{shapes._heading()}.",
        "The p-values are for a shape of 1, and the adjusted ones allow for the number of groups.",
    ]
    return _paragraphs(lines) + shapes._html_table(_MOST_ROWS)


def _weibull(analysis: Analysis) -> Iterator[str]:
    if not isinstance(fit := analysis.fit, WeibullShape):
        yield _paragraphs([f"There is none, because {fit}."])
        return
    if analysis.conclusion == "mixed":
        yield _paragraphs(["No one Weibull describes a mixed fleet. Each group has its own shape."])
        return
    if analysis.misfits_the_weibull:
        warning = "The failure rate does not have a Weibull's shape, so these figures can mislead."
        yield f'<div class="cautions">{_paragraphs([warning])}</div>'
    yield _paragraphs(fit._heading().splitlines()) + fit._html_table(_MOST_ROWS)
    if reason := fit._why_no_life():
        yield _paragraphs([f"There is no B10 life: {reason}."])
        return
    lives = [map(age_in_words, fit.life(share)) for share in _SHARES_FAILED]
    columns = dict(zip((f"by age{fit._unit}", "from", "to"), zip(*lives, strict=True), strict=True))
    yield html_table({"failed": [f"{share:.0%}" for share in _SHARES_FAILED]} | columns, _MOST_ROWS)
    if "entry" in analysis.arguments or getattr(analysis.result, "has_late_entry", False):
        yield _paragraphs(
            ["These ages count from new. Before units were watched, only the fit speaks for them."]
        )


def _tests(analysis: Analysis) -> str:
    if isinstance(result := analysis.result, WeibullShape):
        return ""
    details = result._heading().replace(result.answer, "").strip().splitlines()
    if isinstance(result, ScreenResult):
        details.append("A positive z points towards aging. No test proves that its class holds.")
    return result._html_table() + _paragraphs(details)
