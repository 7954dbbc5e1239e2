"""The papers' tables of power, beside simulated ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from reporting import table

import agingfast as af

SIZES = (10, 20, 30)
FINE = (0.25, 0.5, 0.75, 1, 1.5, 2)
ONES = "1 1 1, 1 1 1, 1 1 1"
# For each table: the test, the parameters, and for each family one group of powers for each n.
PRINTED = {
    "nbu2-2.4": ("nbu2", (1, 2, 3), {
        "lfr": ".9995 1 1, .9999 1 1, .9999 1 1",
        "makeham": ".9949 .9984 1, .9981 .9999 .9999, .9988 .9999 1",
        "weibull": ".9535 1 1, .9437 1 1, .95 1 1",
        "gamma": ".9535 .999 1, .9437 1 1, .95 1 1",
    }),
    "nbufr-3": ("nbufr", FINE, {
        "lfr": ".984 .997 .999 1 1 1, .989 .998 1 1 1 1, .991 1 1 1 1 1",
        "pareto": ".999 1 1 1 1 1, 1 1 1 1 1 1, 1 1 1 1 1 1",
        "weibull": ".994 .981 .961 .947 .984 1, 1 .994 .965 .944 .978 1, "
                   "1 .998 .985 .953 .989 .999",
    }),
    "nbafr-4": ("nbafr", FINE, {
        "lfr": ".985 .998 .999 1 1 1, .994 1 1 1 1 1, .997 1 1 1 1 1",
        "pareto": ".985 1 1 1 1 1, .999 1 1 1 1 1, 1 1 1 1 1 1",
        "weibull": ".722 .78 .804 .805 .781 .685, .731 .766 .79 .77 .633 .403, "
                   ".752 .787 .791 .771 .561 .246",
    }),
    "rnbul-3": ("rnbul", (2, 3, 4), {
        "lfr": ONES,
        "weibull": ONES,
        "gamma": ".9858 .9986 .9998, .9938 .9998 1, .9999 1 1",
    }),
    "rnbul-5": ("rnbul", (2, 3, 4), {"lfr": ONES, "weibull": ".9992 1 1, .9998 1 1, 1 1 1"}),
    "nbrul-3": ("nbrul", (2, 3, 4), {
        "weibull": ".5841 .9287 .9918, .9315 .9999 1, .9944 1 1",
        "gamma": ".5641 .8654 .9462, .7713 .9865 .9989, .896 .9988 1",
    }),
    "nbrul-5": ("nbrul", (2, 3, 4), {
        "weibull": "1 1 1, 1 1 1, .9996 1 1",
        "gamma": "1 1 1, 1 1 1, .9971 1 1",
    }),
}  # fmt: skip
# NBUL's Table 1, for s = 1, 1.5, 2 and, within each j, theta = 0.5, 0.75, 1.
NBUL = {
    ("lfr", 1): ".714 .714 .714, .718 .717 .716, .720 .719 .718",
    ("lfr", 1.5): ".709 .708 .709, .713 .712 .712, .716 .715 .714",
    ("lfr", 2): ".703 .703 .746, .709 .707 .708, .712 .711 .710",
    ("makeham", 1): ".717 .717 .718, .719 .719 .719, .720 .720 .720",
    ("makeham", 1.5): ".706 .706 .706, .710 .709 .709, .713 .711 .711",
    ("makeham", 2): ".687 .687 .689, .695 .693 .693, .700 .698 .697",
}


def _groups(text: str) -> list[list[float]]:
    return [[float(number) for number in group.split()] for group in text.split(",")]


def _power(test: str, family: str, theta: float, n: int, **options: Any) -> float:
    lifetimes = getattr(af.families, family)(theta)
    return af.power(test, lifetimes, n, form="published", scale=1, **options).power


def _judged(
    header: Sequence[str], rows: list[tuple[str, list[float], list[float]]]
) -> tuple[bool, str]:
    gap = max(np.abs(np.subtract(printed, found)).max() for _, printed, found in rows)
    cells = [
        [label, *(f"{a:.2f} / {b:.2f}" for a, b in zip(printed, found, strict=True))]
        for label, printed, found in rows
    ]
    return gap < 0.03, f"The largest gap is {gap:.2f}.\n\n{table(header, cells)}"


def compare(name: str, **options: Any) -> tuple[bool, str]:
    test, thetas, families = PRINTED[name]
    rows = [
        (f"{family}, n = {n}", printed, [_power(test, family, x, n, **options) for x in thetas])
        for family, text in families.items()
        for n, printed in zip(SIZES, _groups(text), strict=True)
    ]
    return _judged(["", *(f"θ = {theta}" for theta in thetas)], rows)


def compare_nbul() -> tuple[bool, str]:
    rates = (1, 1.5, 2)
    rows = [
        (
            f"{family}, j = {j}, θ = {x}",
            printed,
            [_power("nbul", family, x, 30, j=j, s=s) for s in rates],
        )
        for (family, j), text in NBUL.items()
        for x, printed in zip((0.5, 0.75, 1), _groups(text), strict=True)
    ]
    return _judged(["", *(f"s = {s}" for s in rates)], rows)
