"""Tables of the data, and of the columns that a model uses on the rows that it uses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.labels import labels, table_of
from engine.base.messages import Message, sentences
from engine.core.records import ResponseChecks
from engine.data.dataset import Dataset
from engine.fitting.fit import Fit
from engine.present.tables.diagnostics import moran_rows
from engine.spatial.distance import Distances, unit_name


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


def correlations(data: Dataset, names: Sequence[str]) -> pd.DataFrame:
    """Return Pearson's correlation of every pair of columns."""
    return data.numbers(names).corr().rename_axis(Message("Column"))


LAGS = 12

VARIOGRAM_ROWS = 1500


def columns_of(fit: Fit) -> dict[str, Floats]:
    """Return the responses and then the predictors, by name."""
    design = fit.design
    values = np.column_stack([design.y, design.using(design.measured).x[:, 1:]]).T
    return dict(zip([*design.responses, *design.measured], values, strict=True))


def model_data(fit: Fit) -> tuple[Dataset, list[str]]:
    """Return the model's rows as a data set, and the names of the columns that it uses."""
    columns = columns_of(fit)
    return replace(fit.data, frame=pd.DataFrame(columns)), list(columns)


def descriptives_table(fit: Fit) -> pd.DataFrame:
    """Return the usual summary of each column."""
    return describe(*model_data(fit)).drop(columns="Missing")


def correlations_table(fit: Fit) -> pd.DataFrame:
    """Return the correlation of every pair of columns."""
    return correlations(*model_data(fit))


def moran_table(fit: Fit) -> pd.DataFrame:
    """Return Moran's I of each column."""
    return moran_rows(fit, columns_of(fit)).rename_axis(Message("Column"))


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


def response_checks(fit: Fit) -> ResponseChecks:
    """Return the family's checks of its responses' distributions."""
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
