"""What one more unit of a predictor does, at home and elsewhere (LeSage and Pace 2009, 2.7)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from engine.base.arrays import Floats
from engine.base.labels import labels, table_of
from engine.base.messages import Message
from engine.families.dependence.estimate import DURBIN, ERROR, Dependence
from engine.inference.testing.significance import p_values

KINDS = {"direct": Message("Direct"), "indirect": Message("Indirect"), "total": Message("Total")}


def impacts(estimate: Dependence) -> tuple[Floats, Floats]:
    """Return the impacts, predictors by kinds, and their standard errors by the delta method.

    With g the mean diagonal of W(I - ρW)⁻¹, the direct one is β + (ρβ + θ)g, and the total is
    (β + θ) / (1 - ρ). In the error model nothing spills over but the errors.
    """
    count, unit = len(estimate.design.predictors), np.eye(len(estimate.values))
    spills = float(estimate.kind != ERROR)
    rho, (g, slope_of_g) = spills * estimate.rho, estimate.traces
    by_beta, by_rho = unit[1 : 1 + count], spills * unit[-1]
    by_theta = unit[1 + count : -1] if estimate.kind == DURBIN else 0 * by_beta
    beta, theta = (by @ estimate.values[:, None] for by in (by_beta, by_theta))
    direct, total = beta + (rho * beta + theta) * g, (beta + theta) / (1 - rho)
    by_direct = (1 + rho * g) * by_beta + g * by_theta
    by_direct += (beta * g + (rho * beta + theta) * slope_of_g) * by_rho
    by_total = (by_beta + by_theta + total * by_rho) / (1 - rho)
    gradients = np.stack([by_direct, by_total - by_direct, by_total], axis=1)
    errors = np.sqrt(np.vecdot(gradients @ estimate.covariance, gradients))
    return np.hstack([direct, total - direct, total]), errors


def impacts_table(fit: Any) -> pd.DataFrame:
    """Return the three impacts of each predictor."""
    index = labels(fit.design.predictors, Message("Predictor"))
    return pd.DataFrame(impacts(fit.estimate)[0], index, list(KINDS))


def intervals_table(fit: Any) -> pd.DataFrame:
    """Return each impact with its interval and test. The error model's are its coefficients."""
    if fit.estimate.kind == ERROR:
        return pd.DataFrame()
    values, errors = (part.ravel() for part in impacts(fit.estimate))
    margin, level = ndtri(1 - fit.spec.alpha / 2) * errors, 100 * (1 - fit.spec.alpha)
    columns = {
        Message("Impact"): values,
        Message("Standard error"): errors,
        Message("Lower {level:g}%", level=level): values - margin,
        Message("Upper {level:g}%", level=level): values + margin,
        "p": p_values(values / errors, np.inf),
    }
    names, kinds = fit.design.predictors, KINDS.values()
    rows = {Message("Predictor"): np.repeat(names, 3), Message("Kind"): [*kinds] * len(names)}
    return table_of({**rows, **columns})
