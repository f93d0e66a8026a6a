"""The error rates of the panel models, in scenarios that mimic real districts.

Run: python -m simulations.panels PART [MAP ...]
PART is local, global or auto.
"""

import sys
from functools import partial

import numpy as np
from scipy.special import stdtrit

import gwatlas
from simulations.common import repeated, show
from simulations.districts import PANEL_SCENARIOS, PREDICTORS, panel, region

FIRST_SEED = 40_000  # the models were tuned on other seeds
MODEL = {"response": "y", "predictors": PREDICTORS, "family": "panel"}
# A scenario, the rise in the slope of `a`, and the district effect's slope on the mean of `a`.
CASES = [(scenario, 0, 0) for scenario in PANEL_SCENARIOS]
CASES += [
    ("district_effects_0.5", 0, 1),
    ("district_effects_0.5", 1, 0),
    ("district_effects_0.5", 3, 0),
    ("drifting", 3, 1),
]


def _data(name: str, case: tuple, number: int) -> gwatlas.Dataset:
    """Return one seeded panel of a case, joined to its map."""
    table = panel(region(name), case[0], FIRST_SEED + number, case[1])
    table["y"] += case[2] * table.groupby("code")["a"].transform("mean")
    return region(name).load(table)


def _covered(fit: gwatlas.Fit, term: str, truth: object) -> float:
    """Return the share of districts whose 95% interval for `term` holds the truth."""
    rows = fit.local.groupby(level=0).first()
    margin = stdtrit(fit.summary["residual_df"], 0.975) * rows[f"se_{term}"]
    return float(np.mean(np.abs(rows[f"coef_{term}"] - truth) < margin))


def local(name: str, case: tuple, number: int) -> dict[str, float]:
    """Say what the local model claims, and whether its intervals hold the truth."""
    fit = gwatlas.fit(_data(name, case, number), **MODEL)
    varying, bootstrapped = fit.summary["varying"], fit.with_rule(0.05, "spatial_bootstrap").local
    return {
        "a varies": "a" in varying,
        "another varies": bool(set(varying) - {"a"}),
        "any varies": bool(varying),
        "covers a": _covered(fit, "a", 1 + case[1] * region(name).patterns["east"]),
        "covers b": _covered(fit, "b", -1),
        "idle flagged": bootstrapped["significant_idle"].any(),
        "idle, default rule": fit.local["significant_idle"].any(),
        "share with b": bootstrapped["significant_b"].mean(),
    }


def global_models(name: str, case: tuple, number: int) -> dict[str, float]:
    """Say what the three tests claim, and whether each global model's interval holds the truth."""
    data, covered = _data(name, case, number), {}
    for effects in ("pooled", "random", "fixed"):
        fit = gwatlas.fit(data, variant="global", effects=effects, **MODEL)
        covered[f"{effects} covers a"] = _covered(fit, "a", 1)
    return covered | dict(fit.tests["p"].drop("Wald") <= 0.05)


def auto(name: str, case: tuple, number: int) -> dict[str, float]:
    """Say which model `auto` chooses."""
    fit = gwatlas.fit(_data(name, case, number), **MODEL | {"family": "auto"})
    chosen = fit.spec.setting("effects", "local")
    choices = {kind: chosen == kind for kind in ("pooled", "random", "fixed", "local")}
    return choices | {"with a curve or product": bool(fit.design.shaped)}


if __name__ == "__main__":
    trial = {"local": local, "global": global_models, "auto": auto}[sys.argv[1]]
    for name in sys.argv[2:] or ["gamma"]:
        sets = {global_models: 200, local: 100, auto: 20}[trial]
        print(f"{len(region(name).shapes)} districts in 6 periods, % of {sets} data sets")
        cases = [case for case in CASES if trial is not global_models or not case[1]]
        show({str(c): 100 * repeated(partial(trial, name, c), sets).mean() for c in cases})
