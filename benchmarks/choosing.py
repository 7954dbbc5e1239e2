"""Power and efficiency of every default call: python benchmarks/choosing.py"""

import numpy as np
from reporting import TESTS, publish, table
from resuming import run_cells, study_options

import agingfast as af

FAMILIES = ("lfr", "makeham", "weibull", "gamma")
ALTERNATIVES = [
    (af.families.lfr(1.5), "greater"),
    (af.families.makeham(2), "greater"),
    (af.families.weibull(1.3), "greater"),
    (af.families.gamma(1.6), "greater"),
    (af.families.pareto(0.35), "less"),
]
# Each study expects about 50 failures.
STUDIES = {"complete": (50, None, 10_000), "half": (100, 0.5, 2000), "heavy": (250, 0.8, 2000)}


def power_table(n: int, censoring: float | None, samples: int) -> str:
    options = {"censoring": censoring, "n_resamples": samples}
    powers, exposure = (
        {
            test: [
                af.power(test, family, n, alternative=way, form=form, **options).power
                for family, way in ALTERNATIVES
            ]
            for test in TESTS
        }
        for form in ("auto", "exposure")
    )
    best = [max(column) for column in zip(*powers.values(), strict=True)]
    rows = [
        [
            test,
            *(
                (f"**{p:.2f}**" if p > top - 0.03 else f"{p:.2f}") + f" ({other:.2f})"
                for p, top, other in zip(row, best, exposure[test], strict=True)
            ),
        ]
        for test, row in powers.items()
    ]
    return table(["Test", *(family for family, _ in ALTERNATIVES)], rows)


LAWS = {
    "Weibull(1.3)": lambda rng, n: rng.weibull(1.3, n),
    "Weibull(0.8)": lambda rng, n: rng.weibull(0.8, n),
    "gamma(1.5)": lambda rng, n: rng.gamma(1.5, size=n),
    "gamma(0.7)": lambda rng, n: rng.gamma(0.7, size=n),
    "lfr(1)": lambda rng, n: af.families.lfr(1).rvs(n, rng),
    "lognormal(1)": lambda rng, n: rng.lognormal(size=n),
    "bathtub": lambda rng, n: np.minimum(3 * rng.weibull(0.5, n), 1.5 * rng.weibull(4, n)),
}
SCREENED = ((50, 0), (60, 0), (100, 0), (60, 0.25), (100, 0.5))


def screen_power(law: str, n: int, share: float, samples: int) -> str:
    """Of `screen`, and of `cox_oakes` alone, both two-sided and on the same samples."""
    rng, found = np.random.default_rng([n, list(LAWS).index(law)]), np.zeros(2)
    pilot = LAWS[law](rng, 100_000) / rng.standard_exponential(100_000)
    stretch = np.quantile(pilot, 1 - share) if share else np.inf
    for _ in range(samples):
        life, limit = LAWS[law](rng, n), stretch * rng.standard_exponential(n)
        sample, replicates = (np.minimum(life, limit), life <= limit), 999 if share else 9999
        found[0] += af.screen(*sample).pvalue <= 0.05
        found[1] += af.cox_oakes(*sample, alternative="two-sided", n_resamples=replicates).reject()
    return "{:.2f} ({:.2f})".format(*found / samples)


def efficiency_table() -> str:
    rows = [
        [test, *(f"{af.pitman_efficiency(test, f, n=100):.3f}" for f in FAMILIES)] for test in TESTS
    ]
    rows.append(["the bound", *(f"{af.efficiency_bound(family):.3f}" for family in FAMILIES)])
    return table(["Test", *FAMILIES], rows)


def main() -> None:
    options = study_options(__doc__, 2000)
    cells = [(law, *study, options.samples) for law in LAWS for study in SCREENED]
    found = iter(run_cells(screen_power, cells, options).values())
    header = [
        f"{n} units, {share:.0%} censored" if share else f"{n} units" for n, share in SCREENED
    ]
    rows = [[law, *(next(found) for _ in SCREENED)] for law in LAWS]
    publish("power.md", "screen", table(["Lifetimes", *header], rows))
    publish("power.md", "efficiency", efficiency_table())
    tables = run_cells(power_table, STUDIES.values(), options)
    for name, study in STUDIES.items():
        publish("power.md", name, tables[study])


if __name__ == "__main__":
    main()
