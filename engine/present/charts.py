"""The charts that describe a fit, and the look that all charts share."""

import textwrap

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import stdtrit

from engine.base.arrays import Floats
from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.present.maps import local_terms
from engine.present.text import chart_text
from engine.spatial.bandwidth.search import Curve
from engine.spatial.kernels import describe_bandwidth

MOST_POINTS = 5000
CRITERIA = {"aicc": "AICc", "cv": "Cross-validation", "deviance": "Held-out deviance"}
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


def add_points(figure: go.Figure, x: Floats, y: Floats, names: np.ndarray) -> go.Figure:
    """Add named points; of very many, an even sample."""
    shown = slice(None, None, -(-len(x) // MOST_POINTS))
    return figure.add_scatter(
        x=x[shown],
        y=y[shown],
        mode="markers",
        marker={"color": MAIN, "size": 6, "opacity": 0.7},
        hovertext=[chart_text(name) for name in names[shown]],
        name="",
    )


def _bandwidth_chart(fit: Fit, curve: Curve) -> go.Figure:
    """Plot the criterion at every bandwidth tried, with the choice and the global model."""
    usable = np.isfinite(curve.scores)
    bandwidths, scores = curve.bandwidths[usable], curve.scores[usable]
    unit = curve.unit
    figure = chart(Message("Bandwidth ({unit})", unit=unit), CRITERIA[curve.criterion])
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
    baseline = None
    if fit.diagnostics.ols and not fit.spec.robust:
        baseline = fit.diagnostics.ols.measures()[curve.criterion]
    if baseline is not None:
        top = max(top, baseline)
        figure.add_hline(baseline, line={"dash": "dash", "color": FAINT}, annotation_text="OLS")
    bottom = min(scores.min(), np.inf if baseline is None else baseline)
    span = top - bottom or 1.0
    figure.update_yaxes(range=[bottom - 0.25 * span, top + 0.5 * span])
    if unit != "neighbours" or len(bandwidths) < bandwidths[-1] / 2:
        figure.update_xaxes(type="log")
    return figure


def _scales_chart(fit: Fit, bandwidths: dict[str, float]) -> go.Figure:
    """Plot each term's or period's bandwidth with its interval, from local to global."""
    names, values = list(bandwidths), np.array(list(bandwidths.values()))
    curves = {name.removeprefix("Space, "): curve for name, curve in fit.estimate.curves.items()}
    low, high = np.array(
        [curves[n].interval() if n in curves else (bandwidths[n],) * 2 for n in names]
    ).T
    figure = chart(
        Message("Local ← bandwidth ({unit}) → global", unit=fit.bandwidth_unit),
        height=130 + 26 * len(names),
    )
    figure.add_scatter(
        x=values,
        y=[chart_text(name) for name in names],
        mode="markers",
        marker={"color": ACCENT, "size": 9},
        error_x={"array": high - values, "arrayminus": values - low, "color": MAIN, "width": 0},
        name="",
    )
    figure.update_xaxes(rangemode="tozero")
    return figure.update_yaxes(type="category", autorange="reversed")


def search_charts(fit: Fit) -> list[go.Figure]:
    """Plot how the bandwidths were chosen."""
    if isinstance(fit.estimate.bandwidth, dict):
        return [_scales_chart(fit, fit.estimate.bandwidth)]
    height = 20 + 340 // max(1, len(curves := fit.estimate.curves.values()))
    return [_bandwidth_chart(fit, curve).update_layout(height=height) for curve in curves]


def box_charts(fit: Fit) -> list[go.Figure]:
    """Plot the range of each local coefficient, with its global value marked."""
    plain = dict(zip(fit.estimate.terms, fit.diagnostics.baseline.coefficients[0], strict=True))
    return [_box_chart(fit, term, plain[term]) for term in local_terms(fit)]


def _wrapped(term: str) -> str:
    return "<br>".join(map(chart_text, textwrap.wrap(term, 48, max_lines=3, placeholder="…")))


def _box_chart(fit: Fit, term: str, global_value: float) -> go.Figure:
    figure = chart("", height=170).update_xaxes(title_text=_wrapped(term))
    values = fit.results.local[f"coef_{term}"].dropna()
    values = values.iloc[:: -(-len(values) // MOST_POINTS)]
    figure.add_box(x=values, name="", marker={"color": MAIN, "size": 4}, hoverinfo="x")
    figure.add_scatter(x=[global_value], y=[""], mode="markers", marker_opacity=0, name="")
    figure.add_vline(
        global_value, line_color=ACCENT, annotation_text="global", annotation_position="top"
    )
    return figure.update_yaxes(visible=False)


def fitted_charts(fit: Fit) -> list[go.Figure]:
    """Plot the observed against the fitted values of each response."""
    rows, figures = len(fit.design), []
    pairs = fit.design.y.reshape(rows, -1).T, fit.estimate.fitted.reshape(rows, -1).T
    for name, observed, fitted in zip(fit.spec.responses, *pairs, strict=True):
        figure = add_points(
            chart("Fitted", Message("Observed {name}", name=name)),
            fitted,
            observed,
            fit.design.names,
        )
        ends = [observed.min(), observed.max()]
        figures.append(figure.add_scatter(x=ends, y=ends, mode="lines", line_color=FAINT, name=""))
    return figures


def over_time_chart(fit: Fit, district: str, term: str) -> go.Figure:
    """Plot one district's coefficient in each period, with its unadjusted interval."""
    rows: pd.DataFrame = fit.results.local.loc[district]
    rows = rows.loc[[name for name in fit.design.periods.values() if name in rows.index]]
    margin = stdtrit(fit.estimate.residual_df, 1 - fit.spec.alpha / 2) * rows[f"se_{term}"]
    figure = chart("", "", height=220)
    figure.add_scatter(
        x=[chart_text(period) for period in rows.index],
        y=rows[f"coef_{term}"],
        error_y={"array": margin, "color": FAINT, "width": 0},
        line_color=MAIN,
        name="",
    )
    figure.update_layout(title={"text": _wrapped(term), "font_size": 12, "x": 0.02}, margin_t=50)
    return figure.update_xaxes(type="category").update_yaxes(zeroline=True)
