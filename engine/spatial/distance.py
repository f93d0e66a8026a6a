"""Places, and the distances between them in blocks that fit in memory."""

import math
from collections.abc import Hashable, Iterable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numba import njit

from engine.base.arrays import Flags, Floats, Integers, Ranks
from engine.base.messages import Message
from engine.spatial.compiled.ranking import kth_smallest, rank_rows

EQUATOR_KM = 6378.137
FLATTENING = 1 / 298.257223563
MOST_TIES = 24
TIE_TOLERANCE = 1e-7  # relative: the rounding of coordinates parts distances that are equal
BLOCK_PAIRS = 120_000  # about 1 MB of distances, so that a block stays in the processor's cache
BLOCK_ROWS = 16  # fewer rows than this starve the matrix products
KEPT_PAIRS = 32_000_000  # 12 bytes a pair and 20 on the sphere, held only while a search runs

# Once it has freed a block this large, glibc stops handing ours back to the system, from where
# each would return a page at a time. That took a fifth of a search.
np.empty(30 << 20, dtype=np.uint8)


UNITS = {
    "neighbours": (Message("neighbours"), Message("{size} neighbours")),
    "periods": (Message("periods"), Message("{size} periods")),
    "units": (Message("units"), Message("{size} units")),
    "km": (Message("km"), Message("{size} km")),
}


def unit_name(unit: str) -> str:
    """Return the word for what a distance or a bandwidth counts."""
    return UNITS[unit][0]


@dataclass(frozen=True, eq=False)
class Places:
    """Coordinates of some rows: longitude and latitude if `spherical`, else in `unit`."""

    xy: Floats
    spherical: bool = False
    unit: str = "units"
    # In a panel: when each row was observed, counted in periods, and a number for its district.
    times: Floats | None = None
    districts: Integers | None = None

    def __len__(self) -> int:
        return len(self.xy)

    def take(self, rows: Integers | Flags | slice) -> "Places":
        """Return some of the places."""
        times = None if self.times is None else self.times[rows]
        districts = None if self.districts is None else self.districts[rows]
        return Places(self.xy[rows], self.spherical, self.unit, times, districts)

    @cached_property
    def sites(self) -> Integers:
        """The position of each district's first row."""
        if self.districts is None:
            return np.arange(len(self))
        return np.unique(self.districts, return_index=True)[1]

    @cached_property
    def district_numbers(self) -> Integers:
        """The number of each row's district, counted from zero as in `sites`."""
        if self.districts is None:
            return np.arange(len(self))
        return np.unique(self.districts, return_inverse=True)[1]

    def district_sums(self, values: Floats) -> Floats:
        """Return the sums of some values, or of some columns, over each district's rows."""
        sums = np.zeros((len(self.sites), *values.shape[1:]))
        np.add.at(sums, self.district_numbers, values)
        return sums

    @cached_property
    def has_fixed_sites(self) -> bool:
        """Whether each district of a panel is at one place in all its periods."""
        return np.array_equal(self.xy, self.xy[self.sites[self.district_numbers]])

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


def nearest_pairs(places: Places, ids: Iterable[Hashable], points: Floats, number: int) -> Integers:
    """Pair each of some `cartesian` points with its `number` nearest places, shape (2, n_pairs).

    Places that tie with the last of those are paired too, up to `MOST_TIES` of them. Beyond that,
    their coordinates and `ids` decide, so the order of the rows never does.
    """
    from scipy.spatial import KDTree

    order = np.lexsort((np.array([*map(str, ids)]), *places.xy.T))
    ranks = range(1, min(number + MOST_TIES, len(places)) + 1)
    distances, nearest = KDTree(places.cartesian[order]).query(points, ranks)
    radii = distances[:, [min(number, len(places)) - 1]]
    rows, columns = np.nonzero(distances <= radii * (1 + TIE_TOLERANCE))
    return np.array([rows, order[nearest[rows, columns]]])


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
        self.taken: Integers | slice = slice(None)  # the positions of `rows` in the model's data
        self._keep = len(self.rows) * len(self.at) <= keep
        self._distances: dict[int, Floats] = {}
        self._orders: dict[int, tuple[Floats, Ranks]] = {}
        self._radii: dict[tuple[int, int, int], Floats] = {}
        self.tiles: dict[Hashable, Any] = {}  # the last pass's tiles, which the next may reuse

    def __getstate__(self) -> dict:
        """Leave the remembered blocks behind when travelling to another machine."""
        return vars(self) | {"_distances": {}, "_orders": {}, "_radii": {}, "tiles": {}}

    @property
    def blocks(self) -> list[slice]:
        """The focal places, as slices small enough for their distances to stay in the cache."""
        size = max(BLOCK_ROWS, BLOCK_PAIRS // len(self.rows))
        return [slice(s, min(s + size, len(self.at))) for s in range(0, len(self.at), size)]

    def remembering(self) -> "Distances":
        """Return a copy that caches what it computes, for many passes over a single block."""
        caching = copy(self)
        caching._distances = self._distances if self._keep and self.rows.spherical else {}
        caching._orders, caching._keep = self._orders if self._keep else {}, True
        return caching

    def _measure(self, block: slice) -> Floats:
        distances = np.empty((block.stop - block.start, len(self.rows)))
        measure = _great_circle if self.rows.spherical else _euclidean
        measure(np.ascontiguousarray(self.at.axes[:, block]), self.rows.axes, distances)
        return distances

    def block(self, block: slice) -> Floats:
        """Return the distances of one block, shape (n_focal_places, n_rows)."""
        distances = self._distances.get(block.start)
        if distances is None:
            distances = self._measure(block)
            # On a plane, a large block is quicker to measure again than to fetch from memory.
            if self._keep and (self.rows.spherical or not self._distances):
                self._distances[block.start] = distances
        return distances

    def ordered(self, block: slice) -> tuple[Floats, Ranks]:
        """Return for each focal place its distances from near to far, and their rows."""
        ranked = self._orders.get(block.start)
        if ranked is None:
            ranked = rank_rows(self._measure(block))
            if self._keep:
                self._orders[block.start] = ranked
        return ranked

    def with_radii(self, block: slice, neighbours: int) -> tuple[Floats, Floats]:
        """Return a block's distances and each focal place's k-th smallest one."""
        distances = self.block(block)
        if self._keep:
            return distances, self.ordered(block)[0][:, neighbours - 1].copy()
        if (radii := self._radii.get(key := (block.start, block.stop, neighbours))) is None:
            radii = self._radii[key] = kth_smallest(distances, neighbours)
        return distances, radii
