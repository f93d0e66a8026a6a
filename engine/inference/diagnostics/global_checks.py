"""The assumptions of the global regression, and the districts that sway it."""

from itertools import compress

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.labels import labels, rows_of, table_of
from engine.base.messages import Message, joined
from engine.core.design import Design
from engine.core.neighbours import Neighbours
from engine.estimation.least_squares import LeastSquares
from engine.inference.testing.moran import residual_moran

HIGH_VIF = 10
SHAPIRO_ROWS = 5000  # its p-value is not valid above this


def variance_inflation(design: Design) -> pd.Series:
    """Return how much the other predictors inflate the variance of each one's coefficient."""
    correlation = np.eye(len(design.predictors))
    if len(correlation) > 1:
        correlation[:] = np.corrcoef(design.x[:, 1:], rowvar=False)
    return pd.Series(np.linalg.inv(correlation).diagonal(), list(design.predictors), dtype=float)


def influence(ols: LeastSquares) -> pd.DataFrame:
    """Return each row's leverage, DFFITS and Cook's distance (Belsley, Kuh and Welsch 1980)."""
    rows, size = ols.design.x.shape
    leverage, internally_studentised = ols.local.hat, ols.studentised
    externally_studentised = internally_studentised * np.sqrt(
        (rows - size - 1) / np.maximum(rows - size - internally_studentised**2, 1e-12)
    )
    odds = leverage / np.maximum(1 - leverage, 1e-12)
    table = table_of(
        {
            Message("District"): ols.design.names,
            Message("Studentised residual"): externally_studentised,
            Message("Leverage"): leverage,
            "DFFITS": externally_studentised * np.sqrt(odds),
            Message("Cook's distance"): internally_studentised**2 * odds / size,
        },
        ols.design.index,
    )
    flags = {
        Message("leverage"): leverage > 2 * size / rows,
        "DFFITS": table["DFFITS"].abs().to_numpy() > 2 * np.sqrt(size / rows),
        Message("Cook's distance"): table["Cook's distance"].to_numpy() > 4 / rows,
    }
    patterns = list(map(tuple, np.column_stack([*flags.values()]).tolist()))
    reasons = {pattern: joined(", ", compress(flags, pattern)) for pattern in set(patterns)}
    table[Message("Flagged by")] = labels(reasons[pattern] for pattern in patterns)
    return table


def influential(ols: LeastSquares) -> pd.DataFrame:
    """Return the flagged rows, the most influential first."""
    table = influence(ols)
    return table[table["Flagged by"] != ""].sort_values("Cook's distance", ascending=False)


def assumption_tests(ols: LeastSquares, neighbours: Neighbours) -> pd.DataFrame:
    """Return the tests of normal, homoscedastic and independent residuals, with their readings."""
    from scipy import stats

    residuals, x = ols.residuals, ols.design.x
    normal = (
        Message(
            "The residuals are not normal: look for outliers, or take the log of the response."
        ),
        Message("The residuals could be normal."),
    )
    homoscedastic = (
        Message(
            "The residuals' variance changes with the predictors (heteroscedasticity), as when "
            "effects vary by place."
        ),
        Message("The residuals' variance could be constant."),
    )
    lenient = (normal[0], Message("No departure from normal found, but this test is lenient."))
    tests: dict[str, tuple] = {}
    if len(residuals) <= SHAPIRO_ROWS:
        tests["Shapiro–Wilk"] = (*stats.shapiro(residuals), normal)
    z_scores = residuals / residuals.std(ddof=1)
    tests["Kolmogorov–Smirnov"] = (*stats.kstest(z_scores, "norm", method="asymp"), lenient)
    if ols.design.predictors:
        tests[Message("Breusch–Pagan, classic")] = (
            *_breusch_pagan(residuals, x, False),
            homoscedastic,
        )
        tests[Message("Breusch–Pagan, studentised")] = (
            *_breusch_pagan(residuals, x, True),
            homoscedastic,
        )
    rows = {
        name: (value, p, if_large if p > 0.05 else if_small)
        for name, (value, p, (if_small, if_large)) in tests.items()
    }
    autocorrelation = residual_moran(residuals, x, neighbours)
    rows[Message("Moran's I of residuals")] = (
        autocorrelation.index,
        autocorrelation.p,
        autocorrelation.reading,
    )
    return rows_of(rows, Message("Test"), [Message("Statistic"), "p", Message("Reading")])


def _breusch_pagan(residuals: Floats, x: Floats, studentised: bool) -> tuple[float, float]:
    """Return the Breusch–Pagan statistic and its p-value."""
    from statsmodels.stats.diagnostic import het_breuschpagan

    standardised = np.column_stack([x[:, 0], (x[:, 1:] - x[:, 1:].mean(0)) / x[:, 1:].std(0)])
    return het_breuschpagan(residuals, standardised, robust=studentised)[:2]
