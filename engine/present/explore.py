"""Tables, charts and maps of the data, before any local model."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import ndtri

from engine.base.arrays import Floats
from engine.base.labels import table_of
from engine.base.language import translated
from engine.base.messages import InputError, Message, Numeral
from engine.core.design import is_constant
from engine.core.neighbours import Neighbours, find_neighbours
from engine.data.dataset import Dataset
from engine.fitting.fit import Fit
from engine.inference.testing.moran import NO_CLUSTER, QUADRANTS, Moran, local_clusters, moran
from engine.present.charts import ACCENT, FAINT, MAIN, add_points, chart, named_rows, named_ticks
from engine.present.classes import NOT_SIGNIFICANT, QUALITATIVE, REMAINDER, Style
from engine.present.layer import Layer, category_layer, number_layer

CLUSTER_COLOURS = ("#b2182b", "#92c5de", "#2166ac", "#f4a582")


def column_layer(data: Dataset, name: str, style: Style) -> Layer:
    """Map any column, of numbers or of categories."""
    column = data.frame[name]
    if pd.api.types.is_numeric_dtype(column) and column.nunique() > 2:
        return number_layer(column, name, style=style)
    texts = column.dropna().map(_category).astype(str)
    others = Message("Others")
    colours = dict(zip(texts.value_counts().index, QUALITATIVE, strict=False))
    shown = texts.where(texts.isin(list(colours)), others)
    colours |= {others: REMAINDER} if (shown != texts).any() else {}
    return category_layer(shown, colours, name, tips=texts)


def _category(value: object) -> str:
    return translated(Numeral(f"{value:g}")) if isinstance(value, float) else str(value)


def describe(data: Dataset, names: Sequence[str]) -> pd.DataFrame:
    """Return the usual summary of some numeric columns."""
    values = data.numbers(names)
    means = values.mean()
    columns = {
        Message("Rows"): values.count(),
        Message("Missing"): values.isna().sum(),
        Message("Mean"): means.mask(means.abs() < 1e-13 * values.std(), 0.0),  # as of z-scores
        Message("Standard deviation"): values.std(),
        Message("Minimum"): values.min(),
        Message("Median"): values.median(),
        Message("Maximum"): values.max(),
        Message("Skewness"): values.skew(),
    }
    return table_of(columns).rename_axis(Message("Column"))


def histogram(values: Floats, name: str, density: bool = False) -> go.Figure:
    """Plot how a column's values are spread."""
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


def correlations(data: Dataset, names: Sequence[str]) -> pd.DataFrame:
    """Return Pearson's correlation of every pair of columns."""
    return data.numbers(names).corr().rename_axis(Message("Column"))


def correlation_chart(data: Dataset, names: Sequence[str]) -> go.Figure:
    """Plot the correlation of every pair of columns."""
    longest = max(map(len, names))
    lines, is_crowded = 2 if len(names) <= 16 else 1, len(names) * longest > 60
    figure = chart(height=min(900, 200 + 36 * len(names) + is_crowded * 5 * min(32, longest)))
    figure.add_heatmap(
        z=correlations(data, names).to_numpy(),
        zmin=-1,
        zmax=1,
        colorscale="RdBu_r",
        texttemplate="%{z:.2f}" if len(names) <= 16 else None,
        name="",
    )
    figure.update_xaxes(named_ticks(names, lines), showgrid=False, tickangle=-90 * is_crowded)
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


def local_moran_layer(z: pd.Series, name: str, neighbours: Neighbours) -> Layer:
    """Map where standard scores are unusually like or unlike those around them."""
    colours = dict(zip(QUADRANTS, CLUSTER_COLOURS, strict=True)) | {NO_CLUSTER: NOT_SIGNIFICANT}
    kinds = pd.Series(local_clusters(z.to_numpy(), neighbours), z.index)
    note = Message("Local Moran (LISA), 5% level, 999 permutations, no correction")
    return category_layer(kinds, colours, Message("Clusters: {name}", name=name), note)


def residual_charts(fit: Fit) -> list[go.Figure]:
    """Plot the residuals against the fitted values, the normal quantiles and the leverage."""
    if (ols := fit.diagnostics.ols) is None:
        return []
    names, residuals = ols.design.names, ols.studentised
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
