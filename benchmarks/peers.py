"""What a skilled NumPy or Numba user would write: O(n), few temporaries, no validation."""

import math

import numba
import numpy as np

from agingfast._types import Flags, Floats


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


def nbu2(x: Floats) -> float:
    total = x.sum()
    e = _exp(x, -len(x) / total)
    transform = e.mean()
    return x @ e / total + transform**2 - transform


def nbu2_rows(x: Floats) -> Floats:
    n, total = x.shape[1], np.einsum("ij->i", x)
    e = x * (-n / total)[:, None]
    np.exp(e, out=e)
    transform = np.einsum("ij->i", e) / n
    return np.einsum("ij,ij->i", x, e) / total + transform**2 - transform


@numba.njit(fastmath=True)
def nbu2_numba(x: Floats) -> float:
    factor = len(x) / x.sum()
    transform = tilted = 0.0
    for time in x:
        e = math.exp(-time * factor)
        transform += e
        tilted += time * e
    transform /= len(x)
    return tilted * factor / len(x) + transform**2 - transform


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
    transform, at_origin = _exp(x, factor).mean(), _exp(x, k * factor).mean()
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
    return (second / (2 * s**2) + 1 / s**3) * (_exp(x, -s / mean).mean() - 1) + 1 / s**2


def nbrul(x: Floats, s: float = 1.2, b: float = 1.65) -> float:
    mean = x.mean()
    at_s, at_b = _exp(x, -s / mean).mean() - 1, _exp(x, -b / mean).mean() - 1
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
    e = _exp(time, -factor)
    flags, te = event.astype(float), time * e
    at_failures = flags @ te * factor / 2 - flags @ e / 4
    integral = (n - e.sum()) / 4 - te.sum() * factor / 2
    square = (n - e @ e) / 32 - te @ te * factor**2 / 8
    return _z(at_failures, integral, square, failures)


def _two_rate_score(time: Floats, event: Flags, a: float, b: float, ratio: float | None) -> Floats:
    """For w = exp(-a t) + ratio exp(-b t); no ratio means the one that makes int w Y zero."""
    n, failures = len(time), np.count_nonzero(event)
    factor = -failures / time.sum()
    first, second, flags = _exp(time, a * factor), _exp(time, b * factor), event.astype(float)
    areas = (n - first.sum()) / a, (n - second.sum()) / b
    ratio = -areas[0] / areas[1] if ratio is None else ratio
    square = (n - first @ first) / (2 * a) + 2 * ratio * (n - first @ second) / (a + b)
    square += ratio**2 * (n - second @ second) / (2 * b)
    at_failures = flags @ first + ratio * (flags @ second)
    return _z(at_failures, areas[0] + ratio * areas[1], square, failures)


def nbul_score(time: Floats, event: Flags) -> Floats:
    return _two_rate_score(time, event, 0.25, 1.5, -2)


def nbufr_score(time: Floats, event: Flags) -> Floats:
    return _two_rate_score(time, event, 1, _kernel_rate(np.count_nonzero(event), len(time)), None)


nbafr_score = nbufr_score


def nbrul_score(time: Floats, event: Flags, s: float = 1.2, b: float = 1.65) -> Floats:
    return -_two_rate_score(time, event, s, b, s * (1 + b) / (b * (s * s - b * s - b - 1)))


def rnbul_score(time: Floats, event: Flags, s: float = 2) -> Floats:
    n, failures = len(time), np.count_nonzero(event)
    z = time * (failures / time.sum())
    e, flags, slope = _exp(z, -s), event.astype(float), s / (1 + s)
    area, squares = (n - e.sum()) / s, z * z
    square = slope**2 * (squares @ z) / 3 + 2 * slope * (area - z @ e) / s + (n - e @ e) / (2 * s)
    return _z(slope * (flags @ z) + flags @ e, slope * squares.sum() / 2 + area, square, failures)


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
