"""The five kernels, as GWmodel defines them (Gollini and others 2015, table 1)."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from engine.base.arrays import Floats
from engine.base.messages import Message, Numeral
from engine.spatial.compiled.vectors import compiled, inner
from engine.spatial.distance import UNITS, Distances, Places

KERNELS = ("bisquare", "gaussian", "exponential", "tricube", "boxcar")
BISQUARE, GAUSSIAN, EXPONENTIAL, TRICUBE, BOXCAR = range(5)
COMPACT = ("bisquare", "tricube", "boxcar")
# In bandwidths, how far a kernel gives any weight, or any above 1e-16.
REACH = dict.fromkeys(COMPACT, 1.0) | {"gaussian": 8.6, "exponential": 37.0}
TIE = 1 + 1e-9  # on a regular grid, rounding must not decide which tied rows a boxcar includes

LOWEST_POWER = -708.0  # of e, below which a number loses digits
ROUNDER = 1.5 * 2.0**52  # adding it leaves a whole number in the lowest bits
LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)  # in two parts, the first one short
SERIES = tuple(1 / math.factorial(order) for order in range(13))


@compiled
def _exp(power: float) -> float:
    """Return e to a negative power, as 2^k times a short series (Cody and Waite 1980).

    The compiler can vectorise this. numpy's is vectorised only with AVX-512.
    """
    rounded = power * (1 / math.log(2)) + ROUNDER
    rest = power - (rounded - ROUNDER) * LOG_2[0] - (rounded - ROUNDER) * LOG_2[1]
    even, odd, square = SERIES[12], 0.0, rest * rest
    for order in range(10, -1, -2):
        even, odd = even * square + SERIES[order], odd * square + SERIES[order + 1]
    scale = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
    return 0.0 if power < LOWEST_POWER else (even + odd * rest) * scale


@inner
def weigh_row(row: Floats, radius: float, kernel: int, weights: Floats) -> None:
    """Write the weights of one row of distances."""
    scale = 1.0 / radius
    if kernel == BOXCAR:
        for j in range(len(row)):
            weights[j] = 1.0 if row[j] <= radius * TIE else 0.0
    elif radius == 0.0:
        for j in range(len(row)):
            weights[j] = 0.0
    elif kernel == BISQUARE:
        for j in range(len(row)):
            weights[j] = max(0.0, 1.0 - (row[j] * scale) ** 2) ** 2
    elif kernel == TRICUBE:
        for j in range(len(row)):
            weights[j] = max(0.0, 1.0 - (row[j] * scale) ** 3) ** 3
    elif kernel == GAUSSIAN:
        for j in range(len(row)):
            weights[j] = _exp(-0.5 * (row[j] * scale) ** 2)
    else:
        for j in range(len(row)):
            weights[j] = _exp(-row[j] * scale)


@compiled
def _weigh(distances: Floats, radii: Floats, kernel: int, out: Floats) -> None:
    for i in range(len(radii)):
        weigh_row(distances[i], radii[i], kernel, out[i])


def weigh(distances: Floats, radii: Floats, kernel: str) -> Floats:
    """Return the kernel's weights for each row of distances, at that row's radius."""
    weights = np.empty_like(distances)
    _weigh(distances, radii, KERNELS.index(kernel), weights)
    return weights


class Weighting(Protocol):
    """Anything that says how much each data row counts at each focal place."""

    def weights(self, distances: Distances, block: slice) -> Floats:
        """Return the weights of one block, shape (n_focal_places, n_rows)."""


@dataclass(frozen=True)
class Kernel:
    """A kernel with its bandwidth: a number of neighbours if `adaptive`, else a distance.

    The adaptive radius is the k-th smallest distance, counting the point itself.
    """

    name: str
    adaptive: bool
    bandwidth: float

    def weights(self, distances: Distances, block: slice) -> Floats:
        """Return the weights of one block, shape (n_focal_places, n_rows)."""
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
        """Return the weights of one block, shape (n_focal_places, n_rows)."""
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
        """Return the weights of one block, shape (n_focal_places, n_rows)."""
        values, times = distances.block(block), distances.rows.times
        assert times is not None and distances.at.times is not None
        weights = np.ones_like(values)
        if isinstance(self.bandwidth, tuple):
            for time, bandwidth in self.bandwidth:
                within = np.ascontiguousarray(values[:, times == time])
                radii = self._radii(values, distances, bandwidth)
                weights[:, times == time] = weigh(within, radii, self.name)
        elif self.bandwidth is not None:
            weights = weigh(values, self._radii(values, distances, self.bandwidth), self.name)
        if self.time_bandwidth is not None:
            periods, period = np.unique(distances.at.times[block], return_inverse=True)
            radii = np.full(len(periods), float(self.time_bandwidth))
            weights *= weigh(np.abs(periods[:, None] - times), radii, self.name)[period]
        return weights

    def _radii(self, values: Floats, distances: Distances, bandwidth: float) -> Floats:
        """Return each focal place's radius. An adaptive bandwidth counts districts, not rows."""
        if not self.adaptive:
            return np.full(len(values), float(bandwidth))
        rank = int(bandwidth) - 1
        return np.partition(values[:, distances.rows.sites], rank, axis=1)[:, rank].copy()


def bandwidth_unit(adaptive: bool, places: Places) -> str:
    """Return what a bandwidth counts: neighbours, km or plain units."""
    return "neighbours" if adaptive else places.unit


def kernel_name(name: str) -> str:
    """Return the word for a kernel."""
    return {
        "bisquare": Message("bisquare"),
        "gaussian": Message("gaussian"),
        "exponential": Message("exponential"),
        "tricube": Message("tricube"),
        "boxcar": Message("boxcar"),
    }[name]


def describe_kernel(name: str, adaptive: bool) -> str:
    """Return a kernel's description, such as 'adaptive bisquare'."""
    name = kernel_name(name)
    return Message("adaptive {name}", name=name) if adaptive else Message("fixed {name}", name=name)


def describe_bandwidth(bandwidth: float, unit: str) -> str:
    """Return a bandwidth with its unit, such as '116 neighbours' or '280.4 km'."""
    size = Numeral(f"{bandwidth:,.0f}" if bandwidth >= 1000 else f"{bandwidth:.4g}")
    return Message(UNITS[unit][1], size=size) if unit else size
