"""Mixed GWR by least squares and by MM-estimation, on clean and on contaminated data.

Run: python -m simulations.robust [SETS]
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import t

import gwatlas
from simulations.common import load_points, repeated, show

ROWS = 200
CONSTANT_SLOPES = {"b": -1.0, "c": 0.5}


def trial(robust: bool, outliers: bool, seed: int) -> dict[str, float]:
    """Return the errors of one mixed GWR in which the intercept and the slope of `a` vary.

    Any outliers are a tenth of the rows, and half of them are outlying in `a` too.
    """
    random = np.random.default_rng(seed)
    table = pd.DataFrame(random.uniform(size=(ROWS, 2)), columns=["east", "north"])
    table[["a", "b", "c"]] = random.normal(size=(ROWS, 3))
    truth = pd.DataFrame(
        {"Intercept": 2 + 2 * table["north"], "a": 1 + 2 * table["east"], **CONSTANT_SLOPES}
    )
    table["y"] = (truth * table.assign(Intercept=1)[truth.columns]).sum(axis=1)
    table["y"] += random.normal(0, 0.5, ROWS)
    if outliers:
        table.loc[:9, "y"] += 10
        table.loc[10:19, ["a", "y"]] += [6, -10]
    data = load_points(table)
    model = {"response": "y", "predictors": ["a", "b", "c"], "family": "mixed", "robust": robust}
    fit = gwatlas.fit(data, **model)
    errors = fit.local[[f"coef_{term}" for term in truth]].to_numpy() - truth.to_numpy()
    given = gwatlas.fit(data, **model, global_predictors=list(CONSTANT_SLOPES))
    row, critical_t = given.local.iloc[0], t.ppf(0.975, given.summary["residual_df"])
    covered = [
        abs(row[f"coef_{n}"] - b) <= critical_t * row[f"se_{n}"] for n, b in CONSTANT_SLOPES.items()
    ]
    return {
        "coefficient RMSE": float(np.sqrt(np.mean(errors**2))),
        "split right, %": 100 * (fit.summary["global_terms"] == list(CONSTANT_SLOPES)),
        "coverage, %": 100 * float(np.mean(covered)),
        "converged, %": 100 * fit.summary.get("converged", True),
    }


if __name__ == "__main__":
    sets = int(sys.argv[1]) if sys.argv[1:] else 200
    show(
        {
            (method, data): repeated(
                partial(trial, method == "MM", data == "outliers"), sets
            ).mean()
            for method in ("least squares", "MM")
            for data in ("clean", "outliers")
        }
    )
