"""The file format of a saved summary. docs/large.md describes it, and it holds no pickle."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any, get_args

import numpy as np

from .._types import Rounding
from .histogram import COUNT, HIGH, LOW, Histogram
from .life_table import Digest, GroupDigest, Reading

FORMAT_VERSION = 1
_MAGIC = b"agingfast summary "
_CHECKSUM_BYTES = 32


def to_bytes(digest: Digest) -> bytes:
    header = {
        "reading": digest.reading and digest.reading._asdict(),
        "rows": digest.rows,
        "censoring_on_grid": digest.censoring_on_grid,
        "groups": [
            {"label": label, "histograms": [[len(each.bins), each.shift] for each in group]}
            for label, group in digest.groups.items()
        ],
    }
    parts = [_MAGIC + f"{FORMAT_VERSION}\n{json.dumps(header)}\n".encode()]
    parts += [
        each.bins.astype("<f8").tobytes() for group in digest.groups.values() for each in group
    ]
    content = b"".join(parts)
    return content + hashlib.sha256(content).digest()


def from_bytes(data: bytes, source: str) -> Digest:
    if not data.startswith(_MAGIC):
        raise ValueError(f"{source} is not a saved agingfast summary, or its start is damaged")
    version = data[len(_MAGIC) :][:10].partition(b"\n")[0]
    if version.isdigit() and int(version) > FORMAT_VERSION:
        raise ValueError(
            f"{source} has format version {int(version)}, and this agingfast reads up to "
            f"{FORMAT_VERSION}; upgrade agingfast"
        )
    content, checksum = data[:-_CHECKSUM_BYTES], data[-_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != checksum:
        raise ValueError(f"{source} is damaged or cut short: its checksum does not match")
    try:
        _, header, body = content.split(b"\n", 2)
        return _parse(json.loads(header), np.frombuffer(body, "<f8").astype(np.float64))
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        raise ValueError(f"{source} is damaged: {error!r:.100}") from None


def _parse(header: dict[str, Any], numbers: np.ndarray) -> Digest:
    bins, groups = numbers.reshape(-1, 5), {}
    valid = np.isfinite(bins).all() and (bins >= 0).all() and (bins[:, LOW] <= bins[:, HIGH]).all()
    if not (valid and np.all(bins[:, COUNT] >= 1 + (bins[:, LOW] < bins[:, HIGH]))):
        raise ValueError("a bin is impossible")
    for group in header["groups"]:
        histograms = []
        for length, shift in group["histograms"]:
            if not (0 <= length <= len(bins) and shift in range(53)):
                raise ValueError("a histogram is impossible")
            histograms.append(Histogram(bins[:length], shift))
            bins = bins[length:]
        groups[group["label"]] = GroupDigest._make(histograms)
    reading = header["reading"] and Reading(**header["reading"])
    if (
        len(bins)
        or bool(groups) != bool(reading)
        or (reading and reading.rounding not in get_args(Rounding))
    ):
        raise ValueError("the header does not describe the bins")
    return Digest(groups, reading, int(header["rows"]), bool(header["censoring_on_grid"]))


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """The file is either as it was, or whole."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save {os.fspath(path)!r}: its folder does not exist")
    partial = target.with_name(f".{os.urandom(8).hex()}.partial")
    try:
        with partial.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def read_file(path: str | os.PathLike[str]) -> Digest:
    with open(path, "rb") as file:
        start = file.read(len(_MAGIC))  # some other file may be huge
        return from_bytes(start + file.read() if start == _MAGIC else start, repr(os.fspath(path)))
