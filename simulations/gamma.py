"""The three designs of Yasin and others: their tables 3 and 4, with coverage and convergence.

Run: python -m simulations.gamma [REPLICATES]
"""

import sys
from functools import partial

import numpy as np
import pandas as pd

import gwatlas
from simulations.common import load_points, repeated
from simulations.lattices import gamma_lattice

MODEL = {"response": ["y1", "y2", "y3"], "predictors": ["x"], "family": "gamma"}
MODEL |= {"kernel": "gaussian", "adaptive": False}


def trial(design: int, seed: int) -> dict[str, float]:
    """Fit the global and the spatial variant, with the bandwidth searched."""
    table, truth = gamma_lattice(design, seed)
    fit = gwatlas.fit(load_points(table), **MODEL)
    global_fit = gwatlas.fit(load_points(table), **MODEL, variant="global")
    local, test = fit.local, fit.tests.loc["F:global-spatial"]
    errors = local.filter(regex="^coef_") - truth
    covered = errors.abs().to_numpy() <= 1.96 * local.filter(regex="^se_").to_numpy()
    global_errors = global_fit.local.filter(regex="^coef_") - truth
    return {
        "global log-likelihood": global_fit.summary["log_likelihood"],
        "local log-likelihood": fit.summary["log_likelihood"],
        "bandwidth": fit.summary["bandwidth"],
        "effective parameters": fit.summary["effective_parameters"],
        "F": test["statistic"],
        "p of F": test["p"],
        "bootstrap rejects, %": 100 * (fit.tests["p"]["bootstrap:global-spatial"] <= 0.05),
        "converged, %": 100 * local["converged"].mean(),
        "slope coverage, %": 100 * covered[:, 1::2].mean(),
        **(errors**2).mean().add_prefix("MSE "),
        **errors.mean().add_prefix("bias "),
        "global slope MSE": float(np.mean(global_errors.to_numpy()[:, 1::2] ** 2)),
    }


if __name__ == "__main__":
    times = int(sys.argv[1]) if sys.argv[1:] else 30
    means = {design: repeated(partial(trial, design), times).mean() for design in (1, 2, 3)}
    print(pd.DataFrame(means).to_string(float_format="{:.6g}".format))
