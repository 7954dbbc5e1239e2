"""The library's advice, in the command line's terms."""

import re

from .._covariates.form_check import ADVICE
from .._options import Settings
from .._reading.question import option

# Users' text comes in quotes, which the first alternative passes over.
_KEYWORD = re.compile(
    r"""(?<![\w=])(?:'[^']*'|"[^"]*")|"""
    rf"(?<!--where )\b({'|'.join(Settings._fields)})=(?:'([\w-]+)'|(True)|([\d.e+-]+\d|\d))"
)
_ABOUT_A_FORM = re.compile(r"(.* no straight line in covariates\[(.+)\], .*; )(.+)")


def in_terms_of_flags(message: str) -> str:
    """Turn the library's advice, such as form='score', into --form score."""
    if about_a_form := _ABOUT_A_FORM.fullmatch(message):
        return about_a_form[1] + _about_a_form(about_a_form[2], about_a_form[3])
    message = message.replace("exact_censoring=False", "--no-exact-censoring")
    message = message.replace(", with by_group('weibull_shape', ...)", "")
    message = message.replace(
        "as strata or covariates", "as strata (--group) or covariates (--covariate)"
    )
    return _KEYWORD.sub(_as_a_flag, message)


def _as_a_flag(found: re.Match[str]) -> str:
    if found[1] is None:
        return found[0]
    return f"--{found[1].replace('_', '-')} {found[2] or found[4] or ''}".rstrip()


def _about_a_form(name: str, advice: str) -> str:
    logged = re.fullmatch(r"log\((.+)\)", name)
    column = logged[1] if logged else name
    column = column.removeprefix("column ") if re.fullmatch(r"column \d+", column) else column
    if advice == ADVICE["labels"]:
        return f"pass {option('factor', column)} instead"
    if advice == ADVICE["logarithm"] and not logged:
        return f"pass {option('log-covariate', column)} instead, or as well"
    return "add a column with its square, and pass that as another covariate"
