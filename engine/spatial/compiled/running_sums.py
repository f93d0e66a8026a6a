"""The compiled loops that score many bandwidths in a single pass over the data.

Inside its radius h, a bisquare, tricube or boxcar weight is a polynomial in d/h. So X'WX at
any radius is a combination of running sums of d^m xx' over neighbours sorted by distance,
and a further bandwidth costs one small factorisation instead of a pass over the neighbours.
"""

import numpy as np

from engine.base.arrays import Floats, Integers, Ranks
from engine.spatial.bandwidth.scores import LEVERAGE_LIMIT
from engine.spatial.compiled.solver import eliminate
from engine.spatial.compiled.vectors import WIDTH, compiled, load, plus, store, transpose
from engine.spatial.kernels import BOXCAR, TIE, TRICUBE

LANES = 128  # bandwidths that are factorised side by side


def system_rows(size: int) -> int:
    """Return the height of a system: weight, zz', zy, the focal z, and room to work in."""
    return 1 + size * (size + 1) // 2 + 2 * size + WIDTH


def working_space(size: int, entries: int) -> tuple[Floats, Floats, Floats, Integers]:
    """Return room for the systems, the running sums, and each lane's scale and neighbours."""
    width = LANES + WIDTH  # an odd number of cache lines spreads the rows over the cache
    system = aligned(system_rows(size) * width).reshape(-1, width)
    return system, aligned(4 * entries + WIDTH * LANES), np.empty(LANES), np.empty(LANES, np.intp)


def aligned(size: int) -> Floats:
    """Return an array that starts on a cache line, so that no vector straddles two."""
    room = np.empty(size + WIDTH)
    return room[-room.ctypes.data // 8 % WIDTH :][:size]


@compiled
def tally_lanes(system: Floats, size: int, lanes: int, totals: Floats, start: int) -> None:
    """Solve each lane, and add its part of `tally` to `totals` from column `start` on.

    The last row but one of `system` holds the focal response.
    """
    eliminate(system, size, 2, lanes)
    residual, leverage, moments = system[-2], system[-1], 1 + size * (size + 1) // 2
    for lane in range(lanes):
        leverage[lane] = 0.0
    for column in range(size):
        moment, focal = system[moments + column], system[moments + size + column]
        for lane in range(lanes):
            residual[lane] -= focal[lane] * moment[lane]
            leverage[lane] += focal[lane] * focal[lane]
    rss, trace, left_out = totals[0][start:], totals[1][start:], totals[2][start:]
    for lane in range(lanes):
        rss[lane] += residual[lane] ** 2
    for lane in range(lanes):
        trace[lane] += leverage[lane]
    for lane in range(lanes):
        left = 1.0 - leverage[lane] if leverage[lane] < LEVERAGE_LIMIT else np.nan
        left_out[lane] += (residual[lane] / left) ** 2


@compiled
def _combine(
    away: Floats,
    near: Ranks,
    products: Floats,
    taken: int,
    lanes: int,
    cubic: bool,
    space: tuple[Floats, Floats, Floats, Integers],
) -> None:
    """Carry the running sums on from neighbour `taken`, and give each lane its weighted sums."""
    system, sums, units, ends = space
    entries, spare = products.shape[1], 4 * products.shape[1]
    # (1 - t)² with t = (d/h)², or (1 - t)³ with t = (d/h)³.
    first, second, third = (-3.0, 3.0, -1.0) if cubic else (-2.0, 1.0, 0.0)
    for entry in range(0, entries, WIDTH):
        at, rank = 4 * entry, np.uint64(taken)
        s0, s1, s2, s3 = (
            load(sums, at),
            load(sums, at + 8),
            load(sums, at + 16),
            load(sums, at + 24),
        )
        for lane in range(lanes):
            while rank < np.uint64(ends[lane]):
                t = away[rank] ** 3 if cubic else away[rank] ** 2
                product = load(products, near[rank] * entries + entry)
                s0, s1, s2 = plus(s0, 1.0, product), plus(s1, t, product), plus(s2, t * t, product)
                if cubic:
                    s3 = plus(s3, t * t * t, product)
                rank += np.uint64(1)
            unit = units[lane]
            total = plus(plus(s0, first * unit, s1), second * unit**2, s2)
            store(sums, spare + WIDTH * lane, plus(total, third * unit**3, s3) if cubic else total)
        for lane in range(0, lanes, WIDTH):
            transpose(sums, spare + WIDTH * lane, system, entry, lane)
        for number, vector in enumerate((s0, s1, s2, s3)):
            store(sums, at + WIDTH * number, vector)


@compiled
def scan(
    distances: Floats,
    order: Ranks,
    products: Floats,
    focal: Floats,
    response: Floats,
    bandwidths: Floats,
    adaptive: bool,
    kernel: int,
    space: tuple[Floats, Floats, Floats, Integers],
    totals: Floats,
) -> None:
    """Add a block of places to the totals of `tally`, at rising bandwidths.

    The columns of `products` must be a multiple of `WIDTH`.
    """
    size, rows, cubic = focal.shape[1], distances.shape[1], kernel == TRICUBE
    system, sums, units, ends = space
    focal_row = 1 + size * (size + 1) // 2 + size
    for i in range(len(focal)):
        away, end = distances[i], 0
        for entry in range(4 * products.shape[1]):
            sums[entry] = 0.0
        for start in range(0, len(bandwidths), LANES):
            lanes, taken = min(LANES, len(bandwidths) - start), end
            for lane in range(lanes):
                radius = bandwidths[np.uint64(start + lane)]
                if adaptive:
                    end = max(end, int(radius))
                    radius = away[np.uint64(radius - 1)]
                if kernel == BOXCAR or not adaptive:  # elsewhere, a tie at the edge has no weight
                    cutoff = radius * TIE if kernel == BOXCAR else radius
                    while end < rows and away[np.uint64(end)] <= cutoff:
                        end += 1
                units[lane], ends[lane] = radius, end
            for lane in range(lanes):
                power = units[lane] ** 3 if cubic else units[lane] ** 2
                units[lane] = 0.0 if kernel == BOXCAR else 1.0 / power
            _combine(away, order[i], products, taken, lanes, cubic, space)
            for column in range(size + 1):
                target = system[focal_row + column] if column < size else system[-2]
                value = focal[i, column] if column < size else response[i]
                for lane in range(lanes):
                    target[lane] = value
            tally_lanes(system, size, lanes, totals, start)
