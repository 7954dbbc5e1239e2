"""What a skilled NumPy user would write: O(n), in blocks that fit the cache, with no validation."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats, Flags = NDArray[np.float64], NDArray[np.bool_]
BLOCK = 1 << 14


def _in_blocks(sums: Callable[..., tuple], *columns: np.ndarray) -> Floats:
    starts = range(0, len(columns[0]), BLOCK)
    return np.sum([sums(*(x[at : at + BLOCK] for x in columns)) for at in starts], axis=0)


def _transforms(x: Floats, *factors: float) -> Floats:
    return _in_blocks(lambda part: [_exp(part, each).sum() for each in factors], x) / len(x)


def _exp(x: Floats, factor: float) -> Floats:
    out = x * factor
    return np.exp(out, out=out)


def _kernel_rate(failures: int, n: int) -> float:
    return n / (math.sqrt(2 / math.pi) * (4 / (3 * failures)) ** 0.2 * failures)


def nbu2_expression(x: Floats, axis: int = -1) -> Floats:
    """The formula as one would type it."""
    z = x / x.mean(axis, keepdims=True)
    e = np.exp(-z)
    transform = e.mean(axis)
    return (z * e).mean(axis) + transform**2 - transform


def moran_expression(x: Floats) -> float:
    return np.euler_gamma + np.log(x / x.mean()).mean()


def nbu2(x: Floats) -> float:
    total = x.sum()

    def sums(part: Floats) -> tuple[float, float]:
        e = _exp(part, -len(x) / total)
        return e.sum() / len(x), part @ e / total

    transform, tilted = _in_blocks(sums, x)
    return tilted + transform**2 - transform


def nbu2_rows(rows: Floats) -> Floats:
    def block(x: Floats) -> Floats:
        n, total = x.shape[1], np.einsum("ij->i", x)
        e = x * (-n / total)[:, None]
        np.exp(e, out=e)
        transform = np.einsum("ij->i", e) / n
        return np.einsum("ij,ij->i", x, e) / total + transform**2 - transform

    step = 2 * BLOCK // rows.shape[1]
    return np.concatenate([block(rows[at : at + step]) for at in range(0, len(rows), step)])


def nbul(x: Floats, s: float = 0.25) -> float:
    """At j = 1, where the jumps of S^2 are linear in the rank."""
    n = len(x)
    e = np.sort(x)
    e *= -s / x.mean()
    np.exp(e, out=e)
    area = (1 - e.mean()) / s
    e *= e
    return (1 - e @ np.arange(2.0 * n - 1, 0, -2) / n**2) / (2 * s) - area / 2


def _transform_and_initial_rate(x: Floats) -> tuple[float, float]:
    factor, k = -1 / x.mean(), _kernel_rate(len(x), len(x))
    transform, at_origin = _transforms(x, factor, k * factor)
    return transform, k * at_origin / (1 - at_origin)


def nbufr(x: Floats) -> float:
    transform, rate = _transform_and_initial_rate(x)
    return transform - rate * (1 - transform)


def nbafr(x: Floats) -> float:
    transform, rate = _transform_and_initial_rate(x)
    return 1 / (1 + rate) - 1 + transform


def rnbul(x: Floats, s: float = 2) -> float:
    mean = x.mean()
    second = x @ x / len(x) / mean**2
    return (second / (2 * s**2) + 1 / s**3) * (_transforms(x, -s / mean)[0] - 1) + 1 / s**2


def nbrul(x: Floats, s: float = 1.2, b: float = 1.65) -> float:
    mean = x.mean()
    at_s, at_b = _transforms(x, -s / mean, -b / mean) - 1
    return s * (s - b) * (at_s * at_b + b * (1 + at_s)) - b * b * at_s + s * s * at_b


def _z(at_failures: Floats, integral: Floats, square: Floats, failures: Floats) -> Floats:
    return (at_failures - integral) / np.sqrt(square - integral**2 / failures)


def nbu2_score_expression(time: Floats, event: Flags) -> Floats:
    """The formula as one would type it, along the last axis."""
    failures = event.sum(-1)
    z = time * (failures / time.sum(-1))[..., None]
    e = np.exp(-z)
    at_failures = (event * (z / 2 - 0.25) * e).sum(-1)
    integral = (0.25 - (z / 2 + 0.25) * e).sum(-1)
    square = (1 / 32 - (z * z / 8 + 1 / 32) * e * e).sum(-1)
    return _z(at_failures, integral, square, failures)


def nbu2_score(time: Floats, event: Flags) -> Floats:
    n, failures = len(time), np.count_nonzero(event)
    factor = failures / time.sum()

    def sums(time: Floats, event: Flags) -> tuple[float, ...]:
        e = _exp(time, -factor)
        flags, te = event.astype(float), time * e
        return (
            flags @ te * factor / 2 - flags @ e / 4,
            e.sum() / 4 + te.sum() * factor / 2,
            e @ e / 32 + te @ te * factor**2 / 8,
        )

    at_failures, beyond, squared_beyond = _in_blocks(sums, time, event)
    integral, square = n / 4 - beyond, n / 32 - squared_beyond
    return _z(at_failures, integral, square, failures)


def _two_rate_score(time: Floats, event: Flags, a: float, b: float, ratio: float | None) -> Floats:
    """For w = exp(-a t) + ratio exp(-b t); no ratio means the one that makes int w Y zero."""
    n, failures = len(time), np.count_nonzero(event)
    factor = -failures / time.sum()

    def sums(time: Floats, event: Flags) -> tuple[float, ...]:
        x, y, flags = _exp(time, a * factor), _exp(time, b * factor), event.astype(float)
        return x.sum(), y.sum(), x @ x, x @ y, y @ y, flags @ x, flags @ y

    x, y, xx, xy, yy, failed_x, failed_y = _in_blocks(sums, time, event)
    areas = (n - x) / a, (n - y) / b
    ratio = -areas[0] / areas[1] if ratio is None else ratio
    square = (n - xx) / (2 * a) + 2 * ratio * (n - xy) / (a + b) + ratio**2 * (n - yy) / (2 * b)
    at_failures = failed_x + ratio * failed_y
    return _z(at_failures, areas[0] + ratio * areas[1], square, failures)


def nbul_score(time: Floats, event: Flags) -> Floats:
    return _two_rate_score(time, event, 0.25, 1.5, -2)


def nbufr_score(time: Floats, event: Flags) -> Floats:
    return _two_rate_score(time, event, 1, _kernel_rate(np.count_nonzero(event), len(time)), None)


nbafr_score = nbufr_score


def nbrul_score(time: Floats, event: Flags, s: float = 1.2, b: float = 1.65) -> Floats:
    return -_two_rate_score(time, event, s, b, s * (1 + b) / (b * (s * s - b * s - b - 1)))


def rnbul_score(time: Floats, event: Flags, s: float = 2) -> Floats:
    failures, slope = np.count_nonzero(event), s / (1 + s)
    factor = failures / time.sum()

    def sums(time: Floats, event: Flags) -> tuple[float, ...]:
        n, z = len(time), time * factor
        e, flags = _exp(z, -s), event.astype(float)
        area, squares = (n - e.sum()) / s, z * z
        square = slope**2 * (squares @ z) / 3 + 2 * slope * (area - z @ e) / s
        square += (n - e @ e) / (2 * s)
        return slope * (flags @ z) + flags @ e, slope * squares.sum() / 2 + area, square

    return _z(*_in_blocks(sums, time, event), failures)


def censored_pvalue(time: Floats, event: Flags, replicates: int = 9999) -> float:
    """The simulated p-value of the NBU(2) score, for untied times."""
    rng, order = np.random.default_rng(0), np.argsort(time)
    z, event = time[order] * event.sum() / time.sum(), event[order]
    level = np.cumprod(1 - ~event / np.arange(len(z), 0, -1))
    limits = np.tile(z, (replicates, 1))
    draws = rng.random((replicates, event.sum())) * -level[event]
    limits[:, event] = np.append(z[~event], np.inf)[np.searchsorted(-level[~event], draws)]
    lifetimes = rng.standard_exponential(limits.shape)
    null = nbu2_score_expression(np.minimum(lifetimes, limits), lifetimes <= limits)
    return (1 + np.count_nonzero(null >= nbu2_score_expression(z, event))) / (1 + replicates)


def nbu2_triple_sum(time: Floats, event: Flags) -> float:
    """Prefix sums and searchsorted over blocks of one triangle, for untied times."""
    order, n = np.argsort(time), len(time)
    z = time[order] * event.sum() / time.sum()
    before = np.append(1, np.cumprod(1 - event[order] / np.arange(n, 0, -1))[:-1])
    gaps = np.diff(z, prepend=0)
    a, area = np.exp(-z) * gaps, np.append(0, np.cumsum(before * gaps))
    total = (a @ before) * (a * before @ (z - gaps)) + a @ area[:-1]
    area[n] = 0
    for start in range(0, n, 50):
        rows = slice(start, start + 50)
        terms = a[rows] @ area[np.searchsorted(z, z[rows, None] + z[start:], "right")] * a[start:]
        total -= terms[:50].sum() + 2 * terms[50:].sum()
    return total


def weibull_newton(time: Floats, event: Flags) -> float:
    """Four Newton steps on the profile likelihood of the shape, with no interval."""
    x = np.log(time)
    squares, mean, shape = x * x, x @ event / np.count_nonzero(event), 1.0
    for _ in range(4):
        powers = _exp(x, shape)
        total = powers.sum()
        first, second = powers @ x / total, powers @ squares / total
        shape += (1 / shape + mean - first) / (1 / shape**2 + second - first**2)
    return shape


def weibull_regression(time: Floats, event: Flags, covariates: Floats) -> Floats:
    """The coefficients and the shape, with no interval.

    Newton's method starts on some of the rows, and takes all of them in blocks that fit the cache.
    """

    def fit(start: Floats, rows: slice) -> Floats:
        logs, flags, x = np.log(time[rows]), event[rows], covariates[rows]
        failures, block = np.count_nonzero(flags), np.ones((len(start), 8192))
        observed = np.concatenate([[failures], flags @ x, [flags @ logs]])
        while True:
            sums = np.zeros((len(start), len(start)))
            for at in range(0, len(logs), 8192):
                terms = block[:, : len(logs) - at]
                terms[1:-1], terms[-1] = x[at : at + 8192].T, logs[at : at + 8192]
                sums += terms * np.exp(start @ terms) @ terms.T
            score = observed - sums[0]
            score[-1] += failures / start[-1]
            sums[-1, -1] += failures / start[-1] ** 2
            step = np.linalg.solve(sums, score)
            start = start + step
            if np.abs(step).max() < 1e-3:
                return start

    first = np.zeros(covariates.shape[1] + 2)
    first[[0, -1]] = math.log(np.count_nonzero(event) / time.sum()), 1
    return fit(fit(first, slice(None, None, 1 + len(time) // 30_000)), slice(None))[1:]


def deshpande(x: Floats, b: float = 0.44) -> float:
    """For untied times."""
    x, n = np.sort(x), len(x)
    return (n * n - np.searchsorted(x, b * x, "right").sum() - n) / (n * (n - 1))
