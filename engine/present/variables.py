"""Tables and charts of the columns that a model uses, on the rows that it uses."""

from dataclasses import replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from engine.base.arrays import Floats
from engine.base.labels import labels
from engine.base.messages import Message, sentences
from engine.core.records import ResponseChecks
from engine.data.dataset import Dataset
from engine.fitting.fit import Fit
from engine.present import explore
from engine.present.charts import ACCENT, MAIN, chart
from engine.present.diagnostics import moran_rows
from engine.spatial.distance import Distances, unit_name

MOST_HISTOGRAMS = 24
LAGS = 12
VARIOGRAM_ROWS = 1500


def columns_of(fit: Fit) -> dict[str, Floats]:
    """Return the responses and then the predictors, by name."""
    design = fit.design
    values = np.column_stack([design.y, design.using(design.measured).x[:, 1:]]).T
    return dict(zip([*design.responses, *design.measured], values, strict=True))


def model_data(fit: Fit) -> tuple[Dataset, list[str]]:
    columns = columns_of(fit)
    return replace(fit.data, frame=pd.DataFrame(columns)), list(columns)


def descriptives_table(fit: Fit) -> pd.DataFrame:
    """Return the usual summary of each column."""
    return explore.describe(*model_data(fit)).drop(columns="Missing")


def correlations_table(fit: Fit) -> pd.DataFrame:
    """Return the correlation of every pair of columns."""
    return explore.correlations(*model_data(fit))


def correlation_charts(fit: Fit) -> list[go.Figure]:
    """Plot those correlations."""
    return [explore.correlation_chart(*model_data(fit))]


def histograms(fit: Fit) -> list[go.Figure]:
    """Plot how each column's values fall."""
    columns = list(columns_of(fit).items())[:MOST_HISTOGRAMS]
    return [explore.histogram(values, name) for name, values in columns]


def moran_table(fit: Fit) -> pd.DataFrame:
    """Return Moran's I of each column."""
    return moran_rows(fit, columns_of(fit)).rename_axis(Message("Column"))


def moran_charts(fit: Fit) -> list[go.Figure]:
    """Plot each response against its neighbours' mean."""
    columns, neighbours = columns_of(fit), fit.diagnostics.neighbours
    return [
        explore.moran_chart(columns[name], name, neighbours, fit.design.names)
        for name in fit.spec.responses
    ]


def semivariances(fit: Fit) -> pd.DataFrame:
    """Return half the first response's mean squared difference, by band of distance."""
    rows = fit.design.take(np.arange(len(fit.design))[:: -(-len(fit.design) // VARIOGRAM_ROWS)])
    first, second = np.triu_indices(len(rows), 1)
    distances = Distances(rows.places).block(slice(0, len(rows)))[first, second]
    y = rows.y.reshape(len(rows), -1)[:, 0]
    pairs = pd.DataFrame({"Distance": distances, "Semivariance": (y[first] - y[second]) ** 2 / 2})
    # Beyond half the largest distance, only the edges of the map have pairs.
    bands = pairs.groupby(pd.cut(distances, np.linspace(0, distances.max() / 2, LAGS + 1)))
    return bands.mean().assign(Pairs=bands.size()).dropna().reset_index(drop=True)


def fit_variogram(bands: pd.DataFrame) -> tuple[float, float, float]:
    """Fit nugget + sill (1 - exp(-distance / range)), weighting each band by its pairs."""
    from scipy.optimize import nnls

    distance, root = bands["Distance"].to_numpy(), np.sqrt(bands["Pairs"].to_numpy())
    tried = []
    for length in np.geomspace(distance.min() / 4, 4 * distance.max(), 200):
        shape = np.column_stack([root, root * -np.expm1(-distance / length)])
        (nugget, sill), error = nnls(shape, root * bands["Semivariance"].to_numpy())
        tried.append((error, nugget, sill, length))
    return min(tried)[1:]


def variogram_table(fit: Fit) -> pd.DataFrame:
    """Return the exponential variogram that fits the first response."""
    if (bands := semivariances(fit)).empty:
        return bands
    headings = [
        Message("Nugget"),
        Message("Partial sill"),
        Message("Range ({unit})", unit=unit_name(fit.design.places.unit)),
    ]
    index = pd.Index(fit.spec.responses[:1], name=Message("Response"))
    return pd.DataFrame([fit_variogram(bands)], index, labels(headings))


def variogram_charts(fit: Fit) -> list[go.Figure]:
    """Plot the first response's semivariances with that curve."""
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


def response_checks(fit: Fit) -> ResponseChecks:
    assert fit.family.check_responses is not None
    return fit.family.check_responses(fit.design)


def response_fits_table(fit: Fit) -> pd.DataFrame:
    """Return the family's test of each response's distribution."""
    return response_checks(fit).tables[0][-1]


def response_correlations_table(fit: Fit) -> pd.DataFrame:
    """Return how the responses correlate, with the family's test of that in the first row."""
    checks = response_checks(fit)
    table = checks.tables[1][-1]
    table = table.set_axis(labels(table), axis=1)
    said = labels([sentences(*checks.notices), *[""] * (len(table) - 1)])
    table.insert(len(table.columns), Message("Test"), said, allow_duplicates=True)
    return table


def response_charts(fit: Fit) -> list[go.Figure]:
    """Plot each response with the distributions fitted to it."""
    densities, columns = response_checks(fit).densities, columns_of(fit)
    return [explore.distribution_chart(columns[n], n, laws) for n, laws in densities.items()]
