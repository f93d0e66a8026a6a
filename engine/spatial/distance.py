"""Places, and the distances between them in blocks that fit in memory."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numba import njit
from numpy.typing import NDArray

from engine.arrays import Flags, Floats, Integers

EQUATOR_KM = 6378.137
FLATTENING = 1 / 298.257223563
BLOCK_PAIRS = 120_000  # about 1 MB of distances, so that a block stays in the processor's cache
BLOCK_ROWS = 16  # fewer rows than this starve the matrix products
KEPT_PAIRS = 32_000_000  # 12 bytes a pair, held only while a search runs


@dataclass(frozen=True, eq=False)
class Places:
    """Coordinates of some rows: longitude and latitude if `spherical`, else in `unit`."""

    xy: Floats
    spherical: bool = False
    unit: str = "units"
    # In a panel: when each row was observed, counted in periods, and a number for its district.
    times: Floats | None = None
    owners: Integers | None = None

    def __len__(self) -> int:
        return len(self.xy)

    def take(self, rows: Integers | Flags | slice) -> "Places":
        """Return some of the places."""
        if self.times is None or self.owners is None:
            return replace(self, xy=self.xy[rows])
        return replace(self, xy=self.xy[rows], times=self.times[rows], owners=self.owners[rows])

    @cached_property
    def sites(self) -> Integers:
        """One row of each district."""
        if self.owners is None:
            return np.arange(len(self))
        return np.unique(self.owners, return_index=True)[1]

    @cached_property
    def axes(self) -> Floats:
        """Coordinates with one row per axis: x and y, or unit vectors on the sphere."""
        if not self.spherical:
            return np.ascontiguousarray(self.xy.T, dtype=float)
        longitude, latitude = np.radians(self.xy.T)
        ring = np.cos(latitude)
        return np.array([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])

    @property
    def cartesian(self) -> Floats:
        """Points whose straight-line distances approximate the true ones, for search trees."""
        return self.axes.T * (EQUATOR_KM if self.spherical else 1.0)

    def extent(self) -> float:
        """Return a bound on the largest distance that no rotation or row order changes."""
        points = self.cartesian
        chord = 2 * float(np.linalg.norm(points - points.mean(axis=0), axis=1).max())
        if self.spherical:
            return 2 * EQUATOR_KM * math.asin(min(1.0, chord / (2 * EQUATOR_KM)))
        return chord


@njit(nogil=True, cache=True, error_model="numpy")
def _euclidean(focal: Floats, rows: Floats, out: Floats) -> None:
    for i in range(focal.shape[1]):
        x, y = focal[0, i], focal[1, i]
        for j in range(rows.shape[1]):
            out[i, j] = math.sqrt((rows[0, j] - x) ** 2 + (rows[1, j] - y) ** 2)


@njit(nogil=True, cache=True, error_model="numpy")
def _great_circle(focal: Floats, rows: Floats, out: Floats) -> None:
    """Andoyer's distance on the WGS-84 ellipsoid, as in GWmodel, written for unit vectors."""
    for i in range(focal.shape[1]):
        x, y, z = focal[0, i], focal[1, i], focal[2, i]
        for j in range(rows.shape[1]):
            apart = (rows[2, j] - z) ** 2 / 4
            together = (rows[2, j] + z) ** 2 / 4
            sine = ((rows[0, j] - x) ** 2 + (rows[1, j] - y) ** 2) / 4 + apart
            if sine == 0.0:
                out[i, j] = 0.0
                continue
            cosine = max(1.0 - sine, 1e-15)
            angle = math.atan(math.sqrt(sine / cosine))
            ratio = 3 * math.sqrt(sine * cosine) / angle
            squash = (ratio - 1) * together / cosine - (ratio + 1) * apart / sine
            out[i, j] = angle * EQUATOR_KM * (2 + FLATTENING * squash)


class Distances:
    """Distances from focal places (`at`) to the data `rows`, one block of focal places at a time.

    Blocks are remembered if there are at most `keep` pairs, for work that passes over them often.
    """

    def __init__(self, rows: Places, at: Places | None = None, keep: int = 0) -> None:
        self.rows = rows
        self.at = rows if at is None else at
        self._keep = len(self.rows) * len(self.at) <= keep
        self._distances: dict[int, Floats] = {}
        self._orders: dict[int, NDArray[np.int32]] = {}
        size = max(BLOCK_ROWS, BLOCK_PAIRS // len(rows))
        self.blocks = [slice(s, min(s + size, len(self.at))) for s in range(0, len(self.at), size)]

    def block(self, block: slice) -> Floats:
        """Return the distances of one block: focal places by data rows."""
        distances = self._distances.get(block.start)
        if distances is None:
            distances = np.empty((block.stop - block.start, len(self.rows)))
            measure = _great_circle if self.rows.spherical else _euclidean
            measure(np.ascontiguousarray(self.at.axes[:, block]), self.rows.axes, distances)
            if self._keep:
                self._distances[block.start] = distances
        return distances

    def ordered(self, block: slice) -> tuple[Floats, NDArray[np.int32]]:
        """Return a block's distances and, for each focal place, the rows from near to far."""
        distances = self.block(block)
        order = self._orders.get(block.start)
        if order is None:
            order = np.argsort(distances, axis=1).astype(np.int32)
            if self._keep:
                self._orders[block.start] = order
        return distances, order

    def with_radii(self, block: slice, neighbours: int) -> tuple[Floats, Floats]:
        """Return a block's distances and each focal place's k-th smallest one."""
        if block.start in self._orders or (self._keep and len(self.rows) <= BLOCK_PAIRS**0.5):
            distances, order = self.ordered(block)
            return distances, distances[np.arange(len(order)), order[:, neighbours - 1]]
        distances = self.block(block)
        return distances, np.partition(distances, neighbours - 1, axis=1)[:, neighbours - 1].copy()
