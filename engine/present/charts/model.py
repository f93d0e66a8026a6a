"""The charts that describe a fit: its bandwidths, coefficients and residuals."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import stdtrit

from engine.base.arrays import Floats
from engine.base.language import say
from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.present.charts.style import (
    ACCENT,
    FAINT,
    MAIN,
    MOST_POINTS,
    UNLISTED,
    add_points,
    chart,
    log_axis,
    named_rows,
    named_ticks,
)
from engine.present.maps.classes import readable_unit
from engine.present.periods import row_names
from engine.present.tables.model import CRITERIA
from engine.present.terms import local_terms
from engine.present.text import chart_text
from engine.spatial.bandwidth.search import Curve
from engine.spatial.distance import unit_name
from engine.spatial.kernels import describe_bandwidth


def _bandwidth_chart(fit: Fit, curve: Curve) -> go.Figure:
    """Plot the criterion at every bandwidth tried, with the choice and the global model."""
    usable = np.isfinite(curve.scores)
    bandwidths, scores = curve.bandwidths[usable], curve.scores[usable]
    unit = curve.unit
    figure = chart(Message("Bandwidth ({unit})", unit=unit_name(unit)), CRITERIA[curve.criterion])
    figure.add_scatter(x=bandwidths, y=scores, mode="lines", line_color=MAIN, **UNLISTED)
    figure.add_scatter(
        x=[curve.best],
        y=[scores.min()],
        mode="markers",
        marker={"color": ACCENT, "size": 9},
        name=chart_text(describe_bandwidth(curve.best, unit)),
        cliponaxis=False,
    )
    # The narrowest bandwidths score so badly that they would flatten the rest of the curve.
    top = max(scores[-1], np.quantile(scores, 0.7))
    baseline = None
    if fit.diagnostics.ols and not fit.spec.robust:
        baseline = fit.diagnostics.ols.measures()[curve.criterion]
    if baseline is not None:
        top = max(top, baseline)
        figure.add_hline(
            baseline, line={"dash": "dash", "color": FAINT}, name="OLS", showlegend=True
        )
    bottom = min(scores.min(), np.inf if baseline is None else baseline)
    span = top - bottom or 1.0
    figure.update_yaxes(range=[bottom - 0.25 * span, top + 0.5 * span])
    if unit != "neighbours" or len(bandwidths) < bandwidths[-1] / 2:
        figure.update_xaxes(log_axis(bandwidths))
    return figure.update_layout(showlegend=True)  # labels inside would run into each other


def _scales_chart(fit: Fit, bandwidths: dict[str, float]) -> go.Figure:
    """Plot each term's or period's bandwidth with its interval, from local to global."""
    names, values = list(bandwidths), np.array(list(bandwidths.values()))
    curves = {
        name.removeprefix("Space, "): curve for name, curve in fit.estimate.bandwidth_curves.items()
    }
    low, high = np.array(
        [curves[n].interval() if n in curves else (bandwidths[n],) * 2 for n in names]
    ).T
    figure = chart(
        Message("Local ← bandwidth ({unit}) → global", unit=unit_name(fit.bandwidth_unit)),
        height=130 + 32 * len(names),
    )
    figure.add_scatter(
        x=values,
        y=np.arange(len(names)),
        mode="markers",
        marker={"color": ACCENT, "size": 9},
        error_x={"array": high - values, "arrayminus": values - low, "color": MAIN, "width": 0},
        name="",
    )
    figure.update_xaxes(rangemode="tozero")
    return figure.update_yaxes(named_rows(names))


def search_charts(fit: Fit) -> list[go.Figure]:
    """Plot the criterion of each bandwidth search, or the bandwidth of each term or period."""
    if isinstance(fit.estimate.bandwidth, dict):
        return [_scales_chart(fit, fit.estimate.bandwidth)]
    height = 340 if len(curves := fit.estimate.bandwidth_curves.values()) == 1 else 260
    return [_bandwidth_chart(fit, curve).update_layout(height=height) for curve in curves]


def box_charts(fit: Fit) -> list[go.Figure]:
    """Plot the range of each local coefficient, with its global value marked."""
    global_values = dict(
        zip(fit.estimate.terms, fit.diagnostics.baseline.coefficients[0], strict=True)
    )
    figures = [_box_chart(fit, term, global_values[term]) for term in local_terms(fit)]
    return [figure.update_layout(showlegend=n == 0) for n, figure in enumerate(figures)]


def _add_box(figure: go.Figure, values: Floats, position: int) -> None:
    """Add a horizontal box plot of some values, or of an even sample of very many."""
    values = values[np.isfinite(values)]
    values = values[:: -(-len(values) // MOST_POINTS)]
    look = {"marker": {"color": MAIN, "size": 4}, "hoverinfo": "x", "orientation": "h"}
    figure.add_box(x=values, y0=position, **look, **UNLISTED)


def _with_unit(term: str, unit: str) -> str:
    """Return a term's name, followed by the unit of its scaled coefficients if there is one."""
    return Message("{term} ({unit})", term=term, unit=unit) if unit else term


