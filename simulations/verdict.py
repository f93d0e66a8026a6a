"""How often variation and significance are claimed, in scenarios that mimic real districts.

Run: python -m simulations.verdict PART [MAP ...]
PART is gwr, multiscale, mixed or gtwr. A map is a boundary file, or the name of an example.
"""

import sys
from functools import partial

import gwatlas
from simulations.common import repeated, show
from simulations.districts import (
    PANEL_SCENARIOS,
    PREDICTORS,
    SCENARIOS,
    cross_section,
    panel,
    region,
)

FIRST_SEED, FIRST_PANEL_SEED = 10_000, 20_000  # the tests were tuned on other seeds
RISING = [("independent", 2), ("sar_0.5", 2), ("independent", 4), ("sar_0.5", 4)]
SETS = {"gwr": 200, "gtwr": 50, "multiscale": 20, "mixed": 20}
CASES = {
    "gwr": [*((scenario, 0) for scenario in SCENARIOS), *RISING, ("independent", 3, "patches")],
    "multiscale": [*((scenario, 0) for scenario in SCENARIOS), RISING[2]],
    "mixed": [*((scenario, 0) for scenario in SCENARIOS), RISING[2]],
    "gtwr": [
        *((scenario, 0) for scenario in PANEL_SCENARIOS),
        ("district_effects_0.5", 3),
        ("district_effects_0.9", 3),
    ],
}


def trial(family: str, name: str, case: tuple, number: int) -> dict[str, float]:
    """Fit one data set, and say what the test of variation and two significance rules claim."""
    place, seed = region(name), number + (FIRST_PANEL_SEED if family == "gtwr" else FIRST_SEED)
    table = (panel if family == "gtwr" else cross_section)(place, case[0], seed, *case[1:])
    model = {"response": "y", "predictors": PREDICTORS, "family": family, "seed": seed}
    fit = gwatlas.fit(place.load(table), correction="spatial_bootstrap", **model)
    varying, default_rule = fit.summary["varying"], fit.with_rule(0.05, "da_silva_fotheringham")
    return {
        "a found" if case[1] else "any varying": "a" in varying if case[1] else bool(varying),
        "idle matters": fit.findings["finding"]["idle"] != "not_shown",
        "idle flagged": fit.local["significant_idle"].any(),
        "idle, default rule": default_rule.local["significant_idle"].any(),
        "share with b": fit.local["significant_b"].mean(),
    }


if __name__ == "__main__":
    family = sys.argv[1]
    for name in sys.argv[2:] or ["gamma", "georgia"]:
        sets = SETS[family]
        print(f"{family} on {len(region(name).shapes)} districts, % of {sets} data sets")
        trials = {str(case): partial(trial, family, name, case) for case in CASES[family]}
        show({case: 100 * repeated(one, sets).mean() for case, one in trials.items()})
