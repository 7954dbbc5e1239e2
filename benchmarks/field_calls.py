"""The calls that people make on field data, beside a peer or beside one plain test."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path

import lifelines
import numpy as np
import pandas as pd
import peers
from against_peers import Peer, Race, scipy_pvalue
from reporting import table
from scipy import stats
from timing import best_times, censored, complete, duration

import agingfast as af

SCREENED_SIZES = (10, 30, 50, 51, 300, 2000, 10**4, 10**5, 500_000, 10**6)


def races() -> Iterator[Race]:
    time, event = censored(10**6)
    groups = np.arange(10**6) % 10_000
    frame = pd.DataFrame({"time": time, "event": event, "group": groups})

    def pandas_complete() -> object:
        return frame.groupby("group")["time"].agg(lambda x: peers.nbu2(x.to_numpy()))

    def pandas_censored() -> object:
        columns = frame.groupby("group")[["time", "event"]]
        return columns.apply(
            lambda x: peers.nbu2_score(x["time"].to_numpy(), x["event"].to_numpy())
        )

    for kind, data, peer in (
        ("complete", (time,), pandas_complete),
        ("censored", (time, event), pandas_censored),
    ):
        yield Race(
            f"`by_group`, 10,000 groups of 100, {kind}",
            partial(af.by_group, "nbu2", *data, groups=groups),
            [Peer("pandas, the statistic alone", peer, comparable=False)],
        )
    units = stats.CensoredData.right_censored(time, ~event)
    yield Race(
        "`weibull_shape`, censored, n = 1e6",
        lambda: af.weibull_shape(time, event).shape,
        [
            Peer("four NumPy Newton steps", partial(peers.weibull_newton, time, event)),
            Peer("`weibull_min.fit`", lambda: stats.weibull_min.fit(units, floc=0)[0]),
            Peer("lifelines", lambda: lifelines.WeibullFitter().fit(time, event).rho_),
        ],
        tolerance=1e-4,
    )
    entry = time * np.random.default_rng(3).uniform(-0.5, 0.8, len(time)).clip(0)
    yield Race(
        "Kaplan-Meier with entry, n = 1e6",
        lambda: af.kaplan_meier(time, event, entry=entry).evaluate(100.0),
        [
            Peer(
                "lifelines",
                lambda: lifelines.KaplanMeierFitter().fit(time, event, entry=entry).predict(100.0),
            )
        ],
        tolerance=1e-5,
    )


def beside_one_test() -> str:
    time, event = censored(10**7)
    narrow = time.astype(np.float32), event.astype(np.int64)
    calls: dict[str, Callable[[], object]] = {
        "`nbu2`": partial(af.nbu2, time, event),
        "`nbu2`, float32 times and int64 flags": partial(af.nbu2, *narrow),
        "`nbu2` with `resolution`": partial(
            af.nbu2, np.ceil(time), event, resolution=1, rounding="up"
        ),
        "`screen`, with its shape and Weibull fit": partial(af.screen, time, event),
        "`summarize`": partial(af.summarize, time, event),
    }
    times = best_times(*calls.values(), budget=12)
    rows = (
        [work, duration(x), f"{x / times[0]:.1f}"] for work, x in zip(calls, times, strict=True)
    )
    return table(["Call on 1e7 censored rows", "Time", "Times one `nbu2`"], rows)


def screens() -> str:
    fresh_seed, rows = count(1), []
    peer = partial(scipy_pvalue, complete(100))

    def uncached(*data: object) -> object:
        return af.screen(*data, rng=next(fresh_seed))

    for n in SCREENED_SIZES:
        *ours, theirs = best_times(
            partial(uncached, complete(n)), partial(uncached, *censored(n)), peer
        )
        rows.append([f"{n:,}", *(f"{duration(x)} ({x / theirs:.2f})" for x in ours)])
    return table(["n", "Complete", "Censored"], rows)


def command_line() -> str:
    rows = []
    for n in (10**6, 10**7):
        with tempfile.TemporaryDirectory() as folder:
            path, (time, event) = Path(folder) / "units.csv", censored(n)
            pd.DataFrame({"time": time.round(4), "event": event * 1}).to_csv(path, index=False)
            ours, process, call = best_times(
                partial(subprocess.check_output, [sys.executable, "-m", "agingfast", "test", path]),
                partial(
                    subprocess.check_output,
                    [
                        sys.executable,
                        "-c",
                        "import pandas, sys; pandas.read_csv(sys.argv[1])",
                        path,
                    ],
                ),
                partial(pd.read_csv, path),
            )
        shown = (f"{duration(x)} ({ours / x:.1f})" for x in (process, call))
        rows.append([f"{n:,}", duration(ours), *shown])
    return table(
        ["Rows", "`agingfast test`", "A process that calls `read_csv`", "That call alone"], rows
    )
