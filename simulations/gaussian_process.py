"""How well the Gaussian-process model and GWR recover a slope that varies.

Run: python -m simulations.gaussian_process [MAP ...]
"""

import sys
from functools import partial

import numpy as np
from scipy.special import stdtrit

import gwatlas
from simulations.common import repeated, show
from simulations.districts import PREDICTORS, SCENARIOS, cross_section, region

FIRST_SEED, SETS = 40_000, 100  # the model was tuned on other seeds
CASES = [*((scenario, 2, "east") for scenario in SCENARIOS), ("independent", 3, "patches")]


def trial(name: str, case: tuple, number: int) -> dict[str, float]:
    """Fit both models to one data set, and set the slope of `a` against the truth."""
    place, (scenario, rise, pattern) = region(name), case
    table = cross_section(place, scenario, FIRST_SEED + number, rise, pattern)
    data, truth, measures = place.load(table), 1 + rise * place.patterns[pattern], {}
    for label, family in {"GP": "gaussian_process", "GWR": "gwr"}.items():
        fit = gwatlas.fit(data, response="y", predictors=PREDICTORS, family=family)
        local = fit.local
        errors = local["coef_a"].to_numpy() - truth
        margin = stdtrit(fit.summary["residual_df"], 0.975) * local["se_a"].to_numpy()
        measures |= {
            f"{label} covers, %": 100 * np.mean(np.abs(errors) < margin),
            f"{label} error": np.mean(errors**2) ** 0.5,
            f"{label} idle, %": 100 * local["significant_idle"].any(),
        }
    return measures


if __name__ == "__main__":
    for name in sys.argv[1:] or ["georgia", "gamma"]:
        print(f"{len(region(name).shapes)} districts, means of {SETS} data sets")
        means = {str(case): repeated(partial(trial, name, case), SETS).mean() for case in CASES}
        for row in means.values():
            row["error ratio"] = row["GP error"] / row["GWR error"]
        show(means)
