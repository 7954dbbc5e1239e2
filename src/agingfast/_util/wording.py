"""Plain words for the shape and the size of a change in the failure rate."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from .._types import AgeRanges

SHAPES = {
    "rising": "the failure rate rises with age",
    "falling": "the failure rate falls with age",
    "bathtub": "the failure rate is a bathtub: it falls, and later rises",
    "hump": "the failure rate is a hump: it rises, and later falls",
    "irregular": "the failure rate is irregular: it changes direction more than once",
    "undetermined": "no rise or fall of the failure rate is shown",
}
MIXED_UNITS = (
    "A mix of units with different rates makes the fleet's rate fall too; pass what sets them "
    "apart as strata or covariates."
)
HIDDEN_MIX = (
    "A mix of units that differ in other ways than those allowed for makes the rate fall too."
)
VINTAGES = (
    "With late entry, vintages that differ can mimic aging; pass the vintage as strata or "
    "covariates. That does not rule out a change in calendar time, such as a heavier load from "
    "some date on."
)
CALENDAR_TIME = (
    "Units of one vintage age together, so a change in calendar time can look like a change with "
    "age."
)
EACH_SHAPE = "by_group('weibull_shape', ...) gives each one's own shape."
_MOST_RANGES, _LONGEST_LABEL = 3, 60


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


def where_it_changes(rises: AgeRanges, falls: AgeRanges, unit: str) -> str:
    """Say in one sentence where the rate rises and falls, or return "" if nowhere."""
    ways = sorted((ranges, way) for ranges, way in ((rises, "rise"), (falls, "fall")) if ranges)
    clauses = [f"to {way} {between_ages(ranges, unit)}" for ranges, way in ways]
    return f"It is shown {', and '.join(clauses)}." if clauses else ""


def between_ages(ranges: AgeRanges, unit: str) -> str:
    if len(ranges) > _MOST_RANGES:
        ranges = ((ranges[0][0], ranges[-1][1]),)
    listed = ", and between ".join(" and ".join(_ages(*each)) for each in ranges)
    return f"between ages {listed}{unit}"


def _ages(start: float, end: float) -> list[str]:
    digits = max(3, 1 - math.floor(math.log10(max(1 - start / end, 1e-12))))
    return [
        f"{age:,.0f}" if 10**digits <= age + 0.5 < 1e9 else f"{age:.{digits}g}"
        for age in (start, end)
    ]


def age_in_words(age: float) -> str:
    return f"{age:,.0f}" if 999.95 <= age < 1e9 else f"{age:.4g}"


def in_columns(rows: Sequence[Sequence[str]], left: int) -> list[str]:
    """Lines whose columns are as wide as they need; the first `left` are aligned to the left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            text.ljust(width) if place < left else text.rjust(width)
            for place, (text, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def printable(label: object) -> str:
    """A label cannot break a line of a table, or steer a terminal."""
    text = str(label)
    return text if text.isprintable() else repr(text)


def shown_apart(labels: Iterable[object], longest: int = _LONGEST_LABEL) -> list[str]:
    """Printable labels. A long one loses its middle, unless it would then look like another."""
    whole = [printable(label) for label in labels]
    end = longest // 2 - 2
    short = {x: x if len(x) <= longest else f"{x[:end]}...{x[-end:]}" for x in whole}
    meanings = Counter(short.values())
    return [short[x] if meanings[short[x]] == 1 else x for x in whole]
