"""Moran's I, the test of whether neighbouring values are more alike than by chance."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from engine.base.arrays import Floats
from engine.base.messages import Message
from engine.base.work import advance
from engine.core.neighbours import Neighbours

PERMUTATIONS = 999
QUADRANTS = (
    Message("High among high"),
    Message("Low among high"),
    Message("Low among low"),
    Message("High among low"),
)
NO_CLUSTER = Message("Not significant")


@dataclass(frozen=True)
class Moran:
    """Moran's I, with its mean and variance under no spatial autocorrelation."""

    index: float
    expectation: float
    variance: float

    @property
    def p(self) -> float:
        """The two-sided p-value."""
        if not self.variance > 0:
            return np.nan
        return float(2 * ndtr(-abs(self.index - self.expectation) / np.sqrt(self.variance)))

    @property
    def reading(self) -> Message:
        """What the test shows, in one line."""
        if not self.p <= 0.05:
            return Message("There is no clear spatial pattern.")
        if self.index > self.expectation:
            return Message("Neighbours are alike.")
        return Message("Neighbours differ more than chance would have it.")


def moran(values: Floats, neighbours: Neighbours) -> Moran:
    """Test any values, with the moments under randomisation (Cliff and Ord 1981)."""
    weights, z, n = neighbours.weights, values - values.mean(), len(values)
    s1 = (weights + weights.T).power(2).sum() / 2
    s2 = np.sum((weights.sum(axis=0) + weights.sum(axis=1)) ** 2)
    kurtosis = n * np.sum(z**4) / (z @ z) ** 2
    moment = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * n * n)
    moment -= kurtosis * ((n * n - n) * s1 - 2 * n * s2 + 6 * n * n)
    variance = moment / ((n - 1) * (n - 2) * (n - 3) * n * n) - (n - 1.0) ** -2
    return Moran(float(z @ (weights @ z) / (z @ z)), -1 / (n - 1), float(variance))


def residual_moran(residuals: Floats, x: Floats, neighbours: Neighbours) -> Moran:
    """Test OLS residuals, with the moments that allow for the fit (Cliff and Ord 1972)."""
    rows, size = x.shape
    symmetric = (neighbours.weights + neighbours.weights.T) / 2
    basis = np.linalg.qr(x).Q
    lagged = symmetric @ basis
    inner = basis.T @ lagged
    squares = symmetric.power(2).sum() - 2 * np.sum(lagged**2) + np.sum(inner**2)
    df, trace = rows - size, -np.trace(inner)
    variance = (2 * squares + trace**2) / (df * (df + 2)) - (trace / df) ** 2
    index = residuals @ (symmetric @ residuals) / (residuals @ residuals)
    return Moran(float(index), float(trace / df), float(variance))


def local_clusters(values: Floats, neighbours: Neighbours, seed: int = 0) -> np.ndarray:
    """Return each row's kind of cluster by Anselin's (1995) local Moran, two-sided at 5%.

    Each row's neighbours are compared with random sets of as many other rows. esda does the
    same, but spends half a minute compiling first.
    """
    z, random = values - values.mean(), np.random.default_rng(seed)
    lag, sizes = neighbours.weights @ z, np.diff(neighbours.weights.indptr)
    draws = np.array([random.choice(len(z) - 1, sizes.max(), False) for _ in range(PERMUTATIONS)])
    tail_counts, ranked = np.empty(len(z)), np.sort(z)  # so that draws ignore the rows' order
    ranks = np.searchsorted(ranked, z)
    for row, size in enumerate(sizes):
        advance(row / len(z))
        others = draws[:, :size]
        permuted_lags = ranked[others + (others >= ranks[row])].mean(axis=1)
        tail_counts[row] = min(
            np.sum(permuted_lags >= lag[row] - 1e-12), np.sum(permuted_lags <= lag[row] + 1e-12)
        )
    quadrant = np.where(lag > 0, np.where(z > 0, 0, 1), np.where(z > 0, 3, 2))
    is_significant = 2 * (tail_counts + 1) / (PERMUTATIONS + 1) <= 0.05
    return np.where(is_significant, np.array(QUADRANTS)[quadrant], NO_CLUSTER)
