"""The file format of a saved summary. docs/large.md describes it, and it holds no pickle."""

import hashlib
import json
import os
import shutil
from pathlib import Path
from typing import Any, get_args

import numpy as np

from .._checking.labels import in_order
from .._options import UNSTATED_ROUNDING, is_stated
from .._types import Floats, Rounding
from ..exceptions import DataError
from .histogram import COUNT, HIGH, LOW, Histogram
from .life_table import EVENT, STRATUM, UNITS, LifeTable, Recording, StratumBins

FORMAT_VERSION = 2
_MAGIC = b"agingfast summary "
_CHECKSUM_BYTES = 32


def to_bytes(table: LifeTable) -> bytes:
    header = {
        "recording": table.recording and table.recording._asdict(),
        "rounding_is_stated": not table.recording or is_stated(table.recording.rounding),
        "rows": table.rows,
        "labels": table.labels,
        "listed": table.listed.shape[1],
        "binned": [
            {"stratum": place, "histograms": [[len(each.bins), each.shift] for each in bins]}
            for place, bins in table.binned.items()
        ],
    }
    arrays = [table.listed.T, *(each.bins for bins in table.binned.values() for each in bins)]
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
        header = _from_version_1(json.loads(line)) if version == b"1" else json.loads(line)
        return _parse(header, np.frombuffer(body, "<f8").astype(np.float64).reshape(-1, 5))
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        raise DataError(f"{source} is damaged: {error!r:.100}") from None


def _from_version_1(header: dict[str, Any]) -> dict[str, Any]:
    """It binned every row, and kept its strata in no order."""
    labels = in_order([group["label"] for group in header["groups"]])
    places = {label: place for place, label in enumerate(labels)}
    binned = [group | {"stratum": places[group["label"]]} for group in header["groups"]]
    return header | {
        "recording": header["reading"],
        "labels": labels,
        "listed": 0,
        "binned": binned,
    }


def _parse(header: dict[str, Any], numbers: Floats) -> LifeTable:
    labels, binned = tuple(header["labels"]), {}
    listed, bins = numbers[: header["listed"]].T.copy(), numbers[header["listed"] :]
    if not (np.isfinite(numbers).all() and (numbers >= 0).all()):
        raise ValueError("a number is impossible")
    if not np.all(
        (bins[:, LOW] <= bins[:, HIGH]) & (bins[:, COUNT] >= 1 + (bins[:, LOW] < bins[:, HIGH]))
    ):
        raise ValueError("a bin is impossible")
    if not (
        np.isin(listed[EVENT], (0, 1)).all()
        and np.all(listed[UNITS] >= 1)
        and np.all(np.diff(listed[STRATUM]) >= 0)
    ):
        raise ValueError("a row is impossible")
    for stratum in header["binned"]:
        histograms = []
        for length, shift in stratum["histograms"]:
            if not (0 <= length <= len(bins) and shift in range(53)):
                raise ValueError("a histogram is impossible")
            histograms.append(Histogram(bins[:length], shift))
            bins = bins[length:]
        binned[int(stratum["stratum"])] = StratumBins._make(histograms)
    recording = header["recording"] and Recording(**header["recording"])
    if (
        len(bins)
        or {*np.unique(listed[STRATUM]).tolist(), *binned} != set(range(len(set(labels))))
        or bool(labels) != bool(recording)
        or (recording and recording.rounding not in get_args(Rounding))
    ):
        raise ValueError("the header does not describe the rows and bins")
    if recording and not header.get("rounding_is_stated", True):
        recording = recording._replace(rounding=UNSTATED_ROUNDING)
    return LifeTable(labels, listed, binned, recording, int(header["rows"]))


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
