"""Power and efficiency of every default call: python benchmarks/choosing.py"""

from reporting import TESTS, publish, table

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


def efficiency_table() -> str:
    rows = [
        [test, *(f"{af.pitman_efficiency(test, f, n=100):.3f}" for f in FAMILIES)] for test in TESTS
    ]
    rows.append(["the bound", *(f"{af.efficiency_bound(family):.3f}" for family in FAMILIES)])
    return table(["Test", *FAMILIES], rows)


if __name__ == "__main__":
    publish("choosing.md", "efficiency", efficiency_table())
    for name, study in STUDIES.items():
        publish("choosing.md", name, power_table(*study))
