"""Times work just under each limit, with a cap on memory: python benchmarks/limits.py (Linux)"""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

from reporting import publish, table
from timing import censored, complete, duration

import agingfast as af

CAP = 12 * 2**30
PUBLISHED, DIRECT = {"form": "published"}, {"form": "published", "algorithm": "direct"}
# The work, as a function of its size, and a size that is within 2% of being refused.
WORK: dict[str, tuple[Callable[[int], object], int]] = {
    "the exact count of `hollander_proschan_nbu`, n = {:,}": (
        lambda n: af.statistic("hollander_proschan_nbu", complete((1, n))),
        199_000,
    ),
    "the censored published `nbu2` statistic, n = {:,}": (
        lambda n: af.statistic("nbu2", *censored(n), **PUBLISHED),
        199_000,
    ),
    "its p-value, n = {:,}": (lambda n: af.nbu2(*censored(n), **PUBLISHED), 1990),
    'that by `"fft"`, n = {:,}': (
        lambda n: af.nbu2(*censored(n), **PUBLISHED, algorithm="fft"),
        62_000,
    ),
    'the statistic by `"direct"`, n = {:,}': (
        lambda n: af.statistic("nbu2", *censored(n), **DIRECT),
        2700,
    ),
    'the `"direct"` pair sum of `nbrul`, n = {:,}': (
        lambda n: af.statistic("nbrul", complete(n), **DIRECT),
        141_000,
    ),
    "the censored published `nbufr` p-value, n = {:,}": (
        lambda n: af.nbufr(*censored(n), **PUBLISHED),
        7700,
    ),
    "the censored plugin `nbu2` p-value, n = {:,}": (
        lambda n: af.nbu2(*censored(n), form="plugin"),
        118_000,
    ),
    '`kochar(method="exact")`, n = {:,}': (
        lambda n: af.kochar(complete(n), method="exact"),
        199_000,
    ),
    "{:,} counted units spread over their steps": (
        lambda n: af.nbul(
            [1, 2, 3, 4], weights=[n // 2, n // 4, n // 8, n // 8], resolution=1, form="plugin"
        ),
        49_600_000,
    ),
    "two replicates of `deshpande`, n = {:,}": (
        lambda n: af.null_distribution("deshpande", n, n_resamples=2),
        49_600_000,
    ),
    "`nbu2`, n = 10, with {:,} replicates": (
        lambda m: af.nbu2(complete(10), n_resamples=m),
        990_000_000,
    ),
    "`screen`, n = 50, with {:,} replicates": (
        lambda m: af.screen(complete(50), n_resamples=m),
        990_000,
    ),
}


def measure(name: str) -> list[str]:
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    work, size = WORK[name]
    try:
        work(round(1.02 * size))
    except ValueError:
        started = time.process_time()
        work(size)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
        return [name.format(size), duration(time.process_time() - started), f"{peak / 1e9:.1f} GB"]
    raise SystemExit(f"not at a limit: {name}")


def main() -> None:
    rows = []
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for row in pool.map(measure, WORK):
            print(*row, file=sys.stderr)
            rows.append(row)
    publish("speed.md", "limits", table(["Work", "Time", "Peak memory"], rows))


if __name__ == "__main__":
    main()
