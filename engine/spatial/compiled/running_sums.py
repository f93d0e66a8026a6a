"""The compiled loops that score many bandwidths in a single pass over the data.

Inside its radius h, a bisquare, tricube or boxcar weight is a polynomial in d/h. So X'WX at
any radius is a combination of running sums of d^m xx' over neighbours sorted by distance,
and a further bandwidth costs one small factorisation instead of a pass over the neighbours.

A "lane" is one of the bandwidths that are worked on side by side. A "strip" is `WIDTH` adjacent
columns of the products, which are summed as one vector.
"""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Integers, Ranks
from engine.spatial.bandwidth.scores import LEVERAGE_LIMIT
from engine.spatial.compiled.solver import RANK_TOLERANCE
from engine.spatial.compiled.vectors import (
    PART,
    WIDE,
    WIDTH,
    compiled,
    inner,
    load,
    load_wide,
    store,
    transpose,
    unless_small,
)
from engine.spatial.kernels import BOXCAR, TIE, TRICUBE

LANES = 3 * WIDE  # bandwidths that are weighed and factorised side by side
CACHE_LINE = 8  # numbers


def aligned(rows: int, columns: int, multiple: int = 1) -> Floats:
    """Return zeros that start on a cache line, with the columns rounded up to a multiple."""
    size = rows * (columns := -(-columns // multiple) * multiple)
    buffer = np.zeros(size + CACHE_LINE)
    return buffer[-buffer.ctypes.data // 8 % CACHE_LINE :][:size].reshape(rows, columns)


def in_strips(columns: Floats) -> Floats:
    """Return the columns aligned in memory, and padded with zeros to a multiple of `WIDTH`."""
    strips = aligned(len(columns), columns.shape[1], WIDTH)
    strips[:, : columns.shape[1]] = columns
    return strips


class Sums(NamedTuple):
    """Workspace for one place's running sums, which serves `LANES` bandwidths at a time."""

    running: Floats  # four vectors for each strip of the products
    weighted: Floats  # one strip's sums at each bandwidth
    units: Floats  # 1 / h² for each radius h; 1 / h³ for a tricube and 0 for a boxcar
    ends: Integers  # the neighbours taken before these bandwidths, and then up to each

    @classmethod
    def of(cls, products: Floats) -> "Sums":
        """Allocate the workspace for the sums of some products."""
        running, ends = aligned(products.shape[1], 4).ravel(), np.zeros(1 + LANES, np.intp)
        return cls(running, aligned(LANES, WIDTH), np.empty(LANES), ends)


@inner
def reach(
    sorted_distances: Floats,
    bandwidths: Floats,
    start: int,
    adaptive: bool,
    kernel: int,
    sums: Sums,
) -> int:
    """Find the radius and the number of neighbours for up to `LANES` bandwidths from `start`.

    They are written to `sums`. Return how many bandwidths were taken.
    """
    running, _, units, ends = sums
    lanes, end = min(LANES, len(bandwidths) - start), ends[LANES] if start else 0
    for entry in range(0 if start else len(running)):
        running[entry] = 0.0
    ends[0] = end
    for lane in range(lanes):
        radius = bandwidths[np.uint64(start + lane)]
        if adaptive:
            end = max(end, int(radius))
            radius = sorted_distances[np.uint64(int(radius) - 1)]
        if kernel == BOXCAR or not adaptive:  # elsewhere, a tie at the edge has no weight
            cutoff = radius * TIE if kernel == BOXCAR else radius
            while end < len(sorted_distances) and sorted_distances[np.uint64(end)] <= cutoff:
                end += 1
        units[lane], ends[np.uint64(1 + lane)] = radius, end
    for lane in range(lanes):
        power = units[lane] * units[lane] * (units[lane] if kernel == TRICUBE else 1.0)
        units[lane] = 0.0 if kernel == BOXCAR else 1.0 / power
    return lanes


@inner
def weigh_strip(
    sorted_distances: Floats,
    neighbours: Ranks,
    products: Floats,
    entry: int,
    lanes: int,
    kernel: int,
    sums: Sums,
) -> None:
    """Carry on the running sums of the columns from `entry`, and weigh them at each bandwidth."""
    running, weighted, units, ends = sums
    at, rank, entries = 4 * entry, np.uint64(ends[0]), products.shape[1]
    s0, s1, s2 = load(running, at), load(running, at + WIDTH), load(running, at + 2 * WIDTH)
    if kernel == TRICUBE:  # (1 - t)³ with t = (d/h)³
        s3 = load(running, at + 3 * WIDTH)
        for lane in range(lanes):
            while rank < np.uint64(ends[np.uint64(1 + lane)]):
                t = sorted_distances[rank] * sorted_distances[rank] * sorted_distances[rank]
                product = load(products, neighbours[rank] * entries + entry)
                s0, s1 = s0 + product, s1 + t * product
                s2, s3 = s2 + t * t * product, s3 + t * t * t * product
                rank += np.uint64(1)
            u = units[lane]
            store(weighted, WIDTH * lane, s0 - 3 * u * s1 + 3 * u * u * s2 - u * u * u * s3)
        store(running, at + 3 * WIDTH, s3)
    else:  # (1 - t)² with t = (d/h)²
        for lane in range(lanes):
            while rank < np.uint64(ends[np.uint64(1 + lane)]):
                t = sorted_distances[rank] * sorted_distances[rank]
                product = load(products, neighbours[rank] * entries + entry)
                s0, s1, s2 = s0 + product, s1 + t * product, s2 + t * t * product
                rank += np.uint64(1)
            u = units[lane]
            store(weighted, WIDTH * lane, s0 - (u + u) * s1 + u * u * s2)
    store(running, at, s0)
    store(running, at + WIDTH, s1)
    store(running, at + 2 * WIDTH, s2)


@inner
def fill_system(
    sorted_distances: Floats,
    neighbours: Ranks,
    products: Floats,
    focal: Floats,
    focal_row: int,
    lanes: int,
    kernel: int,
    sums: Sums,
    system: Floats,
) -> None:
    """Give each lane its weighted products, and the focal place's values from `focal_row` on."""
    for entry in range(0, products.shape[1], WIDTH):
        weigh_strip(sorted_distances, neighbours, products, entry, lanes, kernel, sums)
        for lane in range(0, lanes, PART):
            transpose(sums.weighted, WIDTH * lane, system, entry * LANES + lane, LANES)
    for column in range(len(focal)):
        value = focal[column]
        for lane in range(LANES):
            system[np.uint64(focal_row + column), lane] = value


@compiled
def sum_products(
    distances: Floats,
    order: Ranks,
    products: Floats,
    bandwidths: Floats,
    adaptive: bool,
    kernel: int,
    sums: Sums,
    out: Floats,
) -> None:
    """Write the kernel-weighted sums to `out`, shape (n_places, n_bandwidths, n_products)."""
    entries = products.shape[1]
    for i in range(len(distances)):
        for start in range(0, len(bandwidths), LANES):
            lanes = reach(distances[i], bandwidths, start, adaptive, kernel, sums)
            for entry in range(0, entries, WIDTH):
                weigh_strip(distances[i], order[i], products, entry, lanes, kernel, sums)
                at = (i * len(bandwidths) + start) * entries + entry
                for lane in range(lanes):
                    store(out, at + lane * entries, load(sums.weighted, WIDTH * lane))


def system_for(size: int, lanes: int) -> Floats:
    """Return workspace for local regressions of `size` terms, one in each column.

    Its rows hold the sum of weights, zz', zy, the focal place's z and y, and intermediate results.
    """
    return aligned(2 + size * (size + 1) // 2 + 4 * size + WIDTH, lanes, WIDE)


@compiled
def tally_lanes(system: Floats, size: int, lanes: int, totals: Floats, start: int) -> None:
    """Solve each lane's regression by LDL', and add its errors and leverage to `totals`.

    The rows of `totals` are the RSS, tr S and leave-one-out RSS, and the lanes go to its columns
    from `start` on.

    The systems become LD. `totals` must have room for whole vectors.
    """
    step = system.shape[1]
    moments = (1 + size * (size + 1) // 2) * step
    focal, response = moments + size * step, moments + 2 * size * step
    reciprocals, multipliers = response + step, response + (1 + size) * step
    for lane in range(0, lanes, WIDE):
        residual = load_wide(system, response + lane)
        leverage, pivot_row = 0.0 * residual, step + lane
        for column in range(size):
            here = column * step
            pivot = load_wide(system, pivot_row + here)
            floor = RANK_TOLERANCE * (pivot + load_wide(system, lane)) + 1e-300
            for earlier in range(column):
                entry = load_wide(system, pivot_row + earlier * step)
                multiplier = entry * load_wide(system, reciprocals + earlier * step + lane)
                store(system, multipliers + earlier * step + lane, multiplier)
                pivot = pivot - entry * multiplier
            reciprocal = 1.0 / unless_small(pivot, floor)
            store(system, reciprocals + here + lane, reciprocal)
            row = pivot_row = pivot_row + here + step
            for number in range(column + 1, size + 2):
                entry = load_wide(system, row + here)
                for earlier in range(column):
                    multiplier = load_wide(system, multipliers + earlier * step + lane)
                    entry = entry - load_wide(system, row + earlier * step) * multiplier
                store(system, row + here, entry)
                row += min(number + 1, size) * step
        for column in range(size):
            here = column * step + lane
            entry = load_wide(system, focal + here)
            scaled = entry * load_wide(system, reciprocals + here)
            residual = residual - scaled * load_wide(system, moments + here)
            leverage = leverage + scaled * entry
        at, gap = start + lane, totals.shape[1]
        store(totals, at, load_wide(totals, at) + residual * residual)
        store(totals, at + gap, load_wide(totals, at + gap) + leverage)
        left_out = residual / unless_small(1.0 - leverage, 1 - LEVERAGE_LIMIT)
        store(totals, at + 2 * gap, load_wide(totals, at + 2 * gap) + left_out * left_out)


@compiled
def scan(
    distances: Floats,
    order: Ranks,
    products: Floats,
    focal: Floats,
    bandwidths: Floats,
    adaptive: bool,
    kernel: int,
    sums: Sums,
    system: Floats,
    totals: Floats,
) -> None:
    """Add a block of places' RSS, tr S and leave-one-out RSS to `totals`, at each bandwidth.

    The bandwidths must increase. `products` are padded by `in_strips`, and `focal` holds each
    place's standardised predictors and then its response.
    """
    size = focal.shape[1] - 1
    focal_row = 1 + size * (size + 3) // 2
    for i in range(len(focal)):
        sorted_distances, neighbours = distances[i], order[i]
        for start in range(0, len(bandwidths), LANES):
            lanes = reach(sorted_distances, bandwidths, start, adaptive, kernel, sums)
            fill_system(
                sorted_distances,
                neighbours,
                products,
                focal[i],
                focal_row,
                lanes,
                kernel,
                sums,
                system,
            )
            tally_lanes(system, size, lanes, totals, start)


@compiled
def tally_periods(
    sums: Floats, weights: Floats, focal: Floats, system: Floats, totals: Floats
) -> None:
    """Add each district-period's part of the RSS, tr S and leave-one-out RSS to `totals`.

    The periods' sums are combined by the temporal kernel's `weights`. `sums` and `focal` have shape
    (n_entries, n_periods, n_districts), with the districts padded to whole vectors.
    """
    entries, periods, districts = sums.shape
    for period in range(periods):
        for start in range(0, districts, WIDE):
            for entry in range(entries):
                at = entry * periods * districts + start
                total = weights[period, 0] * load_wide(sums, at)
                for other in range(1, periods):
                    total = total + weights[period, other] * load_wide(sums, at + other * districts)
                store(system, entry * WIDE, total)
            cell = period * districts + start
            for column in range(len(focal)):
                focal_values = load_wide(focal, column * periods * districts + cell)
                store(system, (entries + column) * WIDE, focal_values)
            tally_lanes(system, len(focal) - 1, np.int64(WIDE), totals, cell)
