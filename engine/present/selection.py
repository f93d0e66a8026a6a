"""Tables and charts of how the predictors were chosen."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from engine.base.labels import labels, table_of
from engine.base.language import say
from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.fitting.pipeline import estimate_model
from engine.inference.diagnostics.global_checks import variance_inflation
from engine.present.charts import ACCENT, FAINT, MAIN, chart, log_axis, named_rows, wrapped
from engine.present.classes import QUALITATIVE
from engine.present.text import chart_text
from engine.selection.result import Selection

MOST_BARS = 25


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
        table.insert(0, Message("Group"), [fit.spec.group_of(name) for name in table.index])
    return table


def steps_table(fit: Fit) -> pd.DataFrame:
    """Return every model that stepwise selection tried."""
    assert fit.selection is not None
    return fit.selection.table


def baseline_steps_table(fit: Fit) -> pd.DataFrame:
    """Return the steps that the global model takes through the same candidates."""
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


def selection_charts(fit: Fit) -> list[go.Figure]:
    """Plot every step, or the cross-validation curve and the path of the coefficients."""
    if (selection := fit.selection) is None:
        return []
    if selection.path is None:
        return [_steps_chart(selection)]
    table = selection.table
    curve = chart(Message("Penalty"), Message("Cross-validated squared error"))
    curve.add_scatter(
        x=table["Penalty"],
        y=table["Error"],
        error_y={"array": table["Standard error"], "color": "#d5dbde", "width": 0},
        mode="markers",
        marker={"color": MAIN, "size": 5},
        hovertext=[say("Predictors: {n}", n=n) for n in table["Predictors"]],
        name="",
    )
    path = chart(Message("Penalty"), Message("Standardised coefficient"))
    for name, values in selection.path.loc[:, selection.path.any()].items():
        is_kept = name in selection.kept
        colour = (
            QUALITATIVE[selection.kept.index(name) % len(QUALITATIVE)] if is_kept else "#d5dbde"
        )
        line = {"color": colour, "width": 1.5}
        label = {"name": wrapped(name, 32, 2), "showlegend": is_kept}
        path.add_scatter(x=table["Penalty"], y=values, mode="lines", line=line, **label)
    path.update_layout(showlegend=len(selection.kept) <= len(QUALITATIVE))
    for figure in (curve, path):
        figure.add_vline(
            table["Penalty"].iloc[selection.chosen], line={"color": ACCENT, "dash": "dash"}
        )
        figure.update_xaxes(log_axis(table["Penalty"].to_numpy()), autorange="reversed")
    return [curve, path]


def _steps_chart(selection: Selection) -> go.Figure:
    table, criterion = selection.table, selection.table.columns[2]
    table = table[np.isfinite(table[criterion])]
    best = table[table["Best"]]
    figure = chart(criterion, height=130 + 32 * len(best))
    figure.add_scatter(
        x=table[criterion],
        y=table["Step"],
        mode="markers",
        marker={"color": FAINT, "size": 5},
        hovertext=table["Added"].map(chart_text),
        name="",
    )
    line = {"mode": "lines+markers", "line_color": MAIN, "name": ""}
    figure.add_scatter(x=best[criterion], y=best["Step"], **line)
    figure.add_hline(selection.chosen, line={"color": ACCENT, "dash": "dash"})
    names = [f"+ {name}" if step else name for step, name in enumerate(best["Added"])]
    return figure.update_yaxes(named_rows(names))


def frequency_table(fit: Fit) -> pd.DataFrame:
    """Return how often each predictor is chosen, the most frequent first."""
    shares = 100 * fit.selection_frequency.sort_values(ascending=False, kind="stable")
    table = table_of({Message("Chosen in % of resamples"): shares}).rename_axis(
        Message("Predictor")
    )
    table[Message("Kept")] = table.index.isin(fit.design.predictors)
    return table


def frequency_charts(fit: Fit) -> list[go.Figure]:
    """Plot how often each predictor is chosen, with the kept ones dark."""
    table = frequency_table(fit).head(MOST_BARS)
    table = table[table.iloc[:, 0] > 0]
    figure = chart(table.columns[0], height=110 + 28 * len(table))
    colours, rows = np.where(table["Kept"], MAIN, FAINT).tolist(), np.arange(len(table))
    figure.add_bar(x=table.iloc[:, 0], y=rows, orientation="h", marker_color=colours, name="")
    return [figure.update_xaxes(range=[0, 100]).update_yaxes(named_rows(table.index))]
