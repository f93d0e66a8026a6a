"""Pass over all places, leaving out the rows that a kernel cannot reach.

This turns n² work into work that grows with n times the number of neighbours. It is exact: a
kernel with no cut-off is followed until its weights are lost in rounding.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from engine.base.arrays import Floats, Integers
from engine.base.work import advance, parallel_map
from engine.spatial.compiled.ranking import kth_smallest
from engine.spatial.distance import Distances, Places
from engine.spatial.kernels import REACH, Kernel, Reweighted, SpaceTimeKernel, Weighting

TILED_FROM = 1500  # rows
TILE_ROWS = 100
REGIONS = 32  # at most; each is one thread's task, and narrows the rows that its tiles look at
REGION_ROWS = 400  # at least
KEPT_ROWS = 20_000  # up to which a pass leaves its tiles for the next
LOOSE = 1.15  # tiles made for a bandwidth this much wider serve as well as new ones
WIDEST_SHARE = 0.4  # of the rows; a kernel that reaches more gains nothing
SLACK = 1.02  # distances on the ellipsoid obey the triangle inequality only nearly

Result = TypeVar("Result")
Blocks = Iterable[tuple[Distances, slice]]
BlockWork = Callable[[Distances, slice], Floats]


def weighted_share(places: Places, kernel: Kernel) -> float:
    """Return roughly what share of the rows each place gives any weight."""
    if kernel.adaptive:
        return min(1.0, REACH[kernel.name] ** 2 * kernel.bandwidth / len(places))
    some = Distances(places, places.take(slice(None, None, len(places) // 16 + 1)))
    reach = REACH[kernel.name] * kernel.bandwidth
    return float(np.mean(some.block(slice(0, len(some.at))) <= reach))


def tiles_of(points: Floats, most: int, rows: Integers | None = None) -> list[Integers]:
    """Return groups of at most `most` nearby rows, by halving across the longest side."""
    rows = np.arange(len(points)) if rows is None else rows
    if len(rows) <= most:
        return [rows]
    part = points[rows]
    order = rows[np.argsort(part[:, np.ptp(part, axis=0).argmax()])]
    half = len(rows) // 2
    return tiles_of(points, most, order[:half]) + tiles_of(points, most, order[half:])


def from_middle(places: Places, tile: Integers) -> Floats:
    """Return every row's distance from the most central place of a tile."""
    points = places.axes[:, tile]
    middle = np.square(points - points.mean(axis=1, keepdims=True)).sum(axis=0).argmin()
    return Distances(places, places.take(tile[[middle]])).block(slice(0, 1))[0]


def _around(places: Places, tile: Integers, kernel: Kernel) -> Distances:
    """Return the distances from a tile to the rows within its reach, its own rows first."""
    from_centre = from_middle(places, tile)
    width, radius = from_centre[tile].max(), kernel.bandwidth
    if kernel.adaptive:
        radius = kth_smallest(from_centre[None], min(int(radius), len(from_centre)))[0] + width
    within = from_centre <= SLACK * (REACH[kernel.name] * radius + width)
    within[tile] = False
    taken = np.concatenate([tile, np.flatnonzero(within)])
    distances = Distances(places.take(taken), places.take(tile))
    distances.taken = taken
    return distances


def _narrow_kernel(distances: Distances, weighting: Weighting | None) -> Kernel | None:
    """Return a kernel that reaches as far as the weighting, if tiles would gain anything."""
    kernel = weighting.weighting if isinstance(weighting, Reweighted) else weighting
    places, at = distances.rows, distances.at
    if len(places) < TILED_FROM or not np.array_equal(at.xy, places.xy[: len(at)]):
        return None
    if isinstance(kernel, SpaceTimeKernel) and isinstance(kernel.bandwidth, int | float):
        if not places.has_fixed_sites:
            return None
        periods = np.unique(places.districts, return_counts=True)[1].max()  # type: ignore[call-overload]
        kernel = Kernel(kernel.name, kernel.adaptive, kernel.bandwidth)
        kernel = (
            replace(kernel, bandwidth=kernel.bandwidth * periods) if kernel.adaptive else kernel
        )
    if isinstance(kernel, Kernel) and weighted_share(places, kernel) <= WIDEST_SHARE:
        return kernel
    return None


