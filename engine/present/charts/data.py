"""Charts of the data and of the global regression's residuals."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import ndtri

from engine.base.arrays import Floats
from engine.base.language import translated
from engine.base.messages import InputError, Message
from engine.core.design import is_constant
from engine.core.neighbours import Neighbours, find_neighbours
from engine.data.dataset import Dataset
from engine.fitting.fit import Fit
from engine.inference.testing.moran import Moran, moran
from engine.present.charts.style import (
    ACCENT,
    FAINT,
    MAIN,
    add_points,
    chart,
    named_rows,
    named_ticks,
)
from engine.present.maps.classes import REMAINDER
from engine.present.maps.data import local_moran_layer
from engine.present.maps.layer import Layer
from engine.present.periods import row_names
from engine.present.tables.data import (
    columns_of,
    correlations,
    model_data,
    response_checks,
)
from engine.present.tables.variogram import fit_variogram, semivariances
from engine.spatial.distance import unit_name


def histogram(values: Floats, name: str, density: bool = False) -> go.Figure:
    """Plot the histogram of one column, as counts or as a density."""
    values = values[np.isfinite(values)]
    bins = int(np.clip(1.5 * np.sqrt(len(values)), 6, 40))
    heights, edges = np.histogram(values, bins, density=density)
    figure = chart(name, Message("Density") if density else Message("Rows"), height=240)
    bars = {"marker": {"color": "#a9ccd8" if density else MAIN}, "showlegend": False, "name": ""}
    figure.add_bar(x=(edges[1:] + edges[:-1]) / 2, y=heights, width=0.95 * np.diff(edges), **bars)
    return figure


def distribution_chart(values: Floats, name: str, densities: Mapping[str, Callable]) -> go.Figure:
    """Plot a response with the distributions fitted to it."""
    figure, grid = histogram(values, name, True), np.linspace(values.min(), values.max(), 200)
    for (kind, density), colour in zip(densities.items(), (REMAINDER, ACCENT, MAIN), strict=False):
        figure.add_scatter(
            x=grid, y=density(grid), mode="lines", name=translated(kind), line_color=colour
        )
    return figure.update_layout(showlegend=True, height=280)


def correlation_chart(data: Dataset, names: Sequence[str]) -> go.Figure:
    """Plot the correlation of every pair of columns."""
    longest = max(map(len, names))
    lines, is_crowded = 2 if len(names) <= 16 else 1, len(names) * longest > 60
    upright_names = 5 * min(32, longest) if is_crowded else 0  # their height in pixels
    figure = chart(height=min(900, 200 + 36 * len(names) + upright_names))
    figure.add_heatmap(
        z=correlations(data, names).to_numpy(),
        zmin=-1,
        zmax=1,
        colorscale="RdBu_r",
        texttemplate="%{z:.2f}" if len(names) <= 16 else None,
        name="",
    )
    figure.update_xaxes(
        named_ticks(names, lines), showgrid=False, tickangle=-90 if is_crowded else 0
    )
    return figure.update_yaxes(named_rows(names, lines), showgrid=False)


def moran_chart(values: Floats, name: str, neighbours: Neighbours, names: np.ndarray) -> go.Figure:
    """Plot standard scores against their neighbours' mean. The line's slope is Moran's I."""
    z = (values - values.mean()) / values.std()
    lag, ends = neighbours.weights @ z, np.array([z.min(), z.max()])
    figure = chart(
        Message("{name} (standard score)", name=name), Message("Mean of the neighbours"), 400
    )
    add_points(figure, z, lag, names)
    line = lag.mean() + moran(z, neighbours).index * ends
    figure.add_scatter(x=ends, y=line, mode="lines", line_color=ACCENT, name="")
    return figure.update_xaxes(zeroline=True).update_yaxes(zeroline=True)


def spatial_pattern(data: Dataset, name: str) -> tuple[Moran, str, go.Figure, Layer]:
    """Return a column's Moran's I, how neighbours were found, its scatter plot and its clusters."""
    values = data.numbers([name])[name].to_numpy()
    rows = np.isfinite(values)
    if rows.sum() < 5 or is_constant(values[rows]):
        raise InputError("`{name}` has too few different values for Moran's I.", name=name)
    ids, z = data.frame.index[rows], (values[rows] - values[rows].mean()) / values[rows].std()
    neighbours = find_neighbours(data, ids, data.places.take(rows))
    figure = moran_chart(z, name, neighbours, data.names[rows])
    layer = local_moran_layer(pd.Series(z, ids), name, neighbours)
    return moran(z, neighbours), neighbours.description, figure, layer


def residual_charts(fit: Fit) -> list[go.Figure]:
    """Plot the residuals against the fitted values, the normal quantiles and the leverage."""
    if (ols := fit.diagnostics.ols) is None:
        return []
    names, residuals = row_names(ols.design), ols.studentised
    expected = ndtri((np.argsort(np.argsort(residuals)) + 0.5) / len(residuals))
    axes = {
        Message("Fitted value"): ols.fitted,
        Message("Normal quantile"): expected,
        Message("Leverage"): ols.local.hat,
    }
    figures, line = [], {"dash": "dash", "color": FAINT}
    for title, values in axes.items():
        figures.append(
            add_points(chart(title, Message("Studentised residual"), 280), values, residuals, names)
        )
    ends = [expected.min(), expected.max()]
    figures[0].add_hline(0, line=line)
    figures[1].add_scatter(x=ends, y=ends, mode="lines", line=line)
    figures[2].add_vline(2 * ols.local.hat.mean(), line=line)
    return figures


MOST_HISTOGRAMS = 24


def correlation_charts(fit: Fit) -> list[go.Figure]:
    """Plot the correlation matrix of the model's responses and predictors."""
    return [correlation_chart(*model_data(fit))]


def histograms(fit: Fit) -> list[go.Figure]:
    """Plot a histogram of each of the model's responses and predictors."""
    columns = list(columns_of(fit).items())[:MOST_HISTOGRAMS]
    return [histogram(values, name) for name, values in columns]


def moran_charts(fit: Fit) -> list[go.Figure]:
    """Plot the Moran scatter plot of each response: its values against the neighbours' mean."""
    columns, neighbours = columns_of(fit), fit.diagnostics.neighbours
    return [
        moran_chart(columns[name], name, neighbours, row_names(fit.design))
        for name in fit.spec.responses
    ]


def variogram_charts(fit: Fit) -> list[go.Figure]:
    """Plot the first response's semivariances, with the exponential variogram fitted to them."""
    if (bands := semivariances(fit)).empty:
        return []
    nugget, sill, length = fit_variogram(bands)
    grid = np.linspace(0, bands["Distance"].max(), 100)
    figure = chart(
        Message("Distance ({unit})", unit=unit_name(fit.design.places.unit)),
        Message("Semivariance"),
    )
    points = {"mode": "markers", "marker": {"color": MAIN, "size": 8}, "name": ""}
    figure.add_scatter(x=bands["Distance"], y=bands["Semivariance"], **points)
    curve = nugget - sill * np.expm1(-grid / length)
    figure.add_scatter(x=grid, y=curve, mode="lines", line_color=ACCENT, name="")
    return [figure.update_yaxes(rangemode="tozero")]


def response_charts(fit: Fit) -> list[go.Figure]:
    """Plot each response with the distributions fitted to it."""
    densities, columns = response_checks(fit).densities, columns_of(fit)
    return [
        distribution_chart(columns[n], n, fitted_densities)
        for n, fitted_densities in densities.items()
    ]
