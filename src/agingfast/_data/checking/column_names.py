"""Guesses what a column holds from its name."""

import re
from typing import Literal

Role = Literal[
    "time", "stop", "entry", "truncation", "lower", "upper", "event", "censored", "either",
    "left censored", "cause", "count", "at risk", "id", "noun", "date", "covariate",
]  # fmt: skip


def _set(words: str) -> set[str]:
    return set(words.split())


UNITS = _set(
    "second minute hour day week month year cycle mile km hr kilometer kilometre revolution"
)
_TIME = _set(
    "time duration lifetime life futime ttf tte survtime lifespan zeit dauer temps durée tiempo"
)
_AGES = _TIME | UNITS | {"age", "t"}
_COUNT = _set("count quantity qty frequency freq anzahl multiplicity")
_COUNTED = _set(
    "event unit item observation obs case patient sample device specimen part state subject record"
)
_CENSORED = _set(
    "censored suspended suspension alive survived survivor surviving cnsr unfailed withdrawn "
    "running"
)
_EITHER = _set("cens censor censoring")  # published data sets use these with both polarities
_EVENT = _set(
    "event status state failed failure fail died dead death delta observed fustat outcome "
    "uncensored"
)
_ENTRY = _set(
    "entry enter entered entrance start begin tstart agein ageentry entryage entrytime enrolment "
    "enrollment"
)
_STOP = _set("stop exit end tstop ageout ageexit exitage exittime")
_LOWER, _UPPER = _set("lower low lo left from min lb l"), _set("upper high hi right to max ub u r")
_ID = _set("id serial sn sno serialno vin rownames rowname uid unitid patid patno subjid obs")
_ID |= _set("pid usubjid patnr seqno")
_NOUNS = _set(
    "unit subject patient item device machine system engine vehicle asset component specimen part"
)
_NOUNS |= _set("person individual car truck pump motor aircraft drive disk equipment sample animal")
_COVARIATES = _set(
    "temp temperature volt voltage kv stress load dose weight height pressure humidity speed size"
)
_COVARIATES |= _set(
    "length diameter price cost score rank order row level batch lot zip bmi percent rate"
)
_WHOLE_NAMES: dict[str, Role] = {
    "t": "time",
    "e": "event",
    "d": "event",
    "n": "count",
    "weights": "count",
    "f s": "event",
    "f or s": "event",
    "f c": "event",
    "units": "count",
    "xl": "lower",
    "xr": "upper",
    "tl": "entry",
    "tr": "truncation",
    "last inspected": "lower",
    "unnamed": "id",
    "no": "id",
    "last inspection": "lower",
    "number": "count",
    "num": "count",
    "c": "either",
    "event at": "time",
}
_NEGATIONS = {"not", "non", "no"}
STARTS = _ENTRY | _set(
    "install installed installation birth born dob commissioned commissioning manufactured"
)
STARTS |= _set(
    "manufacture built purchase purchased bought sold sale shipped deployed diagnosis from first in"
)
ENDS = _STOP | _set(
    "removed removal failure failed fail death died dod retired retirement last to out returned"
)
ENDS |= _set("return replaced replacement scrapped decommissioned event final")


FAILURE_WORDS = _set("failure failed fail death event dead died observed")
COUNTING_WORDS = _COUNT | _set("number num no n")
GROUP_WORDS = _set("group batch lot site model plant type subset center centre class arm clinic")
SURVIVOR_WORDS = _set("censored censor suspension suspended survivor withdrawn withdrawal lost")
INSPECTED_WORDS = _set("inspected tested examined checked sampled exposed total")
SPAN_WORDS = _set("duration futime followup follow")
# Beside a word for time, these leave it the lifetime. Others, as in "years smoking", may not.
_PLAIN_COMPANIONS = _AGES | _NOUNS | _STOP | _EVENT | _CENSORED | _EITHER | SPAN_WORDS
_PLAIN_COMPANIONS |= _set(
    "to of in at on until up survival surv service operating operation running run test total use "
    "usage thousand hundred million k h min sec mileage last overall elapsed obs fu power engine"
)


def is_plain_time(name: str) -> bool:
    bare = _bare(name)
    return len(bare) < 2 or all({x, x.removesuffix("s")} & _PLAIN_COMPANIONS for x in bare)


_FILLERS = _set("of at in on the is has was total code flag indicator ind current final overall")
_OF_FLAGS = (
    _EVENT | _CENSORED | _EITHER | _NOUNS | _set("vital survival os right type f s c or e d")
)
_OF_DATES = _set("date time dt timestamp datetime service day seen contact follow up") | _NOUNS
# For each role that a column can be given, the words that its name can be wholly made of.
_WHOLLY = {
    "count": _COUNT | _COUNTED | _NOUNS | _EVENT | _CENSORED | _set("n number num no weight"),
    "entry": _ENTRY
    | _AGES
    | _NOUNS
    | _set("first seen left trunc truncation trun truntime tl study"),
    "event": _OF_FLAGS,
    "censored": _OF_FLAGS,
    "start_date": STARTS | _OF_DATES,
    "end_date": ENDS | _OF_DATES,
    "id": _ID | _NOUNS | _set("no nr number num"),
}