def _each_region(
    work: Callable[[Blocks], Result], distances: Distances, kernel: Kernel
) -> tuple[list[Result], Integers]:
    """Return the result of `work` on each region's tiles, and the index that sorts the places."""
    places, is_kept = distances.rows, len(distances.rows) <= KEPT_ROWS
    last, regions = distances.tiles.get((kernel.name, kernel.adaptive), (0.0, []))
    if not kernel.bandwidth <= last <= LOOSE * kernel.bandwidth:
        last, most = kernel.bandwidth, max(REGION_ROWS, len(distances.at) // REGIONS + 1)
        regions = [(rows, []) for rows in tiles_of(distances.at.cartesian, most)]
        distances.tiles = {(kernel.name, kernel.adaptive): (last, regions)} if is_kept else {}
    kernel = replace(kernel, bandwidth=last)

    def tiles_in(rows: Integers) -> Iterator[Distances]:
        region = _around(places, rows, kernel)
        for tile in tiles_of(region.at.cartesian, TILE_ROWS):
            near = _around(region.rows, tile, kernel)
            near.taken = region.taken[near.taken]  # type: ignore[index]
            yield near

    def work_on(region: tuple[Integers, list[Distances]]) -> tuple[Result, Integers]:
        (rows, cached_tiles), done = region, []
        if is_kept and not cached_tiles:
            cached_tiles[:] = list(tiles_in(rows))

        def blocks() -> Blocks:
            for near in cached_tiles or tiles_in(rows):
                advance()
                done.append(near.taken[: len(near.at)].copy())  # type: ignore[index]
                yield near, slice(0, len(near.at))

        return work(blocks()), np.concatenate(done)

    results, rows = zip(*parallel_map(work_on, regions), strict=True)
    return list(results), np.argsort(np.concatenate(rows))


def each_block(
    work: BlockWork, distances: Distances, weighting: Weighting | None
) -> tuple[list[Floats], Integers | slice]:
    """Return the result of every block, and the index that puts their places back in order.

    `work` must take its rows from `taken`, and give none more weight than `weighting` does.
    """
    if (kernel := _narrow_kernel(distances, weighting)) is None:
        return parallel_map(lambda block: work(distances, block), distances.blocks), slice(None)
    regions, order = _each_region(lambda blocks: [work(*b) for b in blocks], distances, kernel)
    return [result for results in regions for result in results], order


def at_each_place(work: BlockWork, distances: Distances, weighting: Weighting) -> Floats:
    """Return the rows that `work` gives, one for each place."""
    results, order = each_block(work, distances, weighting)
    return np.concatenate(results)[order]


def at_places_and_rows(
    work: Callable[[Distances, slice], tuple[Floats, Floats]],
    distances: Distances,
    weighting: Weighting,
) -> tuple[Floats, Floats]:
    """Return what `work` gives for each place, and the sum of what it gives for each data row.

    `work` returns two arrays: one with a row for each focal place of its block, and one with a row
    for each data row that it takes.
    """
    rows = len(distances.rows)

    def gather(blocks: Blocks) -> tuple[Floats, Integers, Floats]:
        results: list[Floats] = []
        sums, taken = np.empty(0), np.zeros(rows, dtype=bool)
        for near, block in blocks:
            advance()
            result, contribution = work(near, block)
            sums = sums if results else np.zeros((rows, *contribution.shape[1:]))
            sums[near.taken] += contribution
            taken[near.taken] = True
            results.append(result)
        return np.concatenate(results), np.flatnonzero(taken), sums[taken]

    order: Integers | slice = slice(None)
    if (kernel := _narrow_kernel(distances, weighting)) is None:
        blocks = [(distances, block) for block in distances.blocks]
        size = len(blocks) // REGIONS + 1
        parts = parallel_map(gather, [blocks[i : i + size] for i in range(0, len(blocks), size)])
    else:
        parts, order = _each_region(gather, distances, kernel)
    total = np.zeros((rows, *parts[0][2].shape[1:]))
    for _, taken, sums in parts:
        total[taken] += sums
    return np.concatenate([part[0] for part in parts])[order], total
