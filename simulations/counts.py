"""How often the count and yes/no models claim too much, in scenarios like real districts.

Run: python -m simulations.counts PART [SETS [SCENARIO]]
PART is negative_binomial, poisson, logistic or intervals.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import gwatlas
from simulations.common import repeated, show
from simulations.districts import PREDICTORS, Region, region, standardise

FIRST_SEED = 30_000  # the methods were tuned on seeds below 1,000
DISPERSION = 0.3
# Each multiplies the rates by noise with the variance of a gamma of that dispersion.
# A scenario's position in these lists is part of its seed.
SCENARIOS = ["gamma", "rare", "sar_0.8", "omitted", "provinces", "curved"]
EQUIDISPERSED = ["poisson", "rare_poisson"]


def _shifts(place: Region, scenario: str, a: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return what is added to x'b, beyond the constant effects."""
    noise, size = random.normal(size=len(a)), np.sqrt(np.log1p(DISPERSION))
    if scenario in ("gamma", "rare"):
        return np.log(random.gamma(1 / DISPERSION, DISPERSION, len(a)))
    if scenario.startswith("sar_"):
        noise = place.autoregression(random, float(scenario[4:]))
    elif scenario == "omitted":
        noise = 0.7 * noise + 0.7 * place.smooth(random, 0.25)
    elif scenario == "provinces":
        province = place.distances[:, random.choice(len(a), 5, replace=False)].argmin(axis=1)
        noise = 0.7 * noise + 0.7 * standardise(random.normal(size=5)[province])
    elif scenario == "curved":
        noise += 0.5 * (a**2 - 1)
    return size * noise * (scenario not in EQUIDISPERSED)


def count_table(place: Region, scenario: str, seed: int, rise: float = 0.0) -> pd.DataFrame:
    """Return cases out of unequal populations, and a yes/no status.

    The log of the rate is 0.3 a - 0.3 b, and the log-odds of the status 0.9 a - 0.9 b. The slope
    of `a` is multiplied by 1 + `rise` times a pattern that runs from 0 in the west to 1.
    """
    random = np.random.default_rng([seed, [*SCENARIOS, *EQUIDISPERSED].index(scenario), 20])
    a, b, idle = place.predictors(random)
    population = np.exp(random.normal(10, 0.7, len(a))).round()
    eta = 0.3 * ((1 + rise * place.patterns["east"]) * a - b) + _shifts(place, scenario, a, random)
    rate = 1e-4 if scenario.startswith("rare") else 2e-3  # about 2 or 45 cases in a usual district
    columns = {"a": a, "b": b, "idle": idle, "population": population}
    columns["cases"] = random.poisson(population * rate * np.exp(eta))
    columns["status"] = random.binomial(1, expit(3 * eta))
    return pd.DataFrame({"code": place.shapes["code"]} | columns)


def _fit(family: str, name: str, table: pd.DataFrame, seed: int) -> gwatlas.Fit:
    model = {"response": "cases", "exposure": "population"}
    model = {"response": "status"} if family == "logistic" else model
    data = region(name).load(table)
    return gwatlas.fit(data, predictors=PREDICTORS, family=family, seed=seed, **model)


def trial(family: str, name: str, case: tuple, number: int) -> dict[str, float]:
    """Fit one data set, and say what its tests claim."""
    seed = FIRST_SEED + number
    try:
        fit = _fit(family, name, count_table(region(name), case[0], seed, case[1]), seed)
    except gwatlas.InputError:
        return {"refused": True}
    if family == "poisson":
        warns = any("overdispersed" in notice for notice in fit.notices)
        return {"warns": warns, "idle flagged": fit.local["significant_idle"].any()}
    varying, local = fit.summary["varying"], fit.with_rule(0.05, "spatial_bootstrap").local
    return {
        "refused": False,
        "a found" if case[1] else "any varying": "a" in varying if case[1] else bool(varying),
        "idle, spatial bootstrap": local["significant_idle"].any(),
        "idle, default rule": fit.local["significant_idle"].any(),
        "share with b": local["significant_b"].mean(),
    }


def coverage(family: str, name: str, case: tuple, number: int) -> dict[str, float]:
    """Blank a third of the responses, and say whether the intervals hold them and their total."""
    seed, response = FIRST_SEED + number, "status" if family == "logistic" else "cases"
    table = count_table(region(name), case[0], seed, case[1])
    truth, blank = table.set_index("code")[response], (table.index + number) % 3 == 0
    try:
        fit = _fit(family, name, table.assign(**{response: table[response].mask(blank)}), seed)
    except gwatlas.InputError:
        return {}
    total, new = fit.total().loc["model"], fit.predict()
    inside = truth[new.index].between(new["lower"], new["upper"]).mean()
    is_inside = total["total_lower"] <= truth.sum() <= total["total_upper"]
    return {"total": is_inside} | ({} if family == "logistic" else {"districts": inside})


CASES = {
    "negative_binomial": [*((scenario, 0) for scenario in SCENARIOS), ("gamma", 4)],
    "poisson": [
        *((scenario, 0) for scenario in [*SCENARIOS[:2], "omitted", *EQUIDISPERSED]),
        ("poisson", 2),
    ],
    "logistic": [
        *((scenario, 0) for scenario in ("poisson", "sar_0.8", "omitted")),
        ("poisson", -2),
    ],
}
INTERVALS = {
    "negative_binomial": ("gamma", 0),
    "poisson": ("poisson", 0),
    "logistic": ("poisson", 0),
}

if __name__ == "__main__":
    part, sets = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 200
    for name in ("gamma", "georgia"):
        print(f"{part} on {len(region(name).shapes)} districts, % of {sets} data sets")
        cases = [(sys.argv[3], 0)] if sys.argv[3:] else CASES.get(part, [])
        trials = {str(case): partial(trial, part, name, case) for case in cases}
        if part == "intervals":
            trials = {f: partial(coverage, f, name, case) for f, case in INTERVALS.items()}
        show({case: 100 * repeated(run, sets).astype(float).mean() for case, run in trials.items()})
