"""F tests of a local model against simpler ones (Leung, Mei and Zhang 2000).

Each statistic is a ratio of quadratic forms y'Qy. A form is divided by tr Q and has
(tr Q)² / tr Q² degrees of freedom.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtr, fdtrc

from engine.base.arrays import Floats
from engine.base.messages import InputError, Message
from engine.base.work import stage
from engine.core.records import Reading
from engine.estimation.least_squares import LeastSquares, smoother_of
from engine.spatial.smoother import Smoother, stacked

MOST_ROWS = 5000
COLUMNS = ["statistic", "df1", "df2", "p"]
READINGS = {
    "F": (
        Message("Overall F"),
        Message("The predictors explain something."),
        Message("No clear effect of the predictors."),
    ),
    "F1": (
        "F1",
        Message("The local error variance is lower."),
        Message("No clear drop; F1 seldom finds one."),
    ),
    "F2": (
        "F2",
        Message("The local model fits clearly better."),
        Message("The gain in fit could be chance."),
    ),
    "F4": (
        "F4",
        Message("The residuals are clearly smaller."),
        Message("No clear drop; F4 seldom finds one."),
    ),
    "F_global": (
        Message("All global terms"),
        Message("At least one matters."),
        Message("No clear effect."),
    ),
    "F_local": (
        Message("All local terms"),
        Message("At least one matters."),
        Message("No clear effect."),
    ),
}


def f_reading(test: str) -> Reading:
    """Return the title and the interpretations of the F test with this id."""
    if test in READINGS:
        return Reading(*READINGS[test])
    title = test.replace(":", ": ", 1)
    return Reading(
        title,
        Message("Varies, if that assumption holds."),
        Message("Its variation could be chance."),
    )


class Form(NamedTuple):
    """A quadratic form's mean square and degrees of freedom."""

    mean_square: float
    df: float

    @classmethod
    def of(cls, matrix: Floats, y: Floats) -> "Form":
        """Evaluate a symmetric form. One with no positive trace has no test."""
        trace = float(np.trace(matrix))
        if not trace > 1e-9 * float(np.abs(matrix.diagonal()).sum()):
            return cls(np.nan, np.nan)
        return cls(float(y @ matrix @ y) / trace, trace**2 / float(np.vdot(matrix, matrix)))

    def over(self, other: "Form", lower: bool = False) -> list[float]:
        """Return the ratio to another form, both degrees of freedom and the p-value."""
        ratio = self.mean_square / other.mean_square
        tail = (fdtr if lower else fdtrc)(self.df, other.df, max(ratio, 0.0))
        return [ratio, self.df, other.df, float(tail)]


def tests_table(rows: dict[str, list[float]]) -> pd.DataFrame:
    """Return tests in the form of `fit.tests`."""
    return pd.DataFrame.from_dict(rows, "index", float, COLUMNS).rename_axis("test")


def _residual_form(smoother: Smoother, estimate: LeastSquares, x: Floats) -> Floats:
    """Return (I - S)'(I - S), the matrix of a smoother's residual sum of squares."""
    maker = stacked(smoother, estimate.design.places, x)
    maker[np.diag_indices(len(x))] -= 1
    return maker.T @ maker


def _global_form(x: Floats) -> Floats:
    """Return I - H, the matrix of the residual sum of squares of OLS on `x`."""
    basis = np.linalg.qr(x).Q
    return np.eye(len(x)) - basis @ basis.T


def _prepare(estimate: LeastSquares) -> tuple[Smoother, Floats]:
    """Return the smoother and the matrix of its residual sum of squares, unless too large."""
    if len(estimate.design) > MOST_ROWS:
        raise InputError(
            "The F tests need n × n matrices, and stop at {most:,} rows. Judge a larger model by "
            "its AICc and held-out error.",
            most=MOST_ROWS,
        )
    smoother = estimate.smoother()
    return smoother, _residual_form(smoother, estimate, estimate.design.x)


def _variability(estimate: LeastSquares, smoother: Smoother, error: Form) -> dict[str, list[float]]:
    """Return Leung's F3 for each local term, as rows of the table of tests."""
    design, rows = estimate.design, {}
    for position, term in enumerate(design.terms):
        if term not in estimate.global_terms:
            with stage("", position / len(design.terms), (position + 1) / len(design.terms)):
                deviations = stacked(smoother, design.places, np.eye(len(design.terms))[position])
                size = np.abs(deviations).max()
                deviations -= deviations.mean(axis=0)
                deviations *= np.abs(deviations).max() > 1e-9 * size  # the rest is rounding
                rows[f"F3:{term}"] = Form.of(deviations.T @ deviations, design.y).over(error)
    return rows


def variability_tests(estimate: LeastSquares) -> pd.DataFrame:
    """Return Leung's F3 for each local term, which tests whether its coefficient varies."""
    smoother, residual = _prepare(estimate)
    return tests_table(_variability(estimate, smoother, Form.of(residual, estimate.design.y)))


def f_tests(estimate: LeastSquares) -> pd.DataFrame:
    """Return every F test that applies to a model."""
    design, y = estimate.design, estimate.design.y
    if estimate.is_global:
        size, error = len(design.predictors), Form(estimate.sigma2, estimate.residual_df)
        explained = float(np.sum((estimate.fitted - y.mean()) ** 2))
        return tests_table({"F": Form(explained / size, size).over(error)} if size else {})
    smoother, residual = _prepare(estimate)
    ols_residual = _global_form(design.x)
    error, ols_error = Form.of(residual, y), Form.of(ols_residual, y)
    gain = (
        Form.of(ols_residual - residual, y)
        if np.trace(ols_residual - residual) > 1e-6
        else Form(np.nan, np.nan)
    )
    rows = {"F1": error.over(ols_error, lower=True), "F2": gain.over(ols_error)}
    rows |= _variability(estimate, smoother, error)
    sums = Form(estimate.rss, float(np.trace(residual)))
    rows["F4"] = sums.over(Form(float(y @ ols_residual @ y), ols_error.df), lower=True)
    if estimate.global_terms:
        rows |= _mixed_tests(estimate, residual, error)
    return tests_table(rows)


def _mixed_tests(estimate: LeastSquares, residual: Floats, error: Form) -> dict[str, list[float]]:
    """Test all global and all local terms at once (Djalumang and others 2025, equations 7, 8)."""
    design, is_global = estimate.design, estimate.global_flags
    local_part = replace(design, x=design.x[:, ~is_global])
    local_only = _residual_form(smoother_of(local_part, estimate.kernel), estimate, local_part.x)
    global_only = _global_form(design.x[:, is_global | (np.arange(len(is_global)) == 0)])
    return {
        "F_global": Form.of(local_only - residual, design.y).over(error),
        "F_local": Form.of(global_only - residual, design.y).over(error),
    }
