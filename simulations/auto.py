"""What `family="auto"` picks, and how the spatial models' intervals cover, on synthetic districts.

Run: python -m simulations.auto [choice|coverage] [SETS] [MAP ...]
"""

import sys
from functools import partial

import numpy as np

import gwatlas
from simulations.common import repeated, show
from simulations.districts import PREDICTORS, SCENARIOS, cross_section, region

FIRST_SEED = 30_000  # the rule was tuned on other seeds
MODEL = {"response": "y", "predictors": PREDICTORS}
CASES = [
    *((scenario, 0) for scenario in SCENARIOS),
    ("independent", 2),
    ("independent", 4),
    ("sar_0.5", 4),
]
RHO = 0.6


def choice(name: str, case: tuple, number: int) -> dict[str, float]:
    """Say what kind of model is picked for one data set."""
    place, seed = region(name), FIRST_SEED + number
    table = cross_section(place, case[0], seed, case[1])
    fit = gwatlas.fit(place.load(table), **MODEL, family="auto", seed=seed)
    return {
        "global": fit.estimate.is_global,
        "spatial": "rho" in fit.summary,
        "curve": bool(fit.spec.curves),
        "interaction": bool(fit.spec.interactions),
        "local": not fit.estimate.is_global,
    }


def coverage(name: str, case: tuple, number: int) -> dict[str, float]:
    """Return whether a true lag model's intervals cover, on all rows and with a quarter blank."""
    place, (scenario, family) = region(name), case
    table, random = (
        cross_section(place, scenario, FIRST_SEED + number),
        np.random.default_rng(number),
    )
    multiplier = np.linalg.inv(np.eye(len(table)) - RHO * place.weights)
    table["y"] = multiplier @ table["y"]
    direct = multiplier.diagonal().mean()
    truth = np.array([direct, 1 / (1 - RHO) - direct, 1 / (1 - RHO)])
    fit = gwatlas.fit(place.load(table), **MODEL, family=family, correction="spatial_bootstrap")
    intervals = fit.tables["impact_intervals"].iloc[:3]
    covered = (intervals["Lower 95%"] <= truth) & (truth <= intervals["Upper 95%"])
    is_blank = random.permutation(len(table)) < len(table) // 4
    data = place.load(table.assign(y=table["y"].mask(is_blank)))
    partial_fit = gwatlas.fit(data, **MODEL, family=family)
    new, total = partial_fit.predict(), partial_fit.total().loc["model"]
    unseen = table.set_index("code")["y"][new.index]
    return dict(zip(("direct", "indirect", "total"), covered, strict=True)) | {
        "idle by z": fit.local["p_idle"].iloc[0] <= 0.05,
        "idle by rule": fit.local["significant_idle"].iloc[0],
        "said to vary": bool(fit.summary["varying"]),
        "blank rows": unseen.between(new["lower"], new["upper"]).mean(),
        "their total": total["total_lower"] <= table["y"].sum() <= total["total_upper"],
    }


if __name__ == "__main__":
    part, sets = (sys.argv[1:] or ["choice"])[0], int((sys.argv[2:] or [100])[0])
    lags = [
        (scenario, "spatial_lag")
        for scenario in ("independent", "heteroscedastic", "heavy_tails", "omitted")
    ]
    trial, cases = (choice, CASES) if part == "choice" else (coverage, lags)
    for name in sys.argv[3:] or ["gamma", "georgia"]:
        print(f"{len(region(name).shapes)} districts, % of {sets} data sets")
        show({str(c): 100 * repeated(partial(trial, name, c), sets).mean() for c in cases})
