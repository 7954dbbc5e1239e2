"""Plain, slow statements of each formula, in exact or 60-digit arithmetic.

They share no code and no algebra with the library. Times are read as the decimals that
they print as, so ties and tied sums are exact.
"""

import math
from fractions import Fraction
from itertools import combinations, permutations, product

import mpmath
import numpy as np
from mpmath import exp, mpf

mpmath.mp.dps = 60
DEFAULTS = {"nbul": {"j": 1, "s": 0.25}, "rnbul": {"s": 2}, "nbrul": {"s": 1.2, "beta": 1.65}}


def exact(time):
    return [Fraction(repr(float(t))) for t in time]


def real(x):
    return mpf(x.numerator) / x.denominator if isinstance(x, Fraction) else mpf(x)


class Sample:
    def __init__(self, time, event, scale=None):
        rows = sorted(zip(exact(time), map(int, event), strict=True), key=lambda r: (r[0], -r[1]))
        self.raw, self.d = [t for t, _ in rows], [d for _, d in rows]
        self.n, self.failures = len(rows), sum(self.d)
        theta = real(sum(self.raw)) / self.failures if scale is None else mpf(scale)
        self.z = [real(t) / theta for t in self.raw]
        self.gap = [b - a for a, b in zip([0, *self.z], self.z, strict=False)]
        self.p = [mpf(1)]  # p[i] is the curve after i units
        for i, d in enumerate(self.d):
            self.p.append(self.p[-1] * (mpf(self.n - i - 1) / (self.n - i)) ** d)
        n, failures = mpf(self.n), mpf(self.failures)
        self.k = 1 / (
            mpmath.sqrt(2 / mpmath.pi) * (4 / (3 * failures)) ** mpf("0.2") * failures / n
        )

    def curve_integral(self, degree, rate, power=1):
        """The integral of t^degree exp(-rate t) S^power, with the exponential tail."""
        edges, last = [0, *self.z], self.z[-1]
        body = sum(
            self.p[i] ** power * (area(degree, rate, edges[i + 1]) - area(degree, rate, edges[i]))
            for i in range(self.n)
        )
        faster = rate + power
        tail = exp(-rate * last) * (1 / faster if degree == 0 else last / faster + 1 / faster**2)
        return body + self.p[-1] ** power * tail

    def exposure(self, terms):
        return sum(c * area(p, r, z) for c, p, r in terms for z in self.z)

    def density_at_zero(self):
        mean = sum(self.z) / self.n
        sd = mpmath.sqrt(sum((z - mean) ** 2 for z in self.z) / (self.n - 1))
        h = (mpf(4) / (3 * self.n)) ** mpf("0.2") * sd
        return sum(mpmath.npdf(z / h) for z in self.z) / (self.n * h)


def area(degree, rate, upper):
    """The integral of t^degree exp(-rate t) from 0 to `upper`."""
    if rate == 0:
        return mpf(upper) ** (degree + 1) / (degree + 1)
    partial = sum((rate * upper) ** i / math.factorial(i) for i in range(degree + 1))
    return math.factorial(degree) / mpf(rate) ** (degree + 1) * (1 - exp(-rate * upper) * partial)


def parameters_of(test, given):
    merged = DEFAULTS.get(test, {}) | given
    return [mpf(merged.get(name, 0)) for name in ("j", "s", "beta")]


def rnbul_measure(s, mu, mu2, transform):
    return ((mu2 / (2 * s**2) + mu / s**3) * (transform - 1) + mu**2 / s**2) / mu**2


def nbrul_bracket(s, b, mu, at_s, at_b):
    products = (s * s - s * b) * at_b * at_s + (s * s * b - s * b * b) * mu * at_s
    return products + (s * b - s * s - b * b) * at_s + s * b * at_b + b * b - s * b


