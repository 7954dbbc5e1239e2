"""Runs the cells of a long study in parallel, and keeps each, so that a run can be resumed."""

import argparse
import pickle
import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

FINISHED = Path(__file__).resolve().parents[1] / "build" / "studies"


def study_options(
    description: str | None, samples: int = 10_000, parts: Sequence[str] = ()
) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--samples", type=int, default=samples)
    parser.add_argument("--processes", type=int)
    parser.add_argument("--resume", action="store_true", help="keep the cells of the last run")
    if parts:
        parser.add_argument("--only", choices=parts)
    return parser.parse_args()


def _run_cell(function: Callable[..., Any], resume: bool, cell: tuple) -> Any:
    path = FINISHED / re.sub(r"\W+", "-", f"{function.__name__}{cell}")
    if resume and path.exists():
        return pickle.loads(path.read_bytes())
    result = function(*cell)
    FINISHED.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".part").write_bytes(pickle.dumps(result))
    path.with_suffix(".part").replace(path)
    return result


def run_cells(
    function: Callable[..., Any], cells: Iterable[tuple], options: argparse.Namespace
) -> dict[tuple, Any]:
    """`function` of each cell's arguments."""
    cells = list(cells)
    with ProcessPoolExecutor(options.processes) as pool:
        results = pool.map(partial(_run_cell, function, options.resume), cells)
        return dict(zip(cells, results, strict=True))