def names_wholly(name: str, role: str) -> bool:
    """Whether no part of the name could give the column another meaning than this role.

    "number of units" names counts wholly, and "reboot count" only in part.
    """
    if role == "time":
        found = role_of(name)
        is_run_together = len(_bare(name)) == 1 and not words_of(name) & (_AGES | _STOP | {"aval"})
        return (
            bool(found and found[0] in ("time", "stop"))
            and is_plain_time(name)
            and not is_run_together
        )
    known = _WHOLLY.get(role)
    words = [{word, word.removesuffix("s")} for word in _bare(name)]
    return known is None or (bool(words) and all(x & (known | _FILLERS) for x in words))


def stem_of(name: str) -> str:
    """What is left of a name without its word for a time or a flag: 1 for both t1 and d1."""
    kinds = "status|stat|event|censor|cens|death|delta|time|days|[tdes]"
    name = re.sub(r"[\W_]+", " ", name.casefold()).strip()
    found = re.fullmatch(
        rf"(?:{kinds}) ?(\d+)|(.{{2,}}?) ?(?:{kinds.replace('[tdes]', ' s')})", name
    )
    return (found[1] or found[2]).strip() if found else name


def words_of(name: str) -> set[str]:
    return {form for word in _bare(name) for form in (word, word.removesuffix("s"))}


def _bare(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold().replace("#", " number ")
    return re.findall(r"[^\W\d_]+", re.sub(r"[(\[].*?[)\]]", "", spaced))


def role_of(name: str) -> tuple[Role, int] | None:
    """What the name suggests, and how surely: a higher number wins over a lower."""
    bare, words = _bare(name), words_of(name)
    sure = 3 if len(bare) == 1 else 2
    if re.fullmatch(r"_?(t|time|age)[ _.]?0", name.casefold()):
        return "entry", 2
    if " ".join(bare) in _WHOLE_NAMES:
        return _WHOLE_NAMES[" ".join(bare)], 2
    role = _role_beside_the_times(bare, words)
    if role is not None:
        return role, sure
    if words & UNITS and not words & _TIME:
        return "time", 0 if "age" in words or bare == ["year"] else 1
    kinds: tuple[tuple[Role, set[str]], ...] = (
        ("time", _TIME),
        ("count", _COUNT),
        ("censored", _CENSORED),
        ("either", _EITHER),
        ("event", _EVENT),
    )
    for kind, known in kinds:
        if words & known:
            # "not censored" and "status (1 = alive)" leave the polarity in doubt.
            unclear = words & _NEGATIONS or "=" in name or "free" in words
            return ("either" if kind in ("event", "censored") and unclear else kind), sure
    if words & {"survival", "age", "mileage", "followup", "distance", "odometer"}:
        return "time", 0 if words & {"age", "distance"} else 1
    # Names such as rfstime and srvstat run two words together.
    if len(bare) == 1 and re.fullmatch(r".+time|tt\w\w?|dur|surv|aval|os|[prde]fs", bare[0]):
        return "time", 1
    if bare and re.fullmatch(r"(.*[^o])?stat(us)?", bare[-1]):
        return "event", 1
    if words & _NOUNS and len(bare) == 1:
        return "noun", 1
    return ("covariate", 1) if words & _COVARIATES else None


def _role_beside_the_times(bare: list[str], words: set[str]) -> Role | None:
    numbered = bool(words & {"number", "num", "no", "nr", "n"})
    rest = words - _AGES - {word + "s" for word in _AGES}
    if any(word.startswith("trun") or word.endswith("trunc") for word in words):
        return "truncation"
    if ("risk" in words and (numbered or "at" in words)) or words & {"atrisk", "nrisk", "entering"}:
        return "at risk"
    if "left" in words and words & (_CENSORED | _EITHER):
        return "left censored"
    if words & {"date", "dob", "dod", "timestamp", "datetime"}:
        return "date"
    if words & (_ID - {"obs"}) or bare == ["obs"]:
        return "id"
    if numbered and not words & _AGES:
        if words & _NOUNS and (
            bare[-1] in ("number", "num", "no", "nr") and not bare[0].endswith("s")
        ):
            return "id"
        if words & _COUNTED:
            return "count"
    if words & {"mode", "cause", "reason"} or (
        "type" in words and words & {"failure", "fail", "fault"}
    ):
        return "cause"
    if words & _ENTRY or {"first", "seen"} <= words:
        return "entry"
    if words & _STOP and not words & {"status", "indicator", "flag", "code"}:
        return "stop"
    for role, ends in (("lower", _LOWER), ("upper", _UPPER)):
        # "to" and the like name a bound only alone, as against "time to failure".
        named = words & ends & {"lower", "upper"} and not words & _COVARIATES
        if named or (rest & ends and rest <= ends | {"bound", "limit", "interval", "of"}):
            return "lower" if role == "lower" else "upper"
    return None