def plugin(test, time, event, **parameters):
    x, (j, s, b) = Sample(time, event), parameters_of(test, parameters)
    integral = x.curve_integral

    def transform(rate):
        return 1 - rate * integral(0, rate)

    if test == "nbu2":
        return integral(0, 1) - integral(1, 1) + transform(1) ** 2 - transform(1)
    if test == "nbul":
        return integral(0, s * (j + 1), j + 1) / j - integral(0, s) / (j * (j + 1))
    if test == "rnbul":
        return rnbul_measure(s, integral(0, 0), 2 * integral(1, 0), transform(s))
    if test == "nbrul":
        mu = integral(0, 0)
        return mpmath.sign(b - s) * nbrul_bracket(s, b, mu, transform(s), transform(b)) / mu
    r0 = sum(d * exp(-x.k * z) for z, d in zip(x.z, x.d, strict=True)) / x.exposure([(1, 0, x.k)])
    if test == "nbufr":
        return transform(1) - r0 * (1 - transform(1))
    return 1 / (1 + r0) - (1 - transform(1))


def weight_terms(test, x, parameters):
    """(c, p, r) for each term c t^p exp(-r t)."""
    j, s, b = parameters_of(test, parameters)
    if test == "nbu2":
        return [(mpf(1) / 2, 1, 1), (-mpf(1) / 4, 0, 1)]
    if test == "nbul":
        return [(1 / (j + 1), 0, s), (-1, 0, (j + 1) * (1 + s) - 1)]
    if test == "rnbul":
        return [(1 / (s * (1 + s)), 1, 0), (1 / s**2, 0, s), (-1 / s**2, 0, 0)]
    if test == "nbrul":
        sign = mpmath.sign(b - s)
        first = sign * b * b * s * (s * s - b * s - b - 1) / ((1 + b) * (1 + s))
        return [(first, 0, s), (sign * b * s * s / (1 + s), 0, b)]
    return [(1, 0, 1), (-x.exposure([(1, 0, 1)]) / x.exposure([(1, 0, x.k)]), 0, x.k)]


def score(test, time, event, terms=None, **parameters):
    x = Sample(time, event)
    terms = terms or weight_terms(test, x, parameters)
    squared = [(a[0] * b[0], a[1] + b[1], a[2] + b[2]) for a, b in product(terms, terms)]
    at_failures = sum(
        d * c * z**p * exp(-r * z) for z, d in zip(x.z, x.d, strict=True) for c, p, r in terms
    )
    w = x.exposure(terms)
    return (at_failures - w) / mpmath.sqrt(x.exposure(squared) - w**2 / x.failures)


def published(test, time, event, scale=None, k=None, **parameters):
    x, (j, s, b) = Sample(time, event, scale), parameters_of(test, parameters)
    return _complete_sum(test, x, j, s, b) if all(event) else _censored_sum(test, x, s, b, k)


def _complete_sum(test, x, j, s, b):
    n, mean, pairs = mpf(x.n), sum(x.z) / x.n, list(product(x.z, x.z))
    if test == "nbu2":
        return sum(u * exp(-u) + exp(-u - v) - exp(-u) for u, v in pairs) / (n * (n - 1))
    if test == "nbul":
        return sum(
            z
            * (((n - k + 1) / n) ** (j + 1) - ((n - k) / n) ** (j + 1))
            * exp(-s * (j + 1) * z)
            / j
            - z * exp(-s * z) / (j * (j + 1) * n)
            for k, z in enumerate(x.z, 1)
        )
    if test == "rnbul":
        terms = (
            (u * u / (2 * s * s) + u / s**3) * (exp(-s * v) - 1) + u * v / s**2 for u, v in pairs
        )
        return sum(terms) / (n * mean) ** 2
    if test == "nbrul":
        terms = (nbrul_bracket(s, b, u, exp(-s * v), exp(-b * u)) for u, v in pairs)
        return sum(terms) / (n * n * mean)
    f0 = x.density_at_zero()
    if test == "nbufr":
        return sum(exp(-z) - (1 - exp(-z)) * f0 for z in x.z) / n
    return sum(exp(-z * f0) + exp(-z) - 1 for z in x.z) / n


