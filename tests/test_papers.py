"""The papers' printed numbers that reproduce."""

import numpy as np
import pytest
from support import ignore_doubts

import agingfast as af

SEVEN = (0.01, 0.05, 0.1, 0.9, 0.95, 0.98, 0.99)


def test_worked_examples():
    days = af.datasets.load("leukemia40").time
    assert af.statistic("nbu2", days, form="published") == pytest.approx(0.0892, abs=5e-5)
    years = (days / 365).round(3)
    assert af.statistic("nbrul", years, form="published", scale=1) == pytest.approx(
        0.138068, abs=5e-7
    )
    # Printed as 0.01367, and so wrongly found to be below the critical value.
    goldfish = af.nbu2(af.datasets.load("goldfish").time, form="published")
    assert goldfish.statistic == pytest.approx(0.1367, abs=1e-4)
    assert goldfish.reject()


@pytest.mark.parametrize(
    ("test", "n", "replicates", "levels", "printed"),
    [
        ("nbu2", 10, 10_000, (0.95, 0.98, 0.99), (0.0711, 0.0855, 0.0969)),
        ("nbu2", 100, 10_000, (0.95, 0.98, 0.99), (0.0188, 0.0234, 0.0263)),
        ("nbufr", 20, 5000, SEVEN, (0.2238, 0.2572, 0.2722, 0.4001, 0.4214, 0.4469, 0.4634)),
        ("nbafr", 20, 5000, SEVEN, (0.1131, 0.1547, 0.1733, 0.3392, 0.3648, 0.3954, 0.4144)),
        ("rnbul", 30, 5000, SEVEN[3:], (0.0215709, 0.0244302, 0.0274829, 0.030076)),
        (
            "nbrul",
            30,
            10_000,
            (0.9, 0.95, 0.99),
            np.array([0.052566, 0.064135, 0.082944]) * 29 / 30,
        ),
    ],
)
def test_tables_of_critical_values(test, n, replicates, levels, printed):
    found = af.critical_values(test, n, levels, form="published", scale=1)
    error = found.standard_errors * np.sqrt(1 + found.n_resamples / replicates)
    assert np.all(np.abs(found.values - printed) < 3.5 * error)


@pytest.mark.parametrize(
    ("family", "n", "printed"), [("weibull", 10, 0.5841), ("gamma", 20, 0.7713)]
)
def test_the_nbrul_power_table(family, n, printed):
    lifetimes = getattr(af.families, family)(2)
    found = af.power("nbrul", lifetimes, n, form="published", scale=1, null_resamples=99_999)
    assert found.power == pytest.approx(printed, abs=0.025)


@ignore_doubts
@pytest.mark.parametrize(
    ("test", "sizes"), [("nbufr", (0.72, 1, 1)), ("nbafr", (0.36, 0.92, 1)), ("nbul", (0, 0, 0))]
)
def test_the_sizes_of_the_invalid_normal_rules(test, sizes):
    options = {"form": "published", "method": "asymptotic", "scale": 1}
    found = [af.power(test, af.families.exponential(), n, **options).power for n in (10, 30, 100)]
    assert found == pytest.approx(sizes, abs=0.02)
