"""Writes measured tables into the manual, between named markers."""

import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAPER_TESTS = ("nbu2", "nbul", "nbufr", "nbafr", "rnbul", "nbrul")
CLASSICAL_TESTS = (
    "total_time_on_test",
    "hollander_proschan_nbu",
    "hollander_proschan_dmrl",
    "klefsjo_ifr",
    "klefsjo_ifra",
    "deshpande",
    "kochar",
    "epps_pulley",
    "cox_oakes",
)
TESTS = PAPER_TESTS + CLASSICAL_TESTS


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def size_range(sizes: ArrayLike) -> str:
    """The end of a sentence about sizes at a nominal 5%."""
    percents = (100 * np.asarray(sizes)).round(6)
    outside = np.count_nonzero((percents < 4) | (percents > 6))
    return (
        f"run from {percents.min():.1f}% to {percents.max():.1f}%, "
        f"and {outside} of them lie outside 4% to 6%"
    )


def publish(page: str, marker: str, text: str) -> None:
    """Print `text`, and put it between <!-- marker --> and <!-- /marker --> on a docs page."""
    print(f"\n{text}\n", flush=True)
    path = DOCS / page
    pattern = re.compile(rf"(<!-- {marker} -->\n).*?(<!-- /{marker} -->)", re.DOTALL)
    updated, found = pattern.subn(lambda m: f"{m[1]}{text}\n{m[2]}", path.read_text("utf-8"))
    if not found:
        raise SystemExit(f"{path} has no marker {marker!r}")
    path.write_text(updated, "utf-8")


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    found = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text())
    return found[1] if found else platform.processor()
