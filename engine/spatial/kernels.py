"""The five kernels, as GWmodel defines them (Gollini and others 2015, table 1)."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numba import njit

from engine.arrays import Floats
from engine.spatial.distance import Distances, Places

KERNELS = ("bisquare", "gaussian", "exponential", "tricube", "boxcar")
BISQUARE, GAUSSIAN, EXPONENTIAL, TRICUBE, BOXCAR = range(5)
COMPACT = ("bisquare", "tricube", "boxcar")
TIE = 1 + 1e-9  # on a regular grid, rounding must not decide which tied rows a boxcar includes


@njit(nogil=True, cache=True, error_model="numpy")
def _weigh(distances: Floats, radii: Floats, kernel: int, out: Floats) -> None:
    """Give the logarithm for a kernel with no cut-off, as numpy's exponential is vectorised."""
    for i in range(len(radii)):
        row, weights = distances[i], out[i]
        if kernel == BOXCAR:
            reach = radii[i] * TIE
            for j in range(len(row)):
                weights[j] = 1.0 if row[j] <= reach else 0.0
            continue
        if radii[i] == 0.0:
            for j in range(len(row)):
                weights[j] = 0.0 if kernel in (BISQUARE, TRICUBE) else -math.inf
            continue
        scale = 1.0 / radii[i]
        if kernel == BISQUARE:
            for j in range(len(row)):
                weights[j] = max(0.0, 1.0 - (row[j] * scale) ** 2) ** 2
        elif kernel == TRICUBE:
            for j in range(len(row)):
                weights[j] = max(0.0, 1.0 - (row[j] * scale) ** 3) ** 3
        elif kernel == GAUSSIAN:
            for j in range(len(row)):
                weights[j] = -0.5 * (row[j] * scale) ** 2
        else:
            for j in range(len(row)):
                weights[j] = -row[j] * scale


def weigh(distances: Floats, radii: Floats, kernel: str) -> Floats:
    """Return the kernel's weights for each row of distances, at that row's radius."""
    weights = np.empty_like(distances)
    _weigh(distances, radii, KERNELS.index(kernel), weights)
    return weights if kernel in COMPACT else np.exp(weights, out=weights)


class Weighting(Protocol):
    """Anything that says how much each data row counts at each focal place."""

    def weights(self, distances: Distances, block: slice) -> Floats:
        """Return the weights of one block: focal places by data rows."""


@dataclass(frozen=True)
class Kernel:
    """A kernel with its bandwidth: a number of neighbours if `adaptive`, else a distance.

    The adaptive radius is the k-th smallest distance, counting the point itself.
    """

    name: str
    adaptive: bool
    bandwidth: float

    def weights(self, distances: Distances, block: slice) -> Floats:
        """Return the weights of one block: focal places by data rows."""
        if self.adaptive:
            return weigh(*distances.with_radii(block, int(self.bandwidth)), self.name)
        values = distances.block(block)
        return weigh(values, np.full(len(values), float(self.bandwidth)), self.name)


@dataclass(frozen=True, eq=False)
class Reweighted:
    """A weighting in which each data row also has a weight of its own."""

    weighting: Weighting
    row_weights: Floats

    def weights(self, distances: Distances, block: slice) -> Floats:
        """Return the weights of one block: focal places by data rows."""
        return self.weighting.weights(distances, block) * self.row_weights[distances.taken]


@dataclass(frozen=True)
class SpaceTimeKernel:
    """A kernel on distance times a kernel on the lag (Yasin and others, equation 12).

    `bandwidth` is one for all periods, or pairs of a period's time and the bandwidth for its
    rows. An adaptive one counts districts. A bandwidth of None gives every row full weight.
    """

    name: str
    adaptive: bool
    bandwidth: float | tuple[tuple[float, float], ...] | None
    time_bandwidth: float | None

    def weights(self, distances: Distances, block: slice) -> Floats:
        """Return the weights of one block: focal places by data rows."""
        values, times = distances.block(block), distances.rows.times
        assert times is not None and distances.at.times is not None
        weights = np.ones_like(values)
        if isinstance(self.bandwidth, tuple):
            for time, bandwidth in self.bandwidth:
                own = np.ascontiguousarray(values[:, times == time])
                radii = self._radii(values, distances, bandwidth)
                weights[:, times == time] = weigh(own, radii, self.name)
        elif self.bandwidth is not None:
            weights = weigh(values, self._radii(values, distances, self.bandwidth), self.name)
        if self.time_bandwidth is not None:
            periods, period = np.unique(distances.at.times[block], return_inverse=True)
            radii = np.full(len(periods), float(self.time_bandwidth))
            weights *= weigh(np.abs(periods[:, None] - times), radii, self.name)[period]
        return weights

    def _radii(self, values: Floats, distances: Distances, bandwidth: float) -> Floats:
        if not self.adaptive:
            return np.full(len(values), float(bandwidth))
        rank = int(bandwidth) - 1
        return np.partition(values[:, distances.rows.sites], rank, axis=1)[:, rank].copy()


def bandwidth_unit(adaptive: bool, places: Places) -> str:
    """Return what a bandwidth counts: neighbours, km or plain units."""
    return "neighbours" if adaptive else places.unit


def describe_bandwidth(bandwidth: float, unit: str) -> str:
    """Return '116 neighbours' or '280.4 km'."""
    figure = f"{bandwidth:,.0f}" if bandwidth >= 1000 else f"{bandwidth:.4g}"
    return f"{figure} {unit}"
