"""Every table and example of the five papers, recomputed: python benchmarks/reproduction.py"""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import printed_powers as powers
import printed_quantiles as quantiles
from reporting import PAPER_TESTS, publish, table

import agingfast as af
from agingfast._statistics.catalogue import find_test

FAMILIES = ("lfr", "makeham", "weibull", "gamma")
K_STAR = "total_time_on_test"
# No paper states how it censored, so its censored power tables get one plausible law.
CENSORED = {"censoring": 0.25, "n_resamples": 1000, "null_resamples": 499}
UNSTATED = "The paper does not state its censoring."
Row = tuple[str, float, float | None, float, str]


def numbers(rows: list[Row]) -> str:
    """Each row: a label, the printed and computed values, a relative tolerance, and a reason."""
    lines = []
    for label, printed, computed, tolerance, reason in rows:
        same = computed is not None and math.isclose(printed, computed, rel_tol=tolerance)
        shown = (
            ("", "cannot be checked")
            if computed is None
            else (f"{computed:.6g}", "yes" if same else "**no**")
        )
        lines.append([label, f"{printed:g}", *shown, reason])
    return table(["", "Printed", "Computed", "Reproduced", "Reason"], lines)


def block(title: str, found: tuple[bool, str], reason: str) -> str:
    return f"### {title}: {'reproduced' if found[0] else 'not reproduced'}\n\n{reason} {found[1]}"


def published(test: str, name: str, unit: float = 1, **options: Any) -> float:
    data = af.datasets.load(name)
    return af.statistic(test, data.time / unit, data.event, form="published", **options)


def efficiency_rows(
    label: str,
    test: str,
    printed: dict[str, float],
    tolerance: float,
    versus: str = "",
    **options: Any,
) -> Iterator[Row]:
    for family, value in printed.items():
        found, bound = af.pitman_efficiency(test, family, **options), af.efficiency_bound(family)
        divisor = af.pitman_efficiency(versus, family) if versus else 1
        reason = "No test can be this efficient." if value * divisor > 1.01 * bound else ""
        yield f"{label}, {family}", value, found / divisor, tolerance, reason


def nbu2() -> list[str]:
    unscaled = "On raw months. Scaling by the mean does not give it either."
    rows = [
        *efficiency_rows(
            "Table 2.1",
            "nbu2",
            dict(zip(FAMILIES, (0.5809, 0.2582, 2.3238, 5.1131), strict=True)),
            1e-3,
        ),
        *efficiency_rows(
            "Table 2.2, against K*",
            "nbu2",
            dict(zip(FAMILIES, (0.6689, 0.8937, 1.9365, 7.0633), strict=True)),
            5e-3,
            K_STAR,
        ),
        (
            "Table 2.2, against U*, lfr",
            0.9998,
            None,
            0,
            "U* is not defined in the paper; likewise for the other families.",
        ),
        (
            "Example 4.1",
            0.0892,
            published("nbu2", "leukemia40"),
            1e-3,
            "Mean-scaled, with 15999 read as 1599.",
        ),
        (
            "Example 4.2",
            0.01367,
            published("nbu2", "goldfish"),
            1e-3,
            "A slipped digit. The value exceeds the critical 0.0711: the conclusion reverses.",
        ),
        ("Example 4.3", 0.003788, published("nbu2", "melanoma", 4, scale=1), 1e-3, unscaled),
        ("Example 4.4", 3.3764, published("nbu2", "lung", scale=1), 1e-3, unscaled),
    ]
    return [
        numbers(rows),
        block("Table 2.3", quantiles.complete("nbu2-2.3", 10_000), "The mean is taken as known."),
        block(
            "Table 2.4", powers.compare("nbu2-2.4"), "It is not power: it shows 0.95 at the null."
        ),
        block("Table 3.1", quantiles.censored("nbu2-3.1"), UNSTATED),
    ]


def nbul_z(time: Any, j: float, s: float, misprint: float) -> float:
    """The paper's z, with the exponent of the first term multiplied by `misprint`."""
    x, n = np.sort(time), len(time)
    jumps = -np.diff((np.arange(n, -1, -1) / n) ** (j + 1))
    terms = jumps * np.exp(-misprint * s * (j + 1) * x) / j - np.exp(-s * x) / (j * (j + 1) * n)
    return (1 + s) * (j + 1) * math.sqrt(n * (2 * j + 1)) * (x @ terms)


