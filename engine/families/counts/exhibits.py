"""The tables that are particular to counts and to yes/no outcomes."""

from typing import Any

import numpy as np
import pandas as pd

from engine.base.labels import rows_of
from engine.base.messages import Message
from engine.core.records import ColumnMap, Exhibit
from engine.families.counts.validation import area_under_curve, classification


def _ratios_table(fit: Any) -> pd.DataFrame:
    """Return each predictor's global rate or odds ratio, and a summary of its local ones."""
    estimate = fit.estimate
    is_scaled = any(estimate.ratio_increments[term] != 1 for term in estimate.design.predictors)
    rows: dict[str, dict] = {}
    for term in () if estimate.is_global else estimate.design.predictors:
        rise, column = estimate.ratio_increments[term], estimate.terms.index(term)
        ratios = np.exp(rise * fit.results.local[f"coef_{term}"])
        significant = ratios[fit.results.local[f"significant_{term}"]]
        rows[term] = {Message("For a rise of"): rise} if is_scaled else {}
        rows[term] |= {
            Message("Global"): np.exp(rise * fit.diagnostics.baseline.coefficients[0, column]),
            Message("Minimum"): ratios.min(),
            Message("Median"): ratios.median(),
            Message("Maximum"): ratios.max(),
            Message("Significantly below 1"): int((significant < 1).sum()),
            Message("Significantly above 1"): int((significant > 1).sum()),
        }
    return rows_of(rows, Message("Predictor"))


def _held_out_table(fit: Any) -> pd.DataFrame:
    """Return each model's deviance explained in the sample and on held-out rows."""
    rows: dict[str, dict] = {}
    for name, (estimate, held) in fit.diagnostics.validations().items():
        deviance = fit.diagnostics.deviance_of(held)
        rows[name] = {
            Message("Deviance explained in the sample"): estimate.deviance_explained,
            Message("Held-out deviance explained"): deviance.explained,
            Message("Held-out deviance"): deviance.total,
            Message("Held-out RMSE"): held.rmse,
        }
        if estimate.distribution.is_binomial:
            rows[name][Message("AUC in the sample")] = area_under_curve(fit.design, estimate.fitted)
            rows[name][Message("Held-out AUC")] = area_under_curve(fit.design, held.predicted)
        rows[name][Message("Method")] = held.method
    return rows_of(rows, Message("Model"))


def _classification_table(fit: Any) -> pd.DataFrame:
    """Return the confusion matrices of the fitted and of the held-out predictions."""
    predictions = {
        Message("In the sample"): fit.estimate.fitted,
        Message("Held out"): fit.diagnostics.held_out.predicted,
    }
    answers: list[str] = [Message("No"), Message("Yes")]
    predicted = [Message("Predicted no"), Message("Predicted yes")]
    for one in fit.design.categories:
        if one.column in fit.design.responses:
            answers = [one.reference, *one.labels]
            predicted = [Message("Predicted {label}", label=label) for label in answers]
    rows: list[list] = []
    for name, means in predictions.items():
        counts = classification(fit.design, means).astype(np.int64)
        correct = [*counts.diagonal(), counts.trace()]
        observed = *answers, Message("All")
        for words, row, hits in zip(observed, [*counts, counts.sum(axis=0)], correct, strict=True):
            rows.append([name, words, *row, 100 * hits / row.sum()])
    headings = [Message("Rows"), Message("Observed"), *predicted, Message("Correct, %")]
    return rows_of(rows, headings=headings)


RATE_RATIOS = Exhibit(
    "rate_ratios",
    "coefficients",
    Message("Local rate ratios"),
    Message(
        "What a rise in the predictor multiplies the rate by: 1.2 is 20% more. "
        "The rise is one unit unless it is given."
    ),
    _ratios_table,
    Message("{it} gives the effects as rate ratios."),
)
ODDS_RATIOS = Exhibit(
    "odds_ratios",
    "coefficients",
    Message("Local odds ratios"),
    Message(
        "What a rise in the predictor multiplies the odds of yes by: 1 is no effect. "
        "The rise is one unit unless it is given."
    ),
    _ratios_table,
    Message("{it} gives the effects as odds ratios."),
)
HELD_OUT = Exhibit(
    "held_out_deviance",
    "residuals",
    Message("Held-out deviance"),
    Message("The error on unseen districts. A share below zero is worse than one rate for all."),
    _held_out_table,
    Message("{it} gives the error on districts that the model has not seen."),
)
CLASSIFICATION = Exhibit(
    "classification",
    "residuals",
    Message("Classification"),
    Message("Yes is predicted from a probability of 0.5. The held-out rows are the fair test."),
    _classification_table,
    Message("{it} counts the right and the wrong predictions."),
)
RATE_RATIO_MAP = ColumnMap(
    "rate_ratio",
    Message("Rate ratio"),
    Message("What one more unit, or the rise that the legend names, multiplies the rate by."),
    column="rate_ratio",
    scale="ratio",
    per_slope=True,
)
ODDS_RATIO_MAP = ColumnMap(
    "odds_ratio",
    Message("Odds ratio"),
    Message("What one more unit, or the rise that the legend names, multiplies the odds by."),
    column="odds_ratio",
    scale="ratio",
    per_slope=True,
)
MAPS = (
    ColumnMap(
        "deviance_explained",
        Message("Local deviance explained"),
        Message("The share of the deviance around each district that the model explains."),
        column="local_r2",
        scale="positive",
        needs_kernel=True,
    ),
    ColumnMap(
        "observed_rate",
        Message("Observed rate"),
        Message("The response, divided by its exposure or its trials if it has any."),
        column="observed_rate",
        scale="rate",
    ),
    ColumnMap(
        "fitted_rate",
        Message("Fitted rate"),
        Message("The rate that the model expects; for a yes or no, the probability of yes."),
        column="fitted_rate",
        scale="rate",
    ),
    ColumnMap(
        "deviance_residual",
        Message("Deviance residual"),
        Message("How far the response is from the fit, allowing for its size. Beyond 2 is far."),
        column="deviance_residual",
    ),
)
MEASURES = {
    "deviance": Message("Deviance"),
    "deviance_explained": Message("Share of the deviance explained"),
    "dispersion": Message("Dispersion α"),
}
