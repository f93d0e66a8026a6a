"""Moran's I: are neighbouring values more alike than chance would make them?"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from engine.arrays import Floats
from engine.spatial.neighbours import Neighbours

QUADRANTS = ("High among high", "Low among high", "Low among low", "High among low")
NO_CLUSTER = "Not significant"


@dataclass(frozen=True)
class Moran:
    """The index with its moments when there is no pattern."""

    index: float
    expectation: float
    variance: float

    @property
    def p(self) -> float:
        """The two-sided p-value."""
        if not self.variance > 0:
            return np.nan
        return float(2 * ndtr(-abs(self.index - self.expectation) / np.sqrt(self.variance)))

    def reading(self, what: str) -> str:
        """Say in one line what the test shows about `what`."""
        if not self.p <= 0.05:
            return f"No clear spatial pattern in {what}."
        if self.index > self.expectation:
            return f"Neighbours are alike in {what}."
        return f"Neighbours differ in {what} more than chance would have it."


def _as_weights(neighbours: Neighbours) -> Any:
    from libpysal.weights import WSP
    from scipy.sparse import csr_matrix

    return WSP(csr_matrix(neighbours.weights)).to_W(silence_warnings=True)


def moran(values: Floats, neighbours: Neighbours) -> Moran:
    """Test any values, under randomisation (Cliff and Ord 1981)."""
    import esda

    test = esda.Moran(values, _as_weights(neighbours), permutations=0)
    return Moran(float(test.I), float(test.EI), float(test.VI_rand))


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
    """Return each row's kind of cluster by Anselin's (1995) local Moran, two-sided at 5%."""
    import esda

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", DeprecationWarning)
        test = esda.Moran_Local(values, _as_weights(neighbours), seed=seed, keep_simulations=False)
    return np.where(2 * test.p_sim <= 0.05, np.array(QUADRANTS)[test.q - 1], NO_CLUSTER)
