"""The direct, indirect and total impacts of each predictor (LeSage and Pace 2009, 2.7)."""

from typing import Any

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.labels import labels, table_of
from engine.base.messages import Message
from engine.families.dependence.estimate import BOUND, ERROR, Dependence, traces

KINDS = [Message("direct"), Message("indirect"), Message("total", context="impact")]
DRAWS, KNOTS = 10_000, 12


def _impacts(estimate: Dependence, values: Floats, feedback: Floats) -> Floats:
    """Return the direct, indirect and total impacts, shape (n_parameter_sets, n_predictors, 3).

    With the feedback g, the mean diagonal of W(I - ρW)⁻¹, the direct one is β + (ρβ + θ)g, and the
    total is (β + θ) / (1 - ρ). In the error model nothing spills over but the errors.
    """
    count = len(estimate.design.predictors)
    beta, rho = values[:, 1 : 1 + count], values[:, -1:] * (estimate.kind != ERROR)
    theta = np.zeros_like(beta)
    theta[:, [column - 1 for column in estimate.lagged_columns]] = values[:, 1 + count : -1]
    direct, total = beta + (rho * beta + theta) * feedback[:, None], (beta + theta) / (1 - rho)
    return np.stack([direct, total - direct, total], axis=2)


def _feedback(estimate: Dependence, rhos: Floats, seed: int) -> Floats:
    """Return the mean diagonal of W(I - ρW)⁻¹ at each ρ."""
    return np.array([traces(estimate.design, rho, seed)[0] for rho in rhos]) / len(estimate.design)


def drawn_impacts(estimate: Dependence, seed: int) -> Floats:
    """Return the impacts under draws of the parameters from their asymptotic distribution."""
    from scipy.interpolate import CubicSpline

    errors, random = np.sqrt(estimate.covariance.diagonal()), np.random.default_rng(seed)
    draws = random.multivariate_normal(0 * errors, estimate.correlation, DRAWS, method="eigh")
    draws = estimate.values + errors * draws
    draws = draws[np.abs(draws[:, -1]) < BOUND]
    # Freed of its pole at ρ = 1 the feedback is smooth, so a few exact values give all the others.
    rhos = draws[:, -1]
    knots = np.linspace(rhos.min(), rhos.max(), KNOTS if np.ptp(rhos) > 0.2 else 4)
    smooth = CubicSpline(knots, (1 - knots) * _feedback(estimate, knots, seed))
    return _impacts(estimate, draws, smooth(rhos) / (1 - rhos))


def impacts_table(fit: Any) -> pd.DataFrame:
    """Return the direct, indirect and total impact of each predictor."""
    estimate = fit.estimate
    feedback = _feedback(estimate, estimate.values[-1:], fit.spec.seed)
    values = _impacts(estimate, estimate.values[None], feedback)[0]
    index = labels(fit.design.predictors, Message("Predictor"))
    return pd.DataFrame(values, index, labels(KINDS))


def intervals_table(fit: Any) -> pd.DataFrame:
    """Return each impact with its interval and p-value.

    The table is empty for the error model, whose impacts are its coefficients.
    """
    names, alpha = fit.design.predictors, fit.spec.alpha
    if fit.estimate.kind == ERROR or not names:
        return pd.DataFrame()
    draws = drawn_impacts(fit.estimate, fit.spec.seed).reshape(-1, len(KINDS) * len(names))
    lower, upper = np.quantile(draws, [alpha / 2, 1 - alpha / 2], axis=0)
    rarer = np.minimum(np.sum(draws > 0, axis=0), np.sum(draws < 0, axis=0))
    return table_of(
        {
            Message("Predictor"): np.repeat(names, len(KINDS)),
            Message("Kind"): KINDS * len(names),
            Message("Impact"): impacts_table(fit).to_numpy().ravel(),
            Message("Standard error"): draws.std(axis=0),
            Message("Lower {level:g}%", level=100 * (1 - alpha)): lower,
            Message("Upper {level:g}%", level=100 * (1 - alpha)): upper,
            "p": np.minimum(1, 2 * (rarer + 1) / (len(draws) + 1)),
        }
    )
