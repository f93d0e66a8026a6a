"""Which spatial model do the residuals of OLS point to? (Anselin, Bera, Florax and Yoon 1996)."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from engine.base.arrays import Floats
from engine.core.neighbours import Neighbours


def lagrange_tests(y: Floats, x: Floats, neighbours: Neighbours) -> pd.DataFrame:
    """Return the Lagrange multiplier tests of a lag and of an error, plain and robust.

    Each robust one allows for the other kind of dependence. It is blank if the two cannot be told
    apart, as with no predictor.
    """
    weights, basis = neighbours.weights, np.linalg.qr(x).Q
    fitted = basis @ (basis.T @ y)
    residuals, shift = y - fitted, weights @ fitted
    variance, trace = np.mean(residuals**2), (weights * (weights + weights.T)).sum()
    error, lag = (residuals @ (weights @ values) / variance for values in (residuals, y))
    beyond = np.sum((shift - basis @ (basis.T @ shift)) ** 2) / variance
    whole, apart = beyond + trace, beyond if beyond > 1e-9 * trace else np.nan
    statistics = pd.Series(
        {
            "LM_lag": lag**2 / whole,
            "LM_error": error**2 / trace,
            "robust_LM_lag": (lag - error) ** 2 / apart,
            "robust_LM_error": (error - trace * lag / whole) ** 2 / (trace * apart / whole),
        }
    )
    return pd.DataFrame({"statistic": statistics, "p": chdtrc(1, statistics)})