def _box_chart(fit: Fit, term: str, global_value: float) -> go.Figure:
    """Plot the box plot of one term's local coefficients, with a line at its global coefficient."""
    values = fit.results.local[f"coef_{term}"].to_numpy()
    factor, unit = readable_unit(np.nanmax(np.abs(values)))
    figure, global_value = chart(_with_unit(term, unit), height=170), factor * global_value
    _add_box(figure, factor * values, 0)
    # A rule alone would not widen the axis to take it in.
    figure.add_scatter(x=[global_value], y=[0], mode="markers", marker_opacity=0, **UNLISTED)
    figure.add_vline(global_value, line_color=ACCENT, name=say("Global"), showlegend=True)
    return figure.update_yaxes(visible=False, range=[-0.5, 0.5])


def residual_boxes(fit: Fit) -> list[go.Figure]:
    """Plot each response's residuals under the global and the local model."""
    figures, models = [], (fit.diagnostics.baseline, fit.estimate)
    for column, name in enumerate(fit.spec.responses):
        figure = chart(Message("Residual of {name}", name=name), height=200)
        for position, model in enumerate(models):
            _add_box(figure, model.residuals.reshape(len(fit.design), -1)[:, column], position)
        names = [Message("Global"), Message("Local")]
        figures.append(figure.update_yaxes(named_rows(names)).update_xaxes(zeroline=True))
    return figures


def fitted_charts(fit: Fit) -> list[go.Figure]:
    """Plot the observed against the fitted values of each response."""
    rows, figures = len(fit.design), []
    pairs = fit.design.y.reshape(rows, -1).T, fit.estimate.fitted.reshape(rows, -1).T
    for name, observed, fitted in zip(fit.spec.responses, *pairs, strict=True):
        figure = add_points(
            chart(Message("Fitted"), Message("Observed {name}", name=name)),
            fitted,
            observed,
            row_names(fit.design),
        )
        ends = [observed.min(), observed.max()]
        figures.append(figure.add_scatter(x=ends, y=ends, mode="lines", line_color=FAINT, name=""))
    return figures


def over_time_chart(fit: Fit, district: str, term: str) -> go.Figure:
    """Plot one district's coefficient in each period, with its unadjusted interval."""
    rows: pd.DataFrame = fit.results.local.loc[district]
    rows = rows.loc[[name for name in fit.design.periods.values() if name in rows.index]]
    margin = stdtrit(fit.estimate.residual_df, 1 - fit.spec.alpha / 2) * rows[f"se_{term}"]
    factor, unit = readable_unit(rows[f"coef_{term}"].abs().max())
    figure = chart(_with_unit(term, unit), height=240)
    figure.add_scatter(
        x=np.arange(len(rows)),
        mode="lines+markers",
        y=factor * rows[f"coef_{term}"],
        error_y={"array": factor * margin, "color": FAINT, "width": 0},
        line_color=MAIN,
        name="",
    )
    ticks = {key: every[:: -(-len(every) // 5)] for key, every in named_ticks(rows.index).items()}
    return figure.update_xaxes(ticks).update_yaxes(zeroline=True)