def _censored_sum(test, x, s, b, k):
    n, z, p, gap, units = x.n, x.z, x.p, x.gap, range(x.n)
    a = [exp(-z[i]) * gap[i] for i in units]
    v = [sum(p[i] * gap[i] for i in range(count)) for count in range(n + 1)]
    if test == "nbu2":
        total = sum(a[j] * v[j] for j in units)
        for i, j in product(units, units):
            reach = x.raw[i] + x.raw[j]
            count = sum(t <= reach for t in x.raw) if reach < x.raw[-1] else 0
            total += a[i] * a[j] * (p[i] * p[j] * sum(gap[:j]) - v[count])
        return total
    if test == "nbufr":
        k = min(k or math.isqrt(math.isqrt(n**3)), x.failures)

        def hazard(t):
            distances = sorted(abs(t - z[i]) for i in units if x.d[i])
            width = 2 * (distances[k - 1] or min(filter(None, distances)))
            kernel = (0.75 * max(0, 1 - ((t - z[i]) / width) ** 2) for i in units)
            return sum(x.d[i] * value / (n - i) for i, value in enumerate(kernel)) / width

        return sum((hazard(z[i]) - hazard(0)) * a[i] for i in units)
    if test == "nbafr":
        f0 = x.density_at_zero()
        return sum((exp(-z[i] * f0) - p[i]) * a[i] for i in units)

    def transform(rate):
        return sum(exp(-rate * z[i]) * (p[i - 1] - p[i]) for i in range(1, n))

    if test == "rnbul":
        return rnbul_measure(s, v[n], 2 * sum(z[i] * p[i] * gap[i] for i in units), transform(s))
    return nbrul_bracket(s, b, v[n], transform(s), transform(b)) / (sum(z) / n)


def classical(test, time, b=0.44):
    x = sorted(exact(time))
    n, total, ranks = len(x), sum(x), range(1, len(x) + 1)
    spacings = [(n - i + 1) * (x[i - 1] - (x[i - 2] if i > 1 else 0)) for i in ranks]

    def exceeds(first, second):
        return 1 if first > second else 0.5 if first == second else 0

    def combination(coefficients, values):
        return float(sum(c * value for c, value in zip(coefficients, values, strict=True)) / total)

    if test == "total_time_on_test":
        return float(sum(sum(spacings[:j]) for j in range(1, n)) / total)
    if test == "hollander_proschan_nbu":
        return sum(exceeds(c, a + b) for a, b, c in combinations(x, 3))
    if test == "deshpande":
        return sum(exceeds(u, exact([b])[0] * v) for u, v in permutations(x, 2)) / (n * (n - 1))
    if test == "epps_pulley":
        return math.sqrt(48 * n) * (sum(math.exp(-t * n / total) for t in x) / n - 0.5)
    if test == "cox_oakes":
        scaled, zeros = [float(t * n / total) for t in x if t], x.count(0)
        at_0 = zeros * (math.log(zeros / n) - 1) if zeros else 0
        return n + at_0 + sum((1 - y) * math.log(y) for y in scaled)
    if test == "kochar":
        shares = [1 - i / (n + 1) for i in ranks]
        return math.sqrt(108 * n / 17) * combination(
            [2 * v * (1 - math.log(v)) - 1 for v in shares], x
        )
    if test == "hollander_proschan_dmrl":
        c = [
            8 * i**3 - 24 * n * i**2 + 18 * n * n * i - 3 * n**3 + 3 * n * n - 3 * i * i + i
            for i in ranks
        ]
        return combination(c, x) / (6 * n**3)
    m = n + 1
    if test == "klefsjo_ifr":
        c = [m**3 * j - 3 * m * m * j * j + 2 * m * j**3 for j in ranks]
        return math.sqrt(7560 / n**7) * combination(c, spacings) / 6
    c = [
        2 * j**3 - 3 * j * j + j * (1 - 3 * n - 3 * n * n) + 2 * n + 3 * n * n + n**3 for j in ranks
    ]
    return math.sqrt(210 / n**5) * combination(c, spacings) / 6


def exposure_shares(time, event, entry, strata):
    """Each failure's share of its stratum's exposure, but for one that ends it."""
    shares = []
    for stratum in set(strata):
        units = [
            (t, d, e) for t, d, e, s in zip(time, event, entry, strata, strict=True) if s == stratum
        ]

        def exposure(age, units=units):
            return sum(max(min(t, age) - e, 0) for t, _, e in units)

        whole = exposure(np.inf)
        own = sorted(exposure(t) / whole for t, d, _ in units if d and whole)
        shares += own[:-1] if own and own[-1] == 1 else own
    return np.array(shares)
