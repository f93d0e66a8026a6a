"""A fit's overall effects as an interval plot."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.inference.findings import CONSTANT, NOT_SHOWN, VARIES
from engine.present.charts.style import ACCENT, FAINT, MAIN, chart, named_rows
from engine.present.tables.findings import FINDINGS
from engine.present.text import chart_text

COLOURS = {VARIES: ACCENT, CONSTANT: MAIN, NOT_SHOWN: FAINT}
AXES = {
    "identity": Message("Difference in {name} per standard deviation of the predictor"),
    "log": Message("Difference in the log of {name} per standard deviation of the predictor"),
    "logit": Message(
        "Difference in the log-odds of {name} per standard deviation of the predictor"
    ),
}


def interval_charts(fit: Fit) -> list[go.Figure]:
    """Plot each overall effect with its interval, per standard deviation of its predictor."""
    findings, design = fit.findings, fit.design
    deviations = pd.Series(design.x.std(axis=0), design.terms)
    scale = deviations[fit.diagnostics.findings.predictors["predictor"]].to_numpy()
    effect, lower, upper = (
        findings[end].to_numpy() * scale for end in ("effect", "lower", "upper")
    )
    title = Message(AXES[fit.estimate.link], name=fit.response_text)
    figure = chart(title, height=110 + 34 * len(findings))
    for finding, colour in COLOURS.items():
        if len(rows := np.flatnonzero((findings["finding"] == finding) & np.isfinite(lower))):
            error_bars = {"array": (upper - effect)[rows], "arrayminus": (effect - lower)[rows]}
            figure.add_scatter(
                x=effect[rows],
                y=rows,
                mode="markers",
                marker={"color": colour, "size": 9},
                error_x=error_bars | {"color": colour, "width": 0},
                hoverinfo="x",
                name=chart_text(FINDINGS[finding]),
            )
    if not figure.data:
        return []
    figure.add_scatter(x=[0], y=[0], mode="markers", marker_opacity=0, showlegend=False, name="")
    figure.update_layout(showlegend=True).update_xaxes(zeroline=True)
    return [figure.update_yaxes(named_rows(findings.index))]
