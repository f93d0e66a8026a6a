"""Score many bandwidths of one local regression in a single pass over the data.

Inside its radius h, a bisquare, tricube or boxcar weight is a polynomial in d/h. So X'WX at
any radius is a combination of running sums of d^m xx' over neighbours sorted by distance,
and a further bandwidth costs one small factorisation instead of a pass over the neighbours.
"""

from collections.abc import Sequence

import numpy as np
from numba import njit
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.spatial.distance import Distances
from engine.spatial.kernels import BOXCAR, COMPACT, KERNELS, TIE, TRICUBE, Kernel, Weighting
from engine.spatial.scores import LEVERAGE_LIMIT, Scores, tally
from engine.spatial.solver import Solver, eliminate
from engine.work import advance, spread

LANES = 64
KEPT_WEIGHTS = 16_000_000


@njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract"})
def _tally_place(
    sums: Floats, focal: Floats, response: float, system: Floats, totals: Floats, start: int
) -> None:
    """Add one place's part to `totals`, from its weighted sums at up to `LANES` bandwidths.

    A row of `sums` holds the lower triangle of zz', then zy, then the weights.
    """
    lanes, size = len(sums), len(focal)
    entry = 0
    for row in range(size + 1):
        for column in range(min(row + 1, size)):
            for lane in range(lanes):
                system[row, column, lane] = sums[lane, entry]
            entry += 1
    for column in range(size):
        for lane in range(lanes):
            system[size + 1, column, lane] = focal[column]
    singular = np.zeros(lanes, dtype=np.bool_)
    eliminate(system, sums[:, entry].copy(), lanes, singular)
    for lane in range(lanes):
        fitted = leverage = 0.0
        for column in range(size):
            value = system[size + 1, column, lane]
            fitted += value * system[size, column, lane]
            leverage += value * value
        error = np.nan if singular[lane] else (response - fitted) ** 2
        left = 1.0 - leverage if leverage < LEVERAGE_LIMIT else np.nan
        totals[0, start + lane] += error
        totals[1, start + lane] += leverage
        totals[2, start + lane] += error / (left * left)


@njit(nogil=True, cache=True, error_model="numpy")
def _tally_sums(sums: Floats, focal: Floats, response: Floats) -> Floats:
    """Return the totals of `tally` from weighted sums: places by bandwidths by products."""
    size, bandwidths = focal.shape[1], sums.shape[1]
    totals, system = np.zeros((3, bandwidths)), np.zeros((size + 2, size, LANES))
    for i in range(len(focal)):
        for start in range(0, bandwidths, LANES):
            part = sums[i][start : start + LANES]
            _tally_place(part, focal[i], response[i], system, totals, start)
    return totals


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
    """Return the totals of `tally` for a block of places, at rising bandwidths."""
    size, entries = focal.shape[1], products.shape[1]
    totals, system = np.zeros((3, len(bandwidths))), np.zeros((size + 2, size, LANES))
    sum0, sum1 = np.empty(entries), np.empty(entries)
    sum2, sum3 = np.empty(entries), np.empty(entries)
    combined = np.empty((LANES, entries))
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
            _tally_place(combined[:lanes], focal[i], response[i], system, totals, start)
    return totals


class Regression:
    """A response with its predictors, laid out for the compiled kernels.

    Row weights enter as in weighted least squares, through rows scaled by their square roots.
    """

    def __init__(self, solver: Solver, y: Floats, row_weights: Floats | None = None) -> None:
        self.solver, self.y = solver, y
        weights = np.ones(len(y)) if row_weights is None else row_weights
        centred = y - y.mean() * solver.has_intercept
        products = np.column_stack([solver.pairs, solver.moments(centred), np.ones_like(y)])
        self.products = np.ascontiguousarray(products * weights[:, None])
        self.focal = np.ascontiguousarray(solver.z * np.sqrt(weights)[:, None])
        self.response = centred * np.sqrt(weights)
        self.rows = int(np.count_nonzero(weights))

    def totals(self, weights: Floats, block: slice) -> Floats:
        """Return the totals of `tally`, from weights: places by bandwidths by data rows."""
        if self.solver.condition_limit is not None:
            moments, y = self.solver.moments(self.y), self.y[block]
            fits = (self.solver.smooth(own, block, moments) for own in weights.swapaxes(0, 1))
            return np.array([tally(y - fitted, leverage) for fitted, leverage in fits]).T
        sums = weights.reshape(-1, len(self.y)) @ self.products
        sums = sums.reshape(*weights.shape[:2], -1)
        return _tally_sums(sums, self.focal[block], self.response[block])


def score_weightings(
    regression: Regression, distances: Distances, weightings: Sequence[Weighting]
) -> Scores:
    """Score any weightings by fitting each in turn."""

    def score(block: slice) -> Floats:
        totals = []
        for weighting in weightings:
            advance()
            totals.append(regression.totals(weighting.weights(distances, block)[:, None], block))
        return np.hstack(totals)

    return Scores.of(np.sum(spread(score, distances.blocks), axis=0), regression.rows)


def score_bandwidths(
    regression: Regression, distances: Distances, kernel: str, adaptive: bool, bandwidths: Floats
) -> Scores:
    """Score rising bandwidths of one kernel."""
    if kernel not in COMPACT or regression.solver.condition_limit is not None:
        kernels = [Kernel(kernel, adaptive, bandwidth) for bandwidth in bandwidths]
        return score_weightings(regression, distances, kernels)
    products, focal, y = regression.products, regression.focal, regression.response
    code = KERNELS.index(kernel)

    def score(block: slice) -> Floats:
        values, order = distances.ordered(block)
        return _scan(values, order, products, focal[block], y[block], bandwidths, adaptive, code)

    return Scores.of(np.sum(spread(score, distances.blocks), axis=0), regression.rows)


class BandwidthGrid:
    """Some bandwidths at which many regressions are scored, with the weights kept if they fit."""

    def __init__(
        self, distances: Distances, kernel: str, adaptive: bool, bandwidths: Floats
    ) -> None:
        self.distances, self.bandwidths = distances, bandwidths
        self.kernel, self.adaptive = kernel, adaptive
        self._weights = self._all_weights()

    def _all_weights(self) -> Floats | None:
        if (
            self.kernel in COMPACT
            or len(self.bandwidths) * len(self.distances.rows) ** 2 > KEPT_WEIGHTS
        ):
            return None
        kernels = [Kernel(self.kernel, self.adaptive, bandwidth) for bandwidth in self.bandwidths]
        return np.concatenate(
            [
                np.stack([kernel.weights(self.distances, block) for kernel in kernels], axis=1)
                for block in self.distances.blocks
            ]
        )

    def score(self, regression: Regression) -> Scores:
        """Score one regression at every bandwidth."""
        if self._weights is None:
            return score_bandwidths(
                regression, self.distances, self.kernel, self.adaptive, self.bandwidths
            )
        return Scores.of(regression.totals(self._weights, slice(None)), regression.rows)
