"""Each public call beside its peers, after checking that they give the same answer."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import lifelines
import numpy as np
import peers
from reporting import PAPER_TESTS, table
from scipy import stats
from timing import best_times, censored, complete, duration

import agingfast as af


class Peer(NamedTuple):
    name: str
    call: Callable[[], Any]
    comparable: bool = True


class Race(NamedTuple):
    work: str
    call: Callable[[], Any]
    peers: list[Peer]
    tolerance: float = 1e-9


def _statistic(test: str, *data: Any, form: str = "auto") -> Callable[[], float]:
    return lambda: getattr(af, test)(*data, form=form).statistic


def streaming_races() -> Iterator[Race]:
    x, data = complete(10**6), censored(10**6)
    yield Race(
        "nbu2, complete, n = 1e6",
        _statistic("nbu2", x),
        [
            Peer("NumPy expression", partial(peers.nbu2_expression, x)),
            Peer("NumPy, in place", partial(peers.nbu2, x)),
            Peer("Numba", partial(peers.nbu2_numba, x)),
        ],
    )
    yield Race(
        "nbu2, censored, n = 1e6",
        _statistic("nbu2", *data),
        [
            Peer("NumPy expression", partial(peers.nbu2_score_expression, *data)),
            Peer("NumPy, in place", partial(peers.nbu2_score, *data)),
        ],
    )
    for test in PAPER_TESTS[1:]:
        peer = Peer("NumPy, in place", partial(getattr(peers, test), x))
        yield Race(f"{test}, complete, n = 1e6", _statistic(test, x), [peer])
        peer = Peer("NumPy, in place", partial(getattr(peers, f"{test}_score"), *data))
        yield Race(f"{test}, censored, n = 1e6", _statistic(test, *data, form="score"), [peer])


def scipy_pvalue(x: Any, batch: int | None = None) -> float:
    draw = np.random.default_rng(0).standard_exponential
    return stats.monte_carlo_test(
        x, draw, peers.nbu2_expression, n_resamples=10**5, alternative="greater", batch=batch
    ).pvalue


def simulation_races() -> Iterator[Race]:
    x, data, fresh_seed = complete(100), censored(100), count(1)

    def uncached(workers: int) -> float:
        return af.nbu2(x, n_resamples=10**5, rng=next(fresh_seed), workers=workers).pvalue

    for workers, work in (
        (1, "Monte Carlo p-value, n = 100, 1e5 replicates"),
        (2, "the same on two threads"),
    ):
        plain = Peer("`monte_carlo_test`", partial(scipy_pvalue, x))
        batched = Peer("the same, `batch=1000`", partial(scipy_pvalue, x, 1000))
        yield Race(work, partial(uncached, workers), [plain, batched], tolerance=0.012)
    yield Race(
        "censored Monte Carlo p-value, n = 100",
        lambda: af.nbu2(*data).pvalue,
        [Peer("vectorised NumPy", partial(peers.censored_pvalue, *data))],
        tolerance=0.03,
    )


def other_races() -> Iterator[Race]:
    time, event = censored(10**6)

    def with_scipy() -> Any:
        return (
            stats.ecdf(stats.CensoredData.right_censored(time, ~event)).sf.probabilities[:-1].mean()
        )

    def with_lifelines() -> Any:
        return lifelines.KaplanMeierFitter().fit(time, event).survival_function_.values[1:-1].mean()

    yield Race(
        "Kaplan-Meier, n = 1e6",
        lambda: af.kaplan_meier(time, event).survival[:-1].mean(),
        [Peer("`scipy.stats.ecdf`", with_scipy), Peer("lifelines", with_lifelines)],
        tolerance=1e-5,  # the peers do not merge times within 1e-12
    )
    for n in (5000, 1000):
        data = censored(n)
        published = partial(af.statistic, "nbu2", *data, form="published")
        prefix_sums = Peer("NumPy prefix sums", partial(peers.nbu2_triple_sum, *data))
        literal = Peer('`algorithm="direct"`', partial(published, algorithm="direct"))
        work = f"censored NBU(2) triple sum, n = {n}"
        yield Race(work, published, [prefix_sums if n == 5000 else literal])
    rows = complete((10**5, 50))
    yield Race(
        "`statistic` on a 1e5 x 50 array",
        partial(af.statistic, "nbu2", rows),
        [
            Peer("NumPy along the axis", partial(peers.nbu2_expression, rows)),
            Peer("NumPy, in place", partial(peers.nbu2_rows, rows)),
        ],
    )
    yield Race(
        "one asymptotic call, n = 50",
        partial(af.nbu2, rows[0], method="asymptotic"),
        [Peer("`scipy.stats.shapiro`", partial(stats.shapiro, rows[0]), comparable=False)],
    )


def run(races: list[Race]) -> str:
    rows = []
    for race in races:
        for peer in race.peers:
            if peer.comparable:
                np.testing.assert_allclose(
                    race.call(), peer.call(), 1e-9, race.tolerance, err_msg=race.work
                )
        ours, *theirs = best_times(race.call, *(peer.call for peer in race.peers))
        for index, (peer, seconds) in enumerate(zip(race.peers, theirs, strict=True)):
            own = ["", ""] if index else [race.work, duration(ours)]
            rows.append([*own, peer.name, duration(seconds), f"{seconds / ours:.1f}x"])
    return table(["Work", "agingfast", "Peer", "Peer's time", "Ratio"], rows)
