"""Guesses what a column holds from its name."""

import re
from typing import Literal

Role = Literal["time", "event", "censored", "either", "count", "entry"]

_UNITS = {"second", "minute", "hour", "day", "week", "month", "year", "cycle", "mile", "km", "hr"}
_TIME = {"time", "duration", "lifetime", "life", "futime", "ttf", "tte", "survtime", "lifespan"}
_WORDS: dict[Role, set[str]] = {
    "time": _TIME | {"zeit", "dauer", "temps", "durée", "tiempo"},
    "count": {"count", "quantity", "qty", "frequency", "freq", "anzahl"},
    "censored": {"censored", "suspended", "suspension", "alive", "survived", "cnsr"},
    # Published data sets use these names with both polarities.
    "either": {"cens", "censor", "censoring"},
    "event": {"event", "status", "state", "failed", "failure", "fail", "died", "dead", "death"}
    | {"delta", "observed", "fustat", "outcome", "uncensored"},
}
_WHOLE_NAMES: dict[str, Role] = {"t": "time", "e": "event", "d": "event"}
_WHOLE_NAMES |= {"n": "count", "weights": "count", "entry": "entry"}
_NEGATIONS = {"not", "non", "no"}


def role_of(name: str) -> tuple[Role, int] | None:
    """What the name suggests, and how surely: a higher number wins over a lower."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    bare = re.findall(r"[^\W\d_]+", re.sub(r"[(\[].*?[)\]]", "", spaced))
    words = {form for word in bare for form in (word, word.removesuffix("s"))}
    if " ".join(bare) in _WHOLE_NAMES:
        return _WHOLE_NAMES[" ".join(bare)], 2
    if words & {"date", "id", "start", "entry", "mode"}:
        return None
    if words & _UNITS and not words & _WORDS["time"]:
        return "time", 0 if "age" in words else 1
    for role, known in _WORDS.items():
        if words & known:
            # "not censored" and "status (1 = alive)" leave the polarity in doubt.
            unclear = words & _NEGATIONS or "=" in name or "free" in words
            flags = role in ("event", "censored")
            return ("either" if flags and unclear else role), 3 if len(bare) == 1 else 2
    if words & {"survival", "age", "mileage", "followup"}:
        return "time", 0 if "age" in words else 1
    return None
