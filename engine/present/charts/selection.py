"""Charts of how the predictors were chosen."""

import numpy as np
import plotly.graph_objects as go

from engine.base.language import say
from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.present.charts.style import ACCENT, FAINT, MAIN, chart, log_axis, named_rows, wrapped
from engine.present.maps.classes import QUALITATIVE
from engine.present.tables.selection import (
    frequency_table,
)
from engine.present.text import chart_text
from engine.selection.result import Selection

MOST_BARS = 25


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
    """Plot the criterion of every model that stepwise selection tried, joining each step's best."""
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


def frequency_charts(fit: Fit) -> list[go.Figure]:
    """Plot how often each predictor is chosen, with the kept ones dark."""
    table = frequency_table(fit).head(MOST_BARS)
    table = table[table.iloc[:, 0] > 0]
    figure = chart(table.columns[0], height=110 + 28 * len(table))
    colours, rows = np.where(table["Kept"], MAIN, FAINT).tolist(), np.arange(len(table))
    figure.add_bar(x=table.iloc[:, 0], y=rows, orientation="h", marker_color=colours, name="")
    return [figure.update_xaxes(range=[0, 100]).update_yaxes(named_rows(table.index))]
