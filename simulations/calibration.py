"""How often the bootstrap and the verdict find variation, when there is none and when there is.

Run: python -m simulations.calibration [SETS]
"""

import sys
from functools import partial

import numpy as np
import pandas as pd

import gwatlas
from simulations.common import load_points, repeated, show


def trial(rows: int, rise: float, seed: int) -> dict[str, bool]:
    """Fit y = 2 + (1 + rise × east) a − b + noise, with `idle` as a third predictor."""
    random = np.random.default_rng([rows, seed])
    table = pd.DataFrame(random.uniform(size=(rows, 2)), columns=["east", "north"])
    table[["a", "b", "idle"]] = random.normal(size=(rows, 3))
    table["y"] = 2 + (1 + rise * table["east"]) * table["a"] - table["b"] + random.normal(size=rows)
    fit = gwatlas.fit(load_points(table), response="y", predictors=["a", "b", "idle"], seed=seed)
    variation = fit.diagnostics.bootstrap
    assert variation is not None
    p = variation.table["p"]
    flags = {
        f"idle flagged, {rule}": fit.with_rule(0.05, rule).local["significant_idle"].any()
        for rule in ("bootstrap", "da_silva_fotheringham", "none")
    }
    return {
        "model varies": p.iloc[0] <= 0.05,
        "a varies": p["a"] <= 0.05,
        "a varies by F3": fit.tests["p"]["F3:a"] <= 0.05,
        **flags,
        "verdict local": fit.summary["favours"] == "local",
    }


if __name__ == "__main__":
    sets = int(sys.argv[1]) if sys.argv[1:] else 500
    for rows, rise in [(35, 0.0), (159, 0.0), (159, 2.0)]:
        show(
            {
                f"{rows} rows, rise {rise}, %": 100
                * repeated(partial(trial, rows, rise), sets).mean()
            }
        )
