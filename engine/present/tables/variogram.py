"""The semivariogram of a model's response, and the exponential model that fits it."""

import numpy as np
import pandas as pd

from engine.base.labels import labels
from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.spatial.distance import Distances, unit_name

LAGS = 12
VARIOGRAM_ROWS = 1500


def semivariances(fit: Fit) -> pd.DataFrame:
    """Return the empirical semivariogram of the first response, in bands of distance."""
    rows = fit.design.take(np.arange(len(fit.design))[:: -(-len(fit.design) // VARIOGRAM_ROWS)])
    first, second = np.triu_indices(len(rows), 1)
    distances = Distances(rows.places).block(slice(0, len(rows)))[first, second]
    y = rows.y.reshape(len(rows), -1)[:, 0]
    pairs = pd.DataFrame({"Distance": distances, "Semivariance": (y[first] - y[second]) ** 2 / 2})
    # Beyond half the largest distance, only the edges of the map have pairs.
    bands = pairs.groupby(pd.cut(distances, np.linspace(0, distances.max() / 2, LAGS + 1)))
    return bands.mean().assign(Pairs=bands.size()).dropna().reset_index(drop=True)


def fit_variogram(bands: pd.DataFrame) -> tuple[float, float, float]:
    """Return the nugget, partial sill and range of an exponential variogram.

    It fits nugget + sill (1 - exp(-distance / range)) to the semivariances by least squares,
    weighting each band of distance by its number of pairs.
    """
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
