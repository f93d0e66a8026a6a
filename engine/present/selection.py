"""Tables and charts of how the predictors were chosen."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.fitting.pipeline import selection_frequency
from engine.inference.diagnostics.global_checks import variance_inflation
from engine.present.charts import ACCENT, FAINT, MAIN, chart
from engine.present.classes import QUALITATIVE
from engine.present.text import chart_text
from engine.selection.result import Selection

MOST_BARS = 25


def kept_table(fit: Fit) -> pd.DataFrame:
    """Return the kept predictors with their groups, penalised coefficients and VIFs."""
    selection = fit.selection
    if selection is None:
        return pd.DataFrame()
    table = variance_inflation(fit.design).to_frame("VIF").rename_axis("Predictor")
    if selection.path is not None:
        table.insert(
            0, "Penalised coefficient, standardised", selection.path.iloc[selection.chosen]
        )
    if fit.spec.groups:
        table.insert(0, "Group", [fit.spec.group_of(name) for name in table.index])
    return table


def selection_charts(fit: Fit) -> list[go.Figure]:
    """Plot every step, or the cross-validation curve and the path of the coefficients."""
    if (selection := fit.selection) is None:
        return []
    if selection.path is None:
        return [_steps_chart(selection)]
    table = selection.table
    curve = chart("Penalty", "Cross-validated squared error")
    curve.add_scatter(
        x=table["Penalty"],
        y=table["Error"],
        error_y={"array": table["Standard error"], "color": "#d5dbde", "width": 0},
        mode="markers",
        marker={"color": MAIN, "size": 5},
        hovertext=[Message("Predictors: {n}", n=n) for n in table["Predictors"]],
        name="",
    )
    path = chart("Penalty", "Standardised coefficient")
    for name, values in selection.path.loc[:, selection.path.any()].items():
        is_kept = name in selection.kept
        colour = (
            QUALITATIVE[selection.kept.index(name) % len(QUALITATIVE)] if is_kept else "#d5dbde"
        )
        line = {"color": colour, "width": 1.5}
        path.add_scatter(
            x=table["Penalty"], y=values, mode="lines", line=line, name=chart_text(name)
        )
    for figure in (curve, path):
        figure.add_vline(
            table["Penalty"].iloc[selection.chosen], line={"color": ACCENT, "dash": "dash"}
        )
        figure.update_xaxes(type="log", autorange="reversed", dtick="D2")
    return [curve, path]


def _steps_chart(selection: Selection) -> go.Figure:
    table, criterion = selection.table, selection.table.columns[2]
    table = table[np.isfinite(table[criterion])]
    figure, best = chart("Step", criterion, height=380), table[table["Best"]]
    figure.add_scatter(
        x=table["Step"],
        y=table[criterion],
        mode="markers",
        marker={"color": FAINT, "size": 5},
        hovertext=table["Added"].map(chart_text),
        name="",
    )
    figure.add_scatter(
        x=best["Step"],
        y=best[criterion],
        text=best["Added"].map(chart_text),
        mode="lines+markers+text",
        textposition="bottom center",
        line_color=MAIN,
        cliponaxis=False,
        name="",
    )
    figure.add_vline(selection.chosen, line={"color": ACCENT, "dash": "dash"})
    return figure.update_xaxes(dtick=1)


def frequency_charts(fit: Fit) -> list[go.Figure]:
    """Plot how often each predictor is chosen, with the kept ones dark."""
    if fit.selection is None:
        return []
    frequency, kept = selection_frequency(fit.diagnostics.candidates, fit.spec), fit.selection.kept
    shares = 100 * frequency[frequency > 0].sort_values(ascending=False).head(MOST_BARS)
    figure = chart("Chosen in % of resamples", height=110 + 20 * len(shares))
    colours = [MAIN if name in kept else FAINT for name in shares.index]
    labels = [chart_text(name) for name in shares.index]
    figure.add_bar(x=shares, y=labels, orientation="h", marker_color=colours, name="")
    return [figure.update_xaxes(range=[0, 100]).update_yaxes(type="category", autorange="reversed")]
