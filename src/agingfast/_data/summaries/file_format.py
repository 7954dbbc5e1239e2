"""Writes and reads saved summaries. docs/large.md describes the format, which holds no pickle.

The histograms of format versions 1 and 2 are turned into ages that today's table can count.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from ..._options import UNSTATED_ROUNDING, is_stated
from ..._types import Floats, Rounding
from ...exceptions import DataError
from ..checking.columns import Columns
from ..checking.labels import in_order
from ..rounding.steps import lies_on_grid
from . import tabulating
from .counted_ages import CountedAges, points_with_moments, together
from .life_table import (
    CENSORED,
    CENSORED_ON_ENTRY,
    COUNT,
    END,
    ENTERED,
    FAILED,
    FAILED_ON_ENTRY,
    KIND,
    KINDS,
    START,
    STRATUM,
    LifeTable,
    Probe,
    Recording,
)

FORMAT_VERSION = 3
_MAGIC = b"agingfast summary "
_CHECKSUM_BYTES = 32


def to_bytes(table: LifeTable) -> bytes:
    listed = np.zeros((0 if table.listed is None else len(table.listed.time), 5))
    for place, column in enumerate(table.listed[:5] if table.listed else ()):
        listed[:, place] = (0, 1, 1, 0, 0)[place] if column is None else column
    header = {
        "recording": table.recording and table.recording._asdict(),
        "rounding_is_stated": not table.recording or is_stated(table.recording.rounding),
        "rows": table.rows,
        "labels": table.labels,
        "knows_whose_entries": table.knows_whose_entries,
        "listed": len(listed),
        "bins": len(table.bins),
        "most_bins": table.most_bins,
        "probe_stride": table.probe.stride,
    }
    arrays = [listed, table.bins, np.column_stack(table.probe[:3])]
    parts = [_MAGIC + f"{FORMAT_VERSION}\n{json.dumps(header)}\n".encode()]
    content = b"".join(parts + [array.astype("<f8").tobytes() for array in arrays])
    return content + hashlib.sha256(content).digest()


def from_bytes(data: bytes, source: str) -> LifeTable:
    if not data.startswith(_MAGIC):
        raise DataError(f"{source} is not a saved agingfast summary, or its start is damaged")
    version = data[len(_MAGIC) :][:10].partition(b"\n")[0]
    if version.isdigit() and int(version) > FORMAT_VERSION:
        raise ValueError(
            f"{source} has format version {int(version)}, and this agingfast reads up to "
            f"{FORMAT_VERSION}; upgrade agingfast"
        )
    content, checksum = data[:-_CHECKSUM_BYTES], data[-_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != checksum:
        raise DataError(f"{source} is damaged or cut short: its checksum does not match")
    try:
        _, line, body = content.split(b"\n", 2)
        header, numbers = json.loads(line), np.frombuffer(body, "<f8").astype(np.float64)
        if not np.isfinite(numbers).all():
            raise ValueError("a number is impossible")
        if version not in (b"1", b"2"):
            return _parse(header, numbers)
        return _migrate(as_version_2(header) if version == b"1" else header, numbers)
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        raise DataError(f"{source} is damaged: {error!r:.100}") from None


def _listed_part(header: dict[str, Any], numbers: Floats) -> tuple[LifeTable, Floats]:
    """Read the part that every format version has. Return it, and the numbers that follow it."""
    labels, length = tuple(header["labels"]), 5 * header["listed"]
    recording = header["recording"] and Recording(**header["recording"])
    if bool(labels) != bool(recording) or len(set(labels)) < len(labels):
        raise ValueError("the labels are impossible")
    if recording and recording.rounding not in get_args(Rounding):
        raise ValueError("the rounding is impossible")
    if recording and not header.get("rounding_is_stated", True):
        recording = recording._replace(rounding=UNSTATED_ROUNDING)
    time, event, counts, entry, strata = numbers[:length].reshape(header["listed"], 5).T.copy()
    if not np.all(np.isin(event, (0, 1)) & (counts >= 1) & np.isin(strata, range(len(labels)))):
        raise ValueError("a row is impossible")
    counted = counts if np.any(counts > 1) else None
    rows = Columns(
        time, event == 1, counted, entry if entry.any() else None, strata.astype(np.int64), None
    )
    table = LifeTable(
        labels, rows if length else None, recording=recording, rows=int(header["rows"])
    )
    return table, numbers[length:]


def _parse(header: dict[str, Any], numbers: Floats) -> LifeTable:
    table, numbers = _listed_part(header, numbers)
    bins = numbers[: 8 * header["bins"]].reshape(header["bins"], 8)
    strata, ages, counts = numbers[bins.size :].reshape(-1, 3).T.copy()
    stride, most_bins = int(header["probe_stride"]), int(header["most_bins"])
    are_possible = (
        np.isin(np.append(bins[:, STRATUM], strata), range(len(table.labels))).all()
        and np.all(np.diff(bins[:, STRATUM]) >= 0)
        and np.all(
            np.isin(bins[:, KIND], KINDS) & (bins[:, COUNT] >= 1) & ~np.signbit(bins[:, START])
        )
        and np.all((bins[:, START] < bins[:, END]) | (bins[:, END] == 0))
        and stride.bit_count() == 1
        and (len(bins) == 0 or most_bins >= tabulating.FOR_ONE_CALL.least_bins)
    )
    if not are_possible:
        raise ValueError("a bin is impossible")
    table = replace(
        table,
        bins=bins,
        knows_whose_entries=bool(header["knows_whose_entries"]),
        most_bins=most_bins,
        probe=Probe(strata.astype(np.int64), ages, counts, stride),
    )
    # Counting it afresh checks the rows, and leaves bins that the kernels can trust.
    return _with_every_stratum(
        tabulating.merge(table, detail=tabulating.FOR_A_SUMMARY), table.labels
    )


def _migrate(header: dict[str, Any], numbers: Floats) -> LifeTable:
    table, numbers = _listed_part(header, numbers)
    tabulator, bins = tabulating.Tabulator(tabulating.FOR_A_SUMMARY), numbers.reshape(-1, 5)
    if np.any(bins < 0) or len(bins) != sum(
        n for x in header["binned"] for n, _ in x["histograms"]
    ):
        raise ValueError("the header does not describe the bins")
    tabulator.add_table(table)
    for stratum in header["binned"]:
        ages, exact_failures = ages_in_histograms(stratum, bins, header["recording"]["resolution"])
        bins = bins[sum(length for length, _ in stratum["histograms"]) :]
        tabulator.add_counted_ages(
            ages, exact_failures, table, any(x[1] for x in stratum["histograms"])
        )
    return _with_every_stratum(tabulator.finish(), table.labels)


def _with_every_stratum(table: LifeTable, labels: Sequence[Any]) -> LifeTable:
    if len(table.labels) != len(labels):
        raise ValueError("the header does not describe the rows and bins")
    return table


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """The file is either as it was, or whole."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save {os.fspath(path)!r}: its folder does not exist")
    partial = target.with_name(f".{os.urandom(8).hex()}.partial")
    try:
        with partial.open("xb") as file:
            if target.exists():  # before any data are there for others to read
                shutil.copymode(target, partial)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def read_file(path: str | os.PathLike[str]) -> LifeTable:
    with open(path, "rb") as file:
        start = file.read(len(_MAGIC))  # some other file may be huge
        return from_bytes(start + file.read() if start == _MAGIC else start, repr(os.fspath(path)))


