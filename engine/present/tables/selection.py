"""Tables of how the predictors were chosen."""

import pandas as pd

from engine.base.labels import labels, table_of
from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.fitting.pipeline import estimate_model
from engine.inference.diagnostics.global_checks import variance_inflation


def kept_table(fit: Fit) -> pd.DataFrame:
    """Return the kept predictors with their groups, penalised coefficients and VIFs."""
    selection = fit.selection
    if selection is None:
        return pd.DataFrame()
    table = table_of({"VIF": variance_inflation(fit.design)}).rename_axis(Message("Predictor"))
    if selection.path is not None:
        table.insert(
            0, Message("Penalised coefficient, standardised"), selection.path.iloc[selection.chosen]
        )
    if fit.spec.groups:
        table.insert(0, Message("Group"), [fit.term_spec.group_of(name) for name in table.index])
    return table


def steps_table(fit: Fit) -> pd.DataFrame:
    """Return every model that stepwise selection tried."""
    assert fit.selection is not None
    return fit.selection.table


def baseline_steps_table(fit: Fit) -> pd.DataFrame:
    """Return the steps of the global model's stepwise selection among the same candidates."""
    _, selection = estimate_model(fit.diagnostics.candidates, fit.baseline.spec)
    assert selection is not None
    return selection.table


def path_table(fit: Fit) -> pd.DataFrame:
    """Return each penalty's error, and the coefficient of each predictor that ever enters."""
    assert fit.selection is not None and fit.selection.path is not None
    table, path = fit.selection.table.reset_index(drop=True), fit.selection.path
    table[Message("Fitted", context="the model that was")] = table.index == fit.selection.chosen
    path = path.loc[:, path.any()].reset_index(drop=True)
    return pd.concat([table, path], axis=1).set_axis(labels([*table, *path]), axis=1)


def frequency_table(fit: Fit) -> pd.DataFrame:
    """Return how often each predictor is chosen, the most frequent first."""
    shares = 100 * fit.selection_frequency.sort_values(ascending=False, kind="stable")
    table = table_of({Message("Chosen in % of resamples"): shares}).rename_axis(
        Message("Predictor")
    )
    table[Message("Kept")] = table.index.isin(fit.design.predictors)
    return table
