"""The cases of the benchmark, for `speed.py` and for asv. They use only the public API.

A case makes its data when it is asked for, and a peer imports its package when it is called.
"""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import peers
from reporting import PAPER_TESTS
from scipy import stats
from timing import censored, complete

import agingfast as af


class Peer(NamedTuple):
    """`needs` names a package that may be absent. A yardstick does other work than we do."""

    name: str
    call: Callable[[], Any]
    needs: str | None = None
    is_yardstick: bool = False


class Race(NamedTuple):
    call: Callable[[], Any]
    peers: list[Peer]
    tolerance: float = 1e-9


def _numba(function: str, *data: Any) -> Peer:
    return Peer("Numba", lambda: getattr(import_module("numba_peers"), function)(*data), "numba")


def _lifelines(name: str, fit: Callable[[Any], Any], is_yardstick: bool = False) -> Peer:
    return Peer(name, lambda: fit(import_module("lifelines")), "lifelines", is_yardstick)


def streaming(test: str, is_censored: bool) -> Race:
    data = censored(10**6) if is_censored else (complete(10**6),)
    name, form = (f"{test}_score", "score") if is_censored else (test, "plugin")
    found = [Peer("tuned NumPy", partial(getattr(peers, name), *data))]
    found += [_numba("nbu2", *data)] * (name == "nbu2")
    # Censored rnbul checks its direction on binned ages, and takes its score from them too.
    tolerance = 1e-5 if name == "rnbul_score" else 1e-9
    return Race(lambda: getattr(af, test)(*data, form=form).statistic, found, tolerance)


def scipy_pvalue(x: Any, batch: int | None = None) -> float:
    draw = np.random.default_rng(0).standard_exponential
    return stats.monte_carlo_test(
        x, draw, peers.nbu2_expression, n_resamples=10**5, alternative="greater", batch=batch
    ).pvalue


def simulation() -> Race:
    x, fresh_seed = complete(100), count(1)
    batched = Peer("`monte_carlo_test`, `batch=1000`", partial(scipy_pvalue, x, 1000))
    return Race(
        lambda: af.nbu2(x, n_resamples=10**5, rng=next(fresh_seed)).pvalue, [batched], 0.012
    )


def censored_simulation() -> Race:
    data = censored(100)
    peer = Peer("vectorised NumPy", partial(peers.censored_pvalue, *data))
    return Race(lambda: af.nbu2(*data).pvalue, [peer], 0.03)


def kaplan_meier() -> Race:
    time, event = censored(10**6)
    units = stats.CensoredData.right_censored(time, ~event)
    found = [
        Peer("`scipy.stats.ecdf`", lambda: stats.ecdf(units).sf.evaluate(100.0)),
        _lifelines("lifelines", lambda x: x.KaplanMeierFitter().fit(time, event).predict(100.0)),
    ]
    # The peers do not merge times within 1e-12.
    return Race(lambda: af.kaplan_meier(time, event).evaluate(100.0), found, 1e-5)


def weibull_shape() -> Race:
    data = censored(10**6)
    found = [
        Peer("four NumPy Newton steps", partial(peers.weibull_newton, *data)),
        _lifelines("lifelines", lambda x: x.WeibullFitter().fit(*data).rho_),
    ]
    return Race(lambda: af.weibull_shape(*data).shape, found, 1e-4)


def triple_sum() -> Race:
    data = censored(5000)
    peer = Peer("NumPy prefix sums", partial(peers.nbu2_triple_sum, *data))
    return Race(partial(af.statistic, "nbu2", *data, form="published"), [peer])


def deshpande() -> Race:
    x = complete(10**5)
    peer = Peer("NumPy's `searchsorted`", partial(peers.deshpande, x))
    return Race(partial(af.statistic, "deshpande", x), [peer])


def hollander_proschan(n: int) -> Race:
    x, test = complete(n), "hollander_proschan_nbu"
    return Race(partial(af.statistic, test, x), [_numba(test, x)], 1e-7 * n**3 * (n > 2000))


def many_statistics() -> Race:
    rows = complete((10**4, 50))
    peer = Peer("tuned NumPy", partial(peers.nbu2_rows, rows))
    return Race(partial(af.statistic, "nbu2", rows), [peer])


def many_pvalues(test: str) -> Race:
    rows = complete((10**4, 50))
    peer = Peer("their statistics", partial(af.statistic, test, rows), is_yardstick=True)
    return Race(partial(getattr(af, test), rows, axis=-1), [peer])


def many_censored() -> Race:
    time, event = (column.reshape(-1, 50) for column in censored(500_000))
    peer = Peer("`np.sort` of the times", partial(np.sort, time), is_yardstick=True)
    return Race(partial(af.nbu2, time, event, axis=-1, form="exposure"), [peer])


def one_statistic(test: str, line: Callable[..., Any], is_censored: bool = False) -> Race:
    data = censored(50) if is_censored else (complete(50),)
    return Race(partial(af.statistic, test, *data), [Peer("a line of NumPy", partial(line, *data))])


def shapiro() -> Peer:
    return Peer("`scipy.stats.shapiro`", partial(stats.shapiro, complete(50)), is_yardstick=True)


def one_test(is_censored: bool, ages: bool) -> Race:
    """A finding costs more, since it sets off a search for heaps in the times."""
    time, *event = censored(50) if is_censored else (complete(50),)
    options = {"form": "exposure"} if is_censored else {}
    return Race(partial(af.nbu2, time**0.6 if ages else time, *event, **options), [shapiro()])


# By the table of docs/speed.md that they go in.
CASES: dict[str, dict[str, Callable[[], Race]]] = {
    "peers": {
        **{
            f"{test}, {kind}, n = 1e6": partial(streaming, test, kind == "censored")
            for test in PAPER_TESTS
            for kind in ("complete", "censored")
        },
        "simulated p-value, n = 100, 1e5 replicates": simulation,
        "simulated p-value, censored, n = 100": censored_simulation,
        "Kaplan-Meier, n = 1e6": kaplan_meier,
        "weibull_shape, censored, n = 1e6": weibull_shape,
        "censored NBU(2) triple sum, n = 5,000": triple_sum,
        "deshpande, n = 1e5": deshpande,
        "hollander_proschan_nbu, n = 1,000": partial(hollander_proschan, 1000),
        "hollander_proschan_nbu, n = 10,000": partial(hollander_proschan, 10_000),
    },
    "many": {
        "nbu2's statistics": many_statistics,
        "nbu2's p-values": partial(many_pvalues, "nbu2"),
        "kochar's exact p-values": partial(many_pvalues, "kochar"),
        "nbu2's p-values, censored, exposure form": many_censored,
    },
    "small": {
        "nbu2's statistic": partial(one_statistic, "nbu2", peers.nbu2_expression),
        "nbu2's statistic, censored": partial(
            one_statistic, "nbu2", peers.nbu2_score_expression, is_censored=True
        ),
        "moran's statistic": partial(one_statistic, "moran", peers.moran_expression),
        "nbu2": partial(one_test, False, False),
        "nbu2, with a finding": partial(one_test, False, True),
        "nbu2, censored, exposure form": partial(one_test, True, False),
        "nbu2, censored, exposure form, a finding": partial(one_test, True, True),
    },
}
