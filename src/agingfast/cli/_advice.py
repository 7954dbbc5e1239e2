"""The library's advice, in the command line's terms."""

import re

from .._options import Settings

_KEYWORD = re.compile(rf"\b({'|'.join(Settings._fields)})=(?:'([\w-]+)'|(True)|([\d.e+-]+\d|\d))")


def in_terms_of_flags(message: str) -> str:
    """Turn the library's advice, such as form='score', into --form score."""
    message = message.replace("exact_censoring=False", "--no-exact-censoring")
    message = message.replace(
        "as strata or covariates", "as strata (--group) or covariates (--covariate)"
    )
    return _KEYWORD.sub(
        lambda m: f"--{m[1].replace('_', '-')} {m[2] or m[4] or ''}".rstrip(), message
    )
