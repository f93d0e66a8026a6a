"""Score every bandwidth of a regression on one column, which backfitting does many times.

These are the running sums of `scan`, with a division in place of each factorisation.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.spatial.kernels import BOXCAR, COMPACT, KERNELS, TIE, TRICUBE
from engine.spatial.scan import BandwidthGrid, Regression
from engine.spatial.scores import LEVERAGE_LIMIT, Scores
from engine.spatial.solver import RANK_TOLERANCE, Solver
from engine.work import spread


@njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract"})
def _scan_term(
    distances: Floats,
    order: NDArray[np.int32],
    x: Floats,
    y: Floats,
    first_row: int,
    bandwidths: Floats,
    adaptive: bool,
    kernel: int,
) -> Floats:
    squares, products, size = x * x, x * y, len(bandwidths)
    rss, trace, left_out = np.zeros(size), np.zeros(size), np.zeros(size)
    above, below = np.empty(size), np.empty(size)
    first, second, third = (-3.0, 3.0, -1.0) if kernel == TRICUBE else (-2.0, 1.0, 0.0)
    for i in range(len(distances)):
        near, away, taken = order[i], distances[i], 0
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = 0.0
        for step in range(size):
            radius = away[near[int(bandwidths[step]) - 1]] if adaptive else bandwidths[step]
            reach = radius * TIE if kernel == BOXCAR else radius
            while taken < len(near) and away[near[taken]] <= reach:
                j = near[taken]
                t = away[j] ** 3 if kernel == TRICUBE else away[j] ** 2
                t2, a, b = t * t, products[j], squares[j]
                a0, a1, a2, a3 = a0 + a, a1 + t * a, a2 + t2 * a, a3 + t2 * t * a
                b0, b1, b2, b3 = b0 + b, b1 + t * b, b2 + t2 * b, b3 + t2 * t * b
                taken += 1
            unit = 1.0 / (radius**3 if kernel == TRICUBE else radius**2)
            if kernel == BOXCAR:
                unit = 0.0
            above[step] = a0 + unit * (first * a1 + unit * (second * a2 + unit * third * a3))
            weight = b0 + unit * (first * b1 + unit * (second * b2 + unit * third * b3))
            below[step] = weight if weight > RANK_TOLERANCE * (b0 + taken) else np.nan
        own, response = x[first_row + i], y[first_row + i]
        for step in range(size):
            share = own / below[step]
            error, leverage = (response - share * above[step]) ** 2, share * own
            left = 1.0 - leverage if leverage < LEVERAGE_LIMIT else np.nan
            rss[step] += error
            trace[step] += leverage
            left_out[step] += error / (left * left)
    return np.stack((rss, trace, left_out))


def score_term(grid: BandwidthGrid, x: Floats, y: Floats) -> Scores:
    """Score the regression of `y` on the column `x`, with no intercept, at every bandwidth."""
    if grid.kernel not in COMPACT:
        return grid.score(Regression(Solver(x[:, None]), y))
    distances, code = grid.distances, KERNELS.index(grid.kernel)
    x, y = np.array(x), np.array(y)  # one writable, contiguous type, so that it compiles once

    def score(block: slice) -> Floats:
        values, order = distances.ordered(block)
        return _scan_term(values, order, x, y, block.start, grid.bandwidths, grid.adaptive, code)

    return Scores.of(np.sum(spread(score, distances.blocks), axis=0), len(y))
