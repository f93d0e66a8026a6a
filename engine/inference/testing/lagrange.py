"""Which spatial model do the residuals of OLS point to? (Anselin, Bera, Florax and Yoon 1996)."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from engine.base.arrays import Floats, residuals_on
from engine.core.neighbours import Neighbours


def lagrange_tests(y: Floats, x: Floats, neighbours: Neighbours) -> pd.DataFrame:
    """Return the Lagrange multiplier tests of a lag and of an error, plain and robust.

    Each robust one allows for the other kind of dependence. It is blank if the two cannot be told
    apart, as with no predictor.
    """
    weights, basis = neighbours.weights, np.linalg.qr(x).Q
    fitted = basis @ (basis.T @ y)
    residuals, lagged_fit = y - fitted, weights @ fitted
    variance, trace = np.mean(residuals**2), (weights * (weights + weights.T)).sum()
    error_score, lag_score = (
        residuals @ (weights @ values) / variance for values in (residuals, y)
    )
    unexplained = np.sum(residuals_on(basis, lagged_fit) ** 2) / variance
    lag_information = unexplained + trace
    separable = unexplained if unexplained > 1e-9 * trace else np.nan
    statistics = pd.Series(
        {
            "LM_lag": lag_score**2 / lag_information,
            "LM_error": error_score**2 / trace,
            "robust_LM_lag": (lag_score - error_score) ** 2 / separable,
            "robust_LM_error": (error_score - trace * lag_score / lag_information) ** 2
            / (trace * separable / lag_information),
        }
    )
    return pd.DataFrame({"statistic": statistics, "p": chdtrc(1, statistics)})
