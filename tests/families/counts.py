"""Synthetic counts and yes/no outcomes, and the models of each."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

from tests.support import (
    synthetic,
)

MODELS = {
    "poisson": {"family": "poisson", "response": "cases", "exposure": "people"},
    "negative_binomial": {
        "family": "negative_binomial",
        "response": "spread",
        "exposure": "people",
    },
    "logistic": {"family": "logistic", "response": "yes"},
    "trials": {"family": "logistic", "response": "votes", "trials": "asked"},
}
EACH = pytest.mark.parametrize("name", MODELS)


def outcomes(rows=60, seed=0, slope=0.4):
    table, random = synthetic(rows, seed), np.random.default_rng([seed, 1])
    eta = (0.3 + slope * table["east"]) * table["a"] - 0.4 * table["b"]
    table["people"], table["asked"] = random.uniform(2, 30, rows), random.integers(1, 25, rows)
    table["cases"] = random.poisson(table["people"] * np.exp(eta))
    table["spread"] = random.poisson(table["people"] * np.exp(eta) * random.gamma(3, 1 / 3, rows))
    table["yes"], table["votes"] = (random.binomial(n, expit(eta)) for n in (1, table["asked"]))
    return table


def columns(fit, prefix):
    return fit.local[[f"{prefix}_{term}" for term in fit.estimate.terms]].to_numpy()


def glm(table, name, weights=1.0, dispersion=None):
    """statsmodels' fit of the same model, with some rows' weights."""
    model, x = MODELS[name], sm.add_constant(table[["a", "b"]].to_numpy())
    y, weights = table[model["response"]].to_numpy(), weights * np.ones(len(table))
    if model["family"] == "logistic":
        trials = table["asked"].to_numpy() if name == "trials" else 1
        settings = {"family": sm.families.Binomial()}
        y = np.column_stack([y, trials - y])
    else:
        law = sm.families.NegativeBinomial(alpha=dispersion) if dispersion else None
        settings = {"family": law or sm.families.Poisson(), "exposure": table["people"].to_numpy()}
    return sm.GLM(y, x, var_weights=weights, **settings).fit(tol=1e-13, tol_criterion="params")
