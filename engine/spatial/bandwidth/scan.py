"""Score a local regression at many bandwidths."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from engine.base.arrays import Floats, Integers, take_rows
from engine.base.work import advance
from engine.spatial.bandwidth.scores import Scores, tally
from engine.spatial.compiled.running_sums import (
    LANES,
    Sums,
    aligned,
    in_strips,
    scan,
    sum_products,
    system_for,
    tally_lanes,
)
from engine.spatial.compiled.solver import Solver
from engine.spatial.compiled.vectors import WIDE
from engine.spatial.distance import BLOCK_PAIRS, Distances
from engine.spatial.kernels import COMPACT, KERNELS, Kernel, Weighting
from engine.spatial.tiles import BlockWork, at_each_place, each_block

KEPT_WEIGHTS = 16_000_000


class Regression:
    """A response with its predictors, laid out for the compiled kernels.

    Row weights enter as in weighted least squares, through rows scaled by their square roots.
    """

    def __init__(self, solver: Solver, y: Floats, row_weights: Floats | None = None) -> None:
        self.solver, self.y = solver, y
        weights = np.ones(len(y)) if row_weights is None else row_weights
        centred = y - y.mean() * solver.has_intercept
        products = np.column_stack([np.ones_like(y), solver.pairs, solver.moments(centred)])
        self.products = in_strips(products * weights[:, None])
        self.focal = np.column_stack([solver.z, centred]) * np.sqrt(weights)[:, None]
        self.focal = np.ascontiguousarray(self.focal)
        self.rows = int(np.count_nonzero(weights))

    def take(self, rows: Integers | slice) -> "Regression":
        """Return some of the rows, as a part of the whole regression."""
        part = copy(self)
        part.solver, part.products = self.solver.take(rows), take_rows(self.products, rows)
        part.focal, part.y = take_rows(self.focal, rows), self.y[rows]
        return part

    def totals(self, weights: Floats, block: slice) -> Floats:
        """Return the totals of `tally`, from weights: bandwidths by places by data rows."""
        if self.solver.condition_limit is not None:
            moments, y = self.solver.moments(self.y), self.y[block]
            fits = (self.solver.smooth(layer, block, moments) for layer in weights)
            return np.array([tally(y - fitted, leverage) for fitted, leverage in fits]).T
        sums = (weights @ self.products).transpose(2, 0, 1)
        return totals_from_sums(sums, self.focal[block].T)


def totals_from_sums(sums: Floats, focal: Floats) -> Floats:
    """Return the totals of `tally`, from weighted products by bandwidths by places."""
    bandwidths, size, places = sums.shape[1], len(focal) - 1, focal.shape[1]
    lanes, focal_row = bandwidths * places, 1 + size * (size + 3) // 2
    system, totals = system_for(size, lanes), aligned(3, lanes, WIDE)
    by_place = system[:, :lanes].reshape(-1, bandwidths, places, copy=False)
    by_place[:focal_row] = sums[:focal_row]
    by_place[focal_row : focal_row + size + 1] = focal[:, None]
    tally_lanes(system, size, lanes, totals, 0)
    return totals[:, :lanes].reshape(3, bandwidths, places).sum(axis=2)


def _summed(work: BlockWork, distances: Distances, widest: Weighting | None, rows: int) -> Scores:
    """Add up the blocks. If only the first rows are focal places, they stand for all."""
    totals = np.sum(each_block(work, distances, widest)[0], axis=0)
    return Scores.of(totals * (len(distances.rows) / len(distances.at)), rows)


def score_weightings(
    regression: Regression, distances: Distances, weightings: Sequence[Weighting]
) -> Scores:
    """Score any weightings by fitting each in turn."""

    def score(near: Distances, block: slice) -> Floats:
        totals, near = [], near.remembering()
        step = max(1, BLOCK_PAIRS // ((block.stop - block.start) * len(near.rows)))
        for start in range(0, len(weightings), step):
            advance()
            some = [
                weighting.weights(near, block) for weighting in weightings[start : start + step]
            ]
            totals.append(regression.totals(np.array(some) if step > 1 else some[0][None], block))
        return np.hstack(totals)

    return _summed(score, distances, None, regression.rows)


def score_bandwidths(
    regression: Regression, distances: Distances, kernel: str, adaptive: bool, bandwidths: Floats
) -> Scores:
    """Score rising bandwidths of one kernel."""
    if kernel not in COMPACT or regression.solver.condition_limit is not None:
        kernels = [Kernel(kernel, adaptive, bandwidth) for bandwidth in bandwidths]
        return score_weightings(regression, distances, kernels)

    def score(near: Distances, block: slice) -> Floats:
        part, totals = regression.take(near.taken), aligned(3, len(bandwidths), WIDE)
        rows, code = (part.products, part.focal[block]), KERNELS.index(kernel)
        room = Sums.of(part.products), system_for(part.solver.size, LANES)
        scan(*near.ordered(block), *rows, bandwidths, adaptive, code, *room, totals)
        return totals[:, : len(bandwidths)]

    return _summed(score, distances, Kernel(kernel, adaptive, bandwidths[-1]), regression.rows)


def local_sums(
    products: Floats, distances: Distances, kernel: str, adaptive: bool, bandwidths: Floats
) -> Floats:
    """Return the weighted sums of strips of products: places by rising bandwidths by entries."""
    kernels = [Kernel(kernel, adaptive, bandwidth) for bandwidth in bandwidths]

    def weigh(near: Distances, block: slice) -> Floats:
        part = take_rows(products, near.taken)
        if kernel not in COMPACT:
            near = near.remembering()
            return np.stack([own.weights(near, block) @ part for own in kernels], axis=1)
        out = np.empty((block.stop - block.start, len(bandwidths), part.shape[1]))
        code = KERNELS.index(kernel)
        sum_products(*near.ordered(block), part, bandwidths, adaptive, code, Sums.of(part), out)
        return out

    return at_each_place(weigh, distances, kernels[-1])


class BandwidthGrid:
    """Some bandwidths at which many regressions are scored, with the weights kept if they fit."""

    def __init__(
        self, distances: Distances, kernel: str, adaptive: bool, bandwidths: Floats
    ) -> None:
        self.distances, self.bandwidths = distances, bandwidths
        self.kernel, self.adaptive = kernel, adaptive
        self.weights = self._all_weights()

    def _all_weights(self) -> Floats | None:
        if (
            self.kernel in COMPACT
            or len(self.bandwidths) * len(self.distances.rows) ** 2 > KEPT_WEIGHTS
        ):
            return None
        kernels = [Kernel(self.kernel, self.adaptive, bandwidth) for bandwidth in self.bandwidths]
        whole = slice(0, len(self.distances.rows))
        distances = Distances(self.distances.rows).remembering()
        return np.array([kernel.weights(distances, whole) for kernel in kernels])

    def score(self, regression: Regression) -> Scores:
        """Score one regression at every bandwidth."""
        if self.weights is None:
            return score_bandwidths(
                regression, self.distances, self.kernel, self.adaptive, self.bandwidths
            )
        return Scores.of(regression.totals(self.weights, slice(None)), regression.rows)


class Subsets:
    """Score regressions on any few columns of `x`, whose products are all weighed just once.

    `weights` are bandwidths by places by data rows. A single place stands for all.
    """

    def __init__(self, weights: Floats, x: Floats, y: Floats) -> None:
        self.whole = Regression(Solver(x), y)
        self.sums = np.ascontiguousarray((weights @ self.whole.products).transpose(2, 0, 1))

    def score(self, columns: Sequence[int]) -> Scores:
        """Score the regression on some columns, the intercept among them."""
        whole, columns = self.whole, sorted(columns)
        pairs = [1 + a * (a + 1) // 2 + b for a in columns for b in columns if b <= a]
        moments = [1 + whole.solver.pairs.shape[1] + column for column in columns]
        sums = self.sums[[0, *pairs, *moments]]
        totals = totals_from_sums(sums, whole.focal.T[[*columns, -1]])
        return Scores.of(totals, whole.rows)