def nbul_example(time: Any, printed: str) -> tuple[bool, str]:
    rows, same = [], []
    for (j, s), value in zip(
        product((1, 2, 3), (0.25, 0.5, 0.75, 1)), printed.split(), strict=True
    ):
        z = af.statistic("nbul", time, j=j, s=s, form="published", scale=1)
        z *= (1 + s) * (j + 1) * math.sqrt(len(time) * (2 * j + 1))
        same.append(math.isclose(z, float(value), rel_tol=1e-5))
        rows.append([j, s, value, f"{z:.6g}", f"{nbul_z(time, j, s, 2):.6g}"])
    return all(same), "\n\n" + table(
        ["j", "s", "Printed z", "Computed", "With exp(-2s(j+1)X)"], rows
    )


def nbul() -> list[str]:
    rows = [
        *efficiency_rows("Efficiency, j = 1, s = 1", "nbul", {"weibull": 2.14}, 5e-3, s=1),
        *efficiency_rows("Efficiency, j = 0.1, s = 0.1", "nbul", {"lfr": 0.97}, 0.01, j=0.1, s=0.1),
        *efficiency_rows(
            "Efficiency, j = 0.63, s = 0.1", "nbul", {"makeham": 0.289}, 5e-3, j=0.63, s=0.1
        ),
        *efficiency_rows("Efficiency of K*", K_STAR, {"lfr": 0.866, "makeham": 0.289}, 2e-3),
        (
            "Efficiency of K*, weibull",
            1.228,
            af.pitman_efficiency(K_STAR, "weibull"),
            2e-3,
            "The value is ln 2 times the root of 3.",
        ),
    ]
    leukemia = "-0.393424 -0.0837409 -0.0169792 -0.00337204 -0.258971 -0.0540604 -0.01096 "
    leukemia += "-0.00217664 -0.204549 -0.0426434 -0.00864537 -0.00171696"
    goldfish = "11.27 7.39474 5.35493 4.08873 6.96412 4.28926 3.16296 2.4888 5.14586 -3.13007 "
    goldfish += "2.39389 1.92833"
    fish = [0.86, 0.88, 1.04, 1.24, 1.35, 1.41, 1.45, 1.65, 1.67, 1.67]
    return [
        numbers(rows),
        block(
            "Table 1",
            powers.compare_nbul(),
            "The paper gives no n, so 30 is used; its power barely moves with θ.",
        ),
        block(
            "Table 2",
            nbul_example(af.datasets.load("leukemia43").time, leukemia),
            "It needs a doubled exponent, on raw days. The text reverses the p-values' verdict.",
        ),
        block(
            "Table 3",
            nbul_example(fish, goldfish),
            "Neither exponent gives it on the paper's listing. The text reverses this verdict too.",
        ),
    ]


def nbufr_and_nbafr() -> list[str]:
    lung = af.datasets.load("lung")
    known = "The paper treats f(0) as known; computed at n = 100."
    raw = "On raw months. Scaling by the mean does not give it either."
    rows: list[Row] = [
        (
            f"Efficacy of {test}, {family}",
            value,
            af.pitman_efficiency(test, family, n=100),
            0.01,
            known,
        )
        for test, values in (
            ("nbufr", (0.4330, 0.2887, 0.4055)),
            ("nbafr", (0.2165, 0.1443, 0.05019)),
        )
        for family, value in zip(FAMILIES, values, strict=False)
    ]
    for number, test, value in ((1, "nbufr", 0.02595778), (2, "nbafr", 0.01338637)):
        found = af.statistic(test, lung.time[lung.event], form="published", scale=1)
        rows.append((f"Application {number}", value, found, 1e-3, raw))
    rows += [
        (
            "Application 3",
            0.007760483,
            published("nbufr", "lung", scale=1),
            1e-3,
            "Close, on raw months; the paper leaves k and the kernel open.",
        ),
        ("Application 4", 0.01739595, published("nbafr", "lung", scale=1), 1e-3, raw),
    ]
    not_power = "They are not power: Weibull at θ = 1 is the null. Computed for complete data."
    return [
        numbers(rows),
        block(
            "Table A.1",
            quantiles.complete("nbufr-A.1", 5000),
            "With the lemma's minus, not the plus of (2.1).",
        ),
        block("Table A.2", quantiles.censored("nbufr-A.2"), UNSTATED),
        block("Table A.3", quantiles.complete("nbafr-A.3", 5000), "The mean is taken as known."),
        block("Table A.4", quantiles.censored("nbafr-A.4"), UNSTATED),
        block("Tables 3.1 to 3.3", powers.compare("nbufr-3"), not_power),
        block("Tables 4.1 to 4.3", powers.compare("nbafr-4"), not_power),
    ]