# The columns of an old bin, and the kinds of a stratum's histograms. None is the oldest failures.
_LOW, _HIGH, _COUNT, _MEAN, _SQUARES = range(5)
_KINDS = (CENSORED, FAILED, None, ENTERED, CENSORED_ON_ENTRY, FAILED_ON_ENTRY)
# An old bin may span several of today's, so its units are spread over this many points.
_POINTS_IN_A_BIN = 16


def as_version_2(header: dict[str, Any]) -> dict[str, Any]:
    """Version 1 binned every row, and kept its strata in no order."""
    labels = in_order([group["label"] for group in header["groups"]])
    places = {label: place for place, label in enumerate(labels)}
    binned = [group | {"stratum": places[group["label"]]} for group in header["groups"]]
    return header | {
        "recording": header["reading"],
        "labels": labels,
        "listed": 0,
        "binned": binned,
    }


def ages_in_histograms(
    stratum: dict[str, Any], numbers: Floats, step: float | None
) -> tuple[CountedAges, CountedAges]:
    """Return one stratum's ages, from the first bins in `numbers`, and its exact failures."""
    histograms = {}
    for kind, (length, shift) in zip(_KINDS, stratum["histograms"], strict=True):
        bins, numbers = numbers[:length], numbers[length:]
        low, high, count = bins.T[:3]
        if len(bins) != length or shift not in range(53):
            raise ValueError("a histogram is impossible")
        if not np.all((low <= high) & (count >= 1 + (low < high))):
            raise ValueError("a bin is impossible")
        histograms[kind] = bins
    failed = histograms[FAILED] = _with_exact_oldest(histograms[FAILED], histograms.pop(None))
    parts = [_ages_in(bins, stratum["stratum"], kind, step) for kind, bins in histograms.items()]
    exact = _ages_in(failed[failed[:, _LOW] == failed[:, _HIGH]], stratum["stratum"], FAILED, step)
    return together(parts), exact


def _with_exact_oldest(failed: Floats, oldest: Floats) -> Floats:
    """The exact ages of the oldest failures take the place of the bins that they wholly fill."""
    first = int(np.searchsorted(failed[:, _LOW], oldest[0, _LOW])) if len(oldest) else len(failed)
    if first == len(failed):
        return failed
    return np.vstack([failed[:first], oldest[oldest[:, _LOW] >= failed[first, _LOW]]])


def _ages_in(bins: Floats, stratum: int, kind: Any, step: float | None) -> CountedAges:
    low, high, count, mean, squares = np.ascontiguousarray(bins.T)
    # The moments are in units of the last place, which is the same throughout a bin.
    last_places = np.maximum(high.view(np.int64) - low.view(np.int64), 1)
    most = np.where(low < high, _POINTS_IN_A_BIN, 1)
    own, places, counts = points_with_moments(count, mean, squares / count, most)
    ages = np.maximum(low[own] + places / last_places[own] * (high - low)[own], 0)
    found = CountedAges.of_one_kind(stratum, kind, ages, counts)
    if step and lies_on_grid(bins[:, [_LOW, _HIGH]], step):
        return found.on_the_grid((low < high)[own], step)
    return found
