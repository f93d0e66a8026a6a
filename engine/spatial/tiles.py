"""Pass over all places, leaving out the rows that a kernel with a cut-off cannot reach.

This is exact. It turns n² work into work that grows with n times the number of neighbours.
"""

from collections.abc import Callable

import numpy as np

from engine.base.arrays import Floats, Integers
from engine.base.work import parallel_map
from engine.spatial.compiled.ranking import kth_smallest
from engine.spatial.distance import Distances, Places
from engine.spatial.kernels import COMPACT, Kernel, Reweighted, Weighting

TILED_FROM = 2500  # rows
TILE_ROWS = 64
WIDEST_SHARE = 0.25  # of the rows; a kernel that reaches more gains nothing
SLACK = 1.02  # distances on the ellipsoid obey the triangle inequality only nearly

BlockWork = Callable[[Distances, slice], Floats]


def weighted_share(places: Places, kernel: Kernel) -> float:
    """Return roughly what share of the rows each place gives any weight."""
    if kernel.name not in COMPACT:
        return 1.0
    if kernel.adaptive:
        return min(1.0, kernel.bandwidth / len(places))
    some = Distances(places, places.take(slice(None, None, len(places) // 16 + 1)))
    return float(np.mean(some.block(slice(0, len(some.at))) <= kernel.bandwidth))


def _tiles(points: Floats, rows: Integers) -> list[Integers]:
    """Halve the rows across their longest side until the parts are small."""
    if len(rows) <= TILE_ROWS:
        return [rows]
    part = points[rows]
    halves = np.array_split(rows[np.argsort(part[:, np.ptp(part, axis=0).argmax()])], 2)
    return [tile for half in halves for tile in _tiles(points, half)]


def _around(places: Places, tile: Integers, kernel: Kernel) -> Distances:
    """Return the distances from a tile to the rows within its reach, its own rows first."""
    focal = places.take(tile)
    points = focal.cartesian
    middle = np.linalg.norm(points - points.mean(axis=0), axis=1).argmin(keepdims=True)
    away = Distances(places, focal.take(middle)).block(slice(0, 1))[0]
    width, radius = away[tile].max(), kernel.bandwidth
    if kernel.adaptive:
        radius = kth_smallest(away[None], int(radius))[0] + width
    within = away <= SLACK * (radius + width)
    within[tile] = False
    taken = np.concatenate([tile, np.flatnonzero(within)])
    distances = Distances(places.take(taken), focal)
    distances.taken = taken
    return distances


def each_block(
    work: BlockWork, distances: Distances, weighting: Weighting | None
) -> tuple[list[Floats], Integers | slice]:
    """Return the result of every block, and the index that puts their places back in order.

    `work` must take its rows from `taken`, and give none more weight than `weighting` does.
    """
    kernel = weighting.weighting if isinstance(weighting, Reweighted) else weighting
    places = distances.rows
    if not (
        len(places) >= TILED_FROM
        and distances.at is places
        and isinstance(kernel, Kernel)
        and weighted_share(places, kernel) <= WIDEST_SHARE
    ):
        return parallel_map(lambda block: work(distances, block), distances.blocks), slice(None)

    def work_on(tile: Integers) -> Floats:
        return work(_around(places, tile, kernel), slice(0, len(tile)))

    tiles = _tiles(places.cartesian, np.arange(len(places)))
    return parallel_map(work_on, tiles), np.argsort(np.concatenate(tiles))


def at_each_place(work: BlockWork, distances: Distances, weighting: Weighting) -> Floats:
    """Return the rows that `work` gives, one for each place."""
    results, order = each_block(work, distances, weighting)
    return np.concatenate(results)[order]
