"""Races agingfast against its peers, and prints a table: python benchmarks/speed.py

It checks first that the answers agree. A peer that is not installed is skipped, and named.
"""

import os

# The peers get one thread too, and this must be set before NumPy loads.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# Or the processes that are timed would compile every module anew, as no installed copy does.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import argparse
import json
import sys
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from cases import CASES, Race
from reporting import processor, publish, table
from timing import best_times, duration

import agingfast as af
from agingfast._kernels import simd


class Timing(NamedTuple):
    case: str
    seconds: float
    peer: str | None = None
    peer_seconds: float | None = None

    def cells(self) -> list[str]:
        if self.peer is None or self.peer_seconds is None:
            return [self.case, duration(self.seconds), "", "", ""]
        gain = self.peer_seconds / self.seconds
        ratio = f"{gain:.1f}x faster" if gain >= 1 else f"{1 / gain:.1f}x as long"
        return [self.case, duration(self.seconds), self.peer, duration(self.peer_seconds), ratio]


def timed(case: str, race: Race, budget: float, absent: set[str]) -> Iterator[Timing]:
    absent |= {x.needs for x in race.peers if x.needs and not find_spec(x.needs)}
    present = [peer for peer in race.peers if peer.needs not in absent]
    answer = race.call()
    for peer in present:
        if not peer.is_yardstick:
            np.testing.assert_allclose(answer, peer.call(), 1e-9, race.tolerance, err_msg=case)
    ours, *theirs = best_times(race.call, *(peer.call for peer in present), budget=budget)
    yield from (Timing(case, ours, x.name, time) for x, time in zip(present, theirs, strict=True))
    if not present:
        yield Timing(case, ours)


def machine() -> str:
    names = filter(find_spec, ("numpy", "scipy", "pandas", "pyarrow", "numba", "lifelines"))
    versions = ", ".join(f"{name} {version(name)}" for name in names)
    return (
        f"Measured on {processor()}, {os.cpu_count()} cores, {simd.active()}; "
        f"Python {sys.version.split()[0]}, {versions}."
    )


def save_plot(timings: list[Timing], path: Path) -> None:
    from matplotlib.figure import Figure

    raced = [each for each in timings if each.peer_seconds][::-1]
    figure = Figure((10, 1 + len(raced) / 4), layout="constrained")
    ax = figure.subplots()
    gains = [each.peer_seconds / each.seconds for each in raced]
    labels = [f"{each.case}, against {each.peer}".replace("`", "") for each in raced]
    ax.barh(labels, np.subtract(gains, 1), left=1)
    ax.set(xscale="log", xlabel="The peer's time over agingfast's")
    figure.savefig(path)


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", default="", metavar="TEXT", help="the cases whose names hold this"
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="save the times")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the ratios")
    parser.add_argument("--write-docs", action="store_true", help="rewrite docs/speed.md: slow")
    options = parser.parse_args()
    if options.plot and not find_spec("matplotlib"):
        parser.error("--plot needs matplotlib")
    if options.only and options.write_docs:
        parser.error("--write-docs needs every case, so it cannot go with --only")
    if not any(options.only in case for cases in CASES.values() for case in cases):
        parser.error(f"no case's name holds {options.only!r}")
    for path in filter(None, [options.json, options.plot]):
        if not path.parent.is_dir():
            parser.error(f"the folder of {path} does not exist")
    return options


def main() -> None:
    options, timings, absent = read_options(), [], set()
    warnings.simplefilter("ignore", af.AgingWarning)
    header, line = (
        ["Work", "agingfast", "Peer", "Peer's time", "Ratio"],
        "{:44}{:>10}  {:34}{:>11}  {}",
    )
    print(machine(), line.format(*header), sep="\n\n")
    for marker, cases in CASES.items():
        found = []
        for case in filter(lambda name: options.only in name, cases):
            for timing in timed(case, cases[case](), 2 if options.write_docs else 0.7, absent):
                print(line.format(*(x.replace("`", "") for x in timing.cells())), flush=True)
                found.append(timing)
        timings += found
        if options.write_docs:
            publish("speed.md", marker, table(header, (each.cells() for each in found)))
    if absent:
        print(f"\nSkipped, as not installed: {', '.join(sorted(absent))}.")
    if options.json:
        saved = {"machine": machine(), "skipped": sorted(absent)}
        options.json.write_text(
            json.dumps(saved | {"times": [x._asdict() for x in timings]}, indent=2)
        )
    if options.plot:
        save_plot(timings, options.plot)
    if options.write_docs:
        import hardware
        from speed_page import TABLES

        for marker, measure in ({"machine": machine} | TABLES).items():
            publish("speed.md", marker, measure())
        hardware.plot_scaling()


if __name__ == "__main__":
    main()
