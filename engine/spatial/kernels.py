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
    for i in range(len(radii)):
        row, weights = distances[i], out[i]
        if kernel == BOXCAR:
            reach = radii[i] * TIE
            for j in range(len(row)):
                weights[j] = 1.0 if row[j] <= reach else 0.0
            continue
        if radii[i] == 0.0:
            weights[:] = 0.0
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
                weights[j] = math.exp(-0.5 * (row[j] * scale) ** 2)
        else:
            for j in range(len(row)):
                weights[j] = math.exp(-row[j] * scale)


def weigh(distances: Floats, radii: Floats, kernel: str) -> Floats:
    """Return the kernel's weights for each row of distances, at that row's radius."""
    weights = np.empty_like(distances)
    _weigh(distances, radii, KERNELS.index(kernel), weights)
    return weights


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


def bandwidth_unit(adaptive: bool, places: Places) -> str:
    """Return what a bandwidth counts: neighbours, km or plain units."""
    return "neighbours" if adaptive else places.unit


def describe_bandwidth(bandwidth: float, unit: str) -> str:
    """Return '116 neighbours' or '280.4 km'."""
    figure = f"{bandwidth:,.0f}" if bandwidth >= 1000 else f"{bandwidth:.4g}"
    return f"{figure} {unit}"
