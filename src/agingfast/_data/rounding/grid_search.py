"""Finds a grid that many failure times lie on or near, when the caller declared none.

That covers whole months stored as days, one exact date among monthly ones, distances heaped at
round numbers, and visits that are a few days off their schedule.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._kernels.samples import View
from ..._kernels.spectrum import ages_within, failures_by_age, strongest_periods
from ..._types import Floats
from ..sample import PIECE, Sample
from .steps import check_failures_on_grid

_PROBED_FAILURES, _MOST_PROBED_ROWS = 4096, 1 << 18
_LEAST_TIMES = 8
# A period must repeat this often over the ages, and draw at least this share of the failures.
_LEAST_CYCLES, _LEAST_SHARE = 2.5, 0.15
# A period counts only if chance would line the ages up as well with a probability below
# exp(-_EVIDENCE), over all the periods that are tried.
_EVIDENCE = 20
# Ties look like sampling weights if most failures are in ties of _MANY_TIED or more, at
# _LEAST_TIED_AGES ages or more, and those ages are mostly over _SPARSE_STEPS steps apart.
_MANY_TIED, _LEAST_TIED_AGES, _SPARSE_STEPS = 5, 20, 3


class Heaping(NamedTuple):
    """About this share of the failures lie at multiples of the step."""

    step: float
    share: float

    @property
    def effective_step(self) -> float:
        return self.step * self.share


def find_heaping(sample: Sample, finest: float, known_step: float) -> Heaping | None:
    """Among a few thousand failures. `known_step` is that of a grid which they all lie on, or 0."""
    return heaping_among(probe_of(sample), finest, known_step) if sample.n_events else None


def probe_of(sample: Sample) -> View:
    """Rows that hold a few thousand of its failures, or all of them."""
    probes = min(_PROBED_FAILURES * sample.n // sample.n_events, _MOST_PROBED_ROWS)
    if probes >= sample.rows:
        return sample.view
    # Evenly spaced rows of a sorted table would make a grid of their own.
    places = np.arange(probes) + np.random.default_rng(0).random(probes)
    rows = (places * sample.rows / probes).astype(np.intp)
    rows = rows if sample.event is None else rows[sample.event[rows]]
    return View(sample.time_of(rows), None, None if sample.counts is None else sample.counts[rows])


def ties_off_any_grid(rows: View, failures: float) -> float:
    """How many failures share a typical one's age, if no grid explains that; and otherwise 0.

    Rounding that ties many failures at one age also fills the steps beside it. The rows may be
    only a sample of all the `failures`, and then fill fewer steps.
    """
    ages, counts = failures_by_age(rows)
    gaps, is_tied = np.diff(ages), counts[:-1] >= _MANY_TIED
    if is_tied.sum() < _LEAST_TIED_AGES or 2 * (counts[:-1] @ is_tied) < counts.sum():
        return 0.0
    if np.median(gaps[is_tied]) <= _SPARSE_STEPS * gaps.min() * failures / counts.sum():
        return 0.0
    return float(counts @ counts / counts.sum())


def heaping_among(rows: View, finest: float, known_step: float = 0.0) -> Heaping | None:
    """Among all the failures in these rows."""
    ages, counts = failures_by_age(rows)
    if len(ages) < _LEAST_TIMES:
        return None
    finest = max(finest, 1.5 * known_step)
    # A large sample can be harmed by a step so fine that it shows only among the youngest.
    for share in (0.98, 1 / 16) if len(ages) > 256 else (0.98,):
        stop = max(ages_within(counts, share), _LEAST_TIMES)
        young, tied = ages[:stop], counts[:stop]
        tried = []
        for step in strongest_periods(young, tied, finest, _LEAST_CYCLES, _LEAST_SHARE):
            tried.append(found := _refined(young, tied, step))
            if found.share >= _LEAST_SHARE and _is_no_chance(young, tied, found, known_step):
                # A coarser step has too few heaps to prove itself, but its divisor can.
                return next(each for each in tried if _builds_on(each, found))
    return None


def _builds_on(coarse: Heaping, fine: Heaping) -> bool:
    multiple = coarse.step / fine.step
    return abs(multiple - round(multiple)) < 1e-3 * multiple and coarse.share >= 0.3 * fine.share


def _refined(ages: Floats, counts: Floats, step: float) -> Heaping:
    """The nearby step that fits best, with as few digits as fit nearly as well."""

    def shares(steps: Floats) -> Floats:
        turns = np.outer(2 * np.pi / steps, ages - ages[0])
        return np.asarray(np.hypot(np.cos(turns) @ counts, np.sin(turns) @ counts) / counts.sum())

    reach = step / (ages[-1] - ages[0]) / 4
    for _ in range(3):
        steps = step * (1 + reach * np.linspace(-1, 1, 7))
        step, reach = float(steps[shares(steps).argmax()]), reach / 4
    steps = np.array([float(f"{step:.{digits}g}") for digits in range(1, 7)])
    found = shares(steps)
    best = int(np.argmax(found >= 0.99 * found[-1]))
    return Heaping(float(steps[best]), float(found[best]))


def _is_no_chance(ages: Floats, counts: Floats, heaping: Heaping, known_step: float) -> bool:
    """Judge whether too many different times line up on a coarse grid for that to be chance.

    The most repeated times are tried, and then all of them.

    Repeats of one time agree with any period, and so does one cluster of times. So each time
    counts once, and the two fullest cycles not at all.
    """
    order = np.argsort(-counts, kind="stable")
    turns = ages[order] / heaping.step
    angles = 2 * np.pi * turns
    turns -= np.arctan2(np.sin(angles) @ counts[order], np.cos(angles) @ counts[order]) / 2 / np.pi
    cycles = np.rint(turns)
    values, sizes = np.unique(cycles, return_counts=True)
    kept = ~np.isin(cycles, values[np.argsort(sizes)[-2:]])
    gaps, repeated = np.abs(turns - cycles)[kept], int(np.count_nonzero(counts[order][kept] > 1))
    for slack in (0.03, 0.12, 0.25):
        chance = 2 * slack + known_step / heaping.step
        aligned = np.cumsum(gaps < slack)
        for tried in {min(12, repeated), min(40, repeated), len(gaps)} - {0}:
            share = min(aligned[tried - 1] / tried, 1 - 1e-9)
            if share <= chance:
                continue
            surprise = share * math.log(share / chance)
            surprise += (1 - share) * math.log((1 - share) / (1 - chance))
            if tried * surprise > _EVIDENCE:
                return True
    return False


def usable_resolution(sample: Sample, step: float) -> str | None:
    """The step in the caller's unit, with as few digits as `resolution` accepts for this sample."""
    for digits in (6, 9, 12, 17):
        text = f"{step * sample.magnitude:.{digits}g}"
        try:
            for start in range(0, sample.rows, PIECE):
                rows = slice(start, start + PIECE)
                event = None if sample.event is None else sample.event[rows]
                check_failures_on_grid(sample.time_of(rows), event, float(text) / sample.magnitude)
        except ValueError:
            continue
        return text
    return None
