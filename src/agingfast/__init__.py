"""Do these things age, or do they fail at a constant rate?

Tests of exponentiality against aging, for complete and right-censored lifetimes.
Start with `screen`, which runs them all, or with `nbu2`, whose options they all share.
"""

import importlib as _importlib
import os as _os
import re as _re

from . import _config

with open(_os.path.join(_os.path.dirname(__file__), "__init__.pyi"), encoding="utf-8") as _stub:
    _HOMES = {
        name: home for home, name in _re.findall(r"from (\S+) import \(?\s*(\w+)", _stub.read())
    }

__version__ = _config.VERSION
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _HOMES[name] == ".":
        return _importlib.import_module(f".{name}", __name__)
    globals()[name] = value = getattr(_importlib.import_module(_HOMES[name], __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
