"""Score many bandwidths of one local regression in a single pass over the data.

Inside its radius h, a bisquare, tricube or boxcar weight is a polynomial in d/h. So X'WX at
any radius is a combination of running sums of d^m xx' over neighbours sorted by distance,
and a further bandwidth costs one small factorisation instead of a pass over the neighbours.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.spatial.distance import Distances
from engine.spatial.kernels import BOXCAR, COMPACT, KERNELS, TIE, TRICUBE, Kernel, Weighting
from engine.spatial.solver import Solver, eliminate
from engine.work import advance, spread

LANES = 64
LEVERAGE_LIMIT = 1 - 1e-9  # above this a row only predicts itself, and leave-one-out is undefined


def aicc(rss: Floats | float, trace: Floats | float, rows: int) -> Floats:
    """Return the corrected AIC of Hurvich, Simonoff and Tsai (1998); infinite if inadmissible."""
    room = rows - 2 - np.asarray(trace)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = rows * np.log(2 * np.pi * np.asarray(rss) / rows) + rows * (rows + trace) / room
    return np.where((room > 0) & ~np.isnan(value), value, np.inf)


@dataclass(frozen=True, eq=False)
class Scores:
    """Both criteria for some bandwidths; infinite where a bandwidth is inadmissible."""

    aicc: Floats
    cv: Floats

    @classmethod
    def of(cls, totals: Floats, rows: int) -> "Scores":
        """Build from the totals that `tally` gives, one column per bandwidth."""
        rss, trace, cv = totals
        corrected = aicc(rss, trace, rows)
        return cls(corrected, np.where(np.isfinite(corrected) & ~np.isnan(cv), cv, np.inf))


def tally(residuals: Floats, leverage: Floats) -> Floats:
    """Return the residual sum of squares, tr S and the leave-one-out sum of squares."""
    left_out = residuals / np.where(leverage < LEVERAGE_LIMIT, 1 - leverage, np.nan)
    return np.array([residuals @ residuals, leverage.sum(), left_out @ left_out])


@njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract"})
def _scan(
    distances: Floats,
    order: NDArray[np.int32],
    products: Floats,
    focal: Floats,
    response: Floats,
    bandwidths: Floats,
    adaptive: bool,
    kernel: int,
) -> Floats:
    """Return the totals of `tally` for a block of places, at rising bandwidths.

    A row of `products` is the lower triangle of zz', then zy, then 1.
    """
    size, entries = focal.shape[1], products.shape[1]
    totals = np.zeros((3, len(bandwidths)))
    system = np.zeros((size + 2, size, LANES))
    flat = system.reshape(-1, LANES)
    # Where each product goes in the system; the sum of weights takes the last, spare slot.
    slots = np.empty(entries, dtype=np.int64)
    entry = 0
    for row in range(size + 1):
        for column in range(min(row + 1, size)):
            slots[entry] = row * size + column
            entry += 1
    slots[entry] = (size + 2) * size - 1
    sum0, sum1 = np.empty(entries), np.empty(entries)
    sum2, sum3 = np.empty(entries), np.empty(entries)
    combined = np.empty((LANES, entries))
    mass, fitted, leverage = np.empty(LANES), np.empty(LANES), np.empty(LANES)
    singular = np.empty(LANES, dtype=np.bool_)
    # (1 - t)² with t = (d/h)², (1 - t)³ with t = (d/h)³, or 1.
    first, second, third = (-3.0, 3.0, -1.0) if kernel == TRICUBE else (-2.0, 1.0, 0.0)
    for i in range(len(focal)):
        near, away = order[i], distances[i]
        for entry in range(entries):
            sum0[entry] = sum1[entry] = sum2[entry] = sum3[entry] = 0.0
        taken = 0
        for start in range(0, len(bandwidths), LANES):
            lanes = min(LANES, len(bandwidths) - start)
            for lane in range(lanes):
                bandwidth = bandwidths[start + lane]
                radius = away[near[int(bandwidth) - 1]] if adaptive else bandwidth
                reach = radius * TIE if kernel == BOXCAR else radius
                while taken < len(near) and away[near[taken]] <= reach:
                    j = near[taken]
                    t = away[j] ** 3 if kernel == TRICUBE else away[j] ** 2
                    t2 = t * t
                    t3 = t2 * t
                    for entry in range(entries):
                        product = products[j, entry]
                        sum0[entry] += product
                        sum1[entry] += t * product
                        sum2[entry] += t2 * product
                        sum3[entry] += t3 * product
                    taken += 1
                unit = 1.0 / (radius**3 if kernel == TRICUBE else radius**2)
                if kernel == BOXCAR:
                    unit = 0.0
                a, b, c = first * unit, second * unit**2, third * unit**3
                for entry in range(entries):
                    combined[lane, entry] = (
                        sum0[entry] + a * sum1[entry] + b * sum2[entry] + c * sum3[entry]
                    )
            for entry in range(entries):
                slot = slots[entry]
                for lane in range(lanes):
                    flat[slot, lane] = combined[lane, entry]
            for lane in range(lanes):
                mass[lane] = system[size + 1, size - 1, lane]
                fitted[lane] = leverage[lane] = 0.0
                singular[lane] = False
            for column in range(size):
                for lane in range(lanes):
                    system[size + 1, column, lane] = focal[i, column]
            eliminate(system, mass, lanes, singular)
            for column in range(size):
                for lane in range(lanes):
                    value = system[size + 1, column, lane]
                    fitted[lane] += value * system[size, column, lane]
                    leverage[lane] += value * value
            for lane in range(lanes):
                error = np.nan if singular[lane] else (response[i] - fitted[lane]) ** 2
                left = 1.0 - leverage[lane] if leverage[lane] < LEVERAGE_LIMIT else np.nan
                totals[0, start + lane] += error
                totals[1, start + lane] += leverage[lane]
                totals[2, start + lane] += error / (left * left)
    return totals


def score_weightings(
    solver: Solver, y: Floats, distances: Distances, weightings: Sequence[Weighting]
) -> Scores:
    """Score any weightings by fitting each in turn."""
    moments = solver.moments(y)

    def score(block: slice) -> Floats:
        totals = []
        for weighting in weightings:
            advance()
            fitted, leverage = solver.smooth(weighting.weights(distances, block), block, moments)
            totals.append(tally(y[block] - fitted, leverage))
        return np.array(totals).T

    return Scores.of(np.sum(spread(score, distances.blocks), axis=0), len(y))


def is_scannable(kernel: str, solver: Solver) -> bool:
    """Say whether running sums apply, which makes further bandwidths nearly free."""
    return kernel in COMPACT and solver.condition_limit is None


def score_bandwidths(
    solver: Solver, y: Floats, distances: Distances, kernel: str, adaptive: bool, bandwidths: Floats
) -> Scores:
    """Score rising bandwidths of one kernel."""
    if not is_scannable(kernel, solver):
        kernels = [Kernel(kernel, adaptive, bandwidth) for bandwidth in bandwidths]
        return score_weightings(solver, y, distances, kernels)
    if solver.has_intercept:
        y = y - y.mean()
    products = np.column_stack([solver.pairs, solver.moments(y), np.ones_like(y)])
    products, focal = np.ascontiguousarray(products), np.ascontiguousarray(solver.z)
    y = np.array(y)  # one writable, contiguous type, so that the kernel compiles once
    code = KERNELS.index(kernel)

    def score(block: slice) -> Floats:
        values, order = distances.ordered(block)
        return _scan(values, order, products, focal[block], y[block], bandwidths, adaptive, code)

    return Scores.of(np.sum(spread(score, distances.blocks), axis=0), len(y))
