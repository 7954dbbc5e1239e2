"""Plain words for the shape and the size of a change in the failure rate."""

import math

from ._types import AgeRanges

SHAPES = {
    "rising": "the failure rate rises with age",
    "falling": "the failure rate falls with age",
    "bathtub": "the failure rate is a bathtub: it falls, and later rises",
    "hump": "the failure rate is a hump: it rises, and later falls",
    "irregular": "the failure rate is irregular: it changes direction more than once",
    "undetermined": "no rise or fall of the failure rate is shown",
}
_MOST_RANGES = 3


def figures(estimate: float, lower: float, upper: float) -> list[str]:
    """The three numbers, with enough digits to tell the limits apart."""
    relative = (upper - lower) / upper if 0 < upper < math.inf else 1
    digits = min(max(3, 1 - math.floor(math.log10(max(relative, 1e-12)))), 12)
    return [
        f"{number:#.{digits}g}".rstrip(".") if number < 1e300 else "over 1e300"
        for number in (estimate, lower, upper)
    ]


def factors(*shapes: float) -> list[str]:
    """What a doubling of age multiplies the rate by, at a shape and its limits."""
    return figures(*(2 ** min(shape - 1, 1000) for shape in shapes))


def doubling(shape: float, lower: float, upper: float) -> str:
    return "each doubling of age multiplies the rate by {}, from {} to {}".format(
        *factors(shape, lower, upper)
    )


def where_it_changes(rises: AgeRanges, falls: AgeRanges, time_unit: str | None) -> str:
    """One sentence, or none."""
    unit = f" {time_unit}" if time_unit else ""
    ways = sorted((ranges, way) for ranges, way in ((rises, "rise"), (falls, "fall")) if ranges)
    clauses = [f"to {way} between ages {_listed(ranges)}{unit}" for ranges, way in ways]
    return f"It is shown {', and '.join(clauses)}." if clauses else ""


def _listed(ranges: AgeRanges) -> str:
    if len(ranges) > _MOST_RANGES:
        ranges = ((ranges[0][0], ranges[-1][1]),)
    return ", and between ".join(" and ".join(_ages(*each)) for each in ranges)


def _ages(start: float, end: float) -> list[str]:
    digits = max(3, 1 - math.floor(math.log10(max(1 - start / end, 1e-12))))
    return [
        f"{age:,.0f}" if 10**digits <= age + 0.5 < 1e9 else f"{age:.{digits}g}"
        for age in (start, end)
    ]


def shown(label: object) -> str:
    """A label cannot break a line of the table, or steer a terminal."""
    text = str(label)
    return (text if text.isprintable() else repr(text))[:40]
