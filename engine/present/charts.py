"""The charts that describe a fit, and the look that all charts share."""

import numpy as np
import plotly.graph_objects as go

from engine.models.fit import Fit
from engine.present.text import chart_text
from engine.spatial.kernels import describe_bandwidth
from engine.spatial.search import CRITERIA, Curve

MAIN, ACCENT, FAINT = "#1f6f8b", "#c8553d", "#9aa5ab"


def chart(x_title: str = "", y_title: str = "", height: int = 320) -> go.Figure:
    """Return an empty chart. Its titles may hold users' text."""
    axis = {"zeroline": False, "automargin": True}
    return go.Figure(
        layout={
            "template": "none",
            "height": height,
            "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
            "showlegend": False,
            "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
            "xaxis": {"title": {"text": chart_text(x_title)}, **axis},
            "yaxis": {"title": {"text": chart_text(y_title)}, **axis},
        }
    )


def bandwidth_chart(fit: Fit, curve: Curve, unit: str) -> go.Figure:
    """Plot the criterion at every bandwidth tried, with the choice and the global model."""
    usable = np.isfinite(curve.scores)
    bandwidths, scores = curve.bandwidths[usable], curve.scores[usable]
    name = CRITERIA[curve.criterion]
    figure = chart(f"Bandwidth ({unit})", name[0].upper() + name[1:])
    figure.add_scatter(x=bandwidths, y=scores, mode="lines", line_color=MAIN, name="")
    figure.add_scatter(
        x=[curve.best],
        y=[scores.min()],
        mode="markers+text",
        marker={"color": ACCENT, "size": 9},
        text=[describe_bandwidth(curve.best, unit)],
        textposition="bottom left" if curve.end == "upper" else "bottom center",
        name="",
        cliponaxis=False,
    )
    # The narrowest bandwidths score so badly that they would flatten the rest of the curve.
    top = max(scores[-1], np.quantile(scores, 0.7))
    baseline = fit.baseline.figures()[curve.criterion] if fit.compares_with_ols else None
    if baseline is not None:
        top = max(top, baseline)
        figure.add_hline(baseline, line={"dash": "dash", "color": FAINT}, annotation_text="OLS")
    bottom = min(scores.min(), np.inf if baseline is None else baseline)
    span = top - bottom or 1.0
    figure.update_yaxes(range=[bottom - 0.25 * span, top + 0.5 * span])
    if unit != "neighbours" or len(bandwidths) < bandwidths[-1] / 2:
        figure.update_xaxes(type="log")
    return figure