def rnbul() -> list[str]:
    huge = "On raw times. The sum is bounded, so the printed size is an arithmetic fault."
    rows: list[Row] = [
        ("Null sd", 0.121716, find_test("rnbul", {}).null_sd(1), 1e-5, ""),
        *efficiency_rows(
            "Efficiency", "rnbul", {"weibull": 0.618, "lfr": 0.915, "makeham": 0.172}, 6e-3
        ),
        (
            "Table 1, first entry",
            4.682,
            None,
            0,
            "The four rival tests are only cited; likewise for the other entries.",
        ),
        ("Data set 1", 0.088924, None, 0, "The data are not printed."),
        ("Data set 2", 0.0242465, None, 0, "The data are not printed."),
        ("Data set 3", -1.17837e87, published("rnbul", "melanoma", scale=1), 1e-3, huge),
        ("Data set 4", -4.18907e85, published("rnbul", "lung", scale=1), 1e-3, huge),
    ]
    return [
        numbers(rows),
        block(
            "Table 2",
            quantiles.complete("rnbul-2", 5000),
            "With 1/n², not the printed 1/(n(n-1)). Its row n = 11 repeats n = 10.",
        ),
        block("Table 3", powers.compare("rnbul-3"), "The printed powers are far above the test's."),
        block("Table 4", quantiles.censored("rnbul-4"), UNSTATED),
        block(
            "Table 5",
            powers.compare("rnbul-5", **CENSORED),
            f"{UNSTATED} Computed with 25%, exponential.",
        ),
    ]


def nbrul() -> list[str]:
    years = (af.datasets.load("leukemia40").time / 365).round(3)
    raw = "On raw times. Scaling by the mean does not give it either."
    rows: list[Row] = [
        ("Null sd", 0.210182, find_test("nbrul", {}).null_sd(1), 1e-5, ""),
        *efficiency_rows(
            "Table 1, own row",
            "nbrul",
            {"weibull": 1.15842, "lfr": 0.901371, "makeham": 0.286589},
            1e-5,
        ),
        ("Table 1, first rival", 0.132, None, 0, "The three rival tests are only cited."),
        (
            "Example 4",
            0.0554508,
            published("nbrul", "leukemia43", 365, scale=1),
            1e-4,
            "Close, in years; the paper does not print its listing.",
        ),
        (
            "Example 5",
            0.138068,
            af.statistic("nbrul", years, form="published", scale=1),
            1e-5,
            "In years, rounded to three decimals.",
        ),
        ("Example 6", 0.0700803, None, 0, "The data are not printed."),
        ("Example 7, allogeneic", -0.0337921, published("nbrul", "allogeneic", scale=1), 1e-3, raw),
        ("Example 7, autologous", -0.0113224, published("nbrul", "autologous", scale=1), 1e-3, raw),
        ("Example 8", -6.08646e-10, published("nbrul", "melanoma", scale=1), 1e-3, raw),
    ]
    return [
        numbers(rows),
        block(
            "Table 2",
            quantiles.complete("nbrul-2", 10_000, pair_factor=True),
            "Only with the statistic times n/(n-1).",
        ),
        block("Table 3", powers.compare("nbrul-3"), "On unscaled draws."),
        block("Table 4", quantiles.censored("nbrul-4"), UNSTATED),
        block(
            "Table 5",
            powers.compare("nbrul-5", **CENSORED),
            f"{UNSTATED} Computed with 25%, exponential.",
        ),
    ]


def against_hollander_proschan() -> list[str]:
    rivals = K_STAR, "hollander_proschan_nbu"
    rows = [
        [
            test,
            *(
                " / ".join(
                    f"{af.relative_efficiency(test, rival, family, n=100):.2f}" for rival in rivals
                )
                for family in FAMILIES
            ),
        ]
        for test in PAPER_TESTS
    ]
    return [table(["Test", *FAMILIES], rows)]


if __name__ == "__main__":
    for section in (nbu2, nbul, nbufr_and_nbafr, rnbul, nbrul, against_hollander_proschan):
        publish("reproduction.md", section.__name__, "\n\n".join(section()))
