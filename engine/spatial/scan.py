"""Score a local regression at many bandwidths."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from engine.arrays import Floats, Integers
from engine.spatial.distance import Distances
from engine.spatial.kernels import COMPACT, KERNELS, Kernel, Weighting
from engine.spatial.running_sums import scan, system_rows, tally_lanes, working_space
from engine.spatial.scores import Scores, tally
from engine.spatial.solver import Solver
from engine.spatial.tiles import BlockWork, each_block
from engine.spatial.vectors import WIDTH
from engine.work import advance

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
        self.products = np.zeros((len(y), -(-products.shape[1] // WIDTH) * WIDTH))
        self.products[:, : products.shape[1]] = products * weights[:, None]
        self.focal = np.ascontiguousarray(solver.z * np.sqrt(weights)[:, None])
        self.response = centred * np.sqrt(weights)
        self.rows = int(np.count_nonzero(weights))

    def take(self, rows: Integers | slice) -> "Regression":
        """Return some of the rows, as a part of the whole regression."""
        part = copy(self)
        part.solver, part.y, part.products = (
            self.solver.take(rows),
            self.y[rows],
            self.products[rows],
        )
        part.focal, part.response = self.focal[rows], self.response[rows]
        return part

    def totals(self, weights: Floats, block: slice) -> Floats:
        """Return the totals of `tally`, from weights: places by bandwidths by data rows."""
        if self.solver.condition_limit is not None:
            moments, y = self.solver.moments(self.y), self.y[block]
            fits = (self.solver.smooth(own, block, moments) for own in weights.swapaxes(0, 1))
            return np.array([tally(y - fitted, leverage) for fitted, leverage in fits]).T
        places, bandwidths, rows = weights.shape
        size, lanes, focal_row = (
            self.solver.size,
            places * bandwidths,
            1 + self.solver.pairs.shape[1],
        )
        focal_row += size
        system, totals = np.empty((system_rows(size), lanes)), np.zeros((3, lanes))
        system[: self.products.shape[1]] = (weights.reshape(lanes, rows) @ self.products).T
        system[focal_row : focal_row + size] = self.focal[block].T.repeat(bandwidths, axis=1)
        system[-2] = self.response[block].repeat(bandwidths)
        tally_lanes(system, size, lanes, totals, 0)
        return totals.reshape(3, places, bandwidths).sum(axis=1)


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
        for weighting in weightings:
            advance()
            totals.append(regression.totals(weighting.weights(near, block)[:, None], block))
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
        part, totals = regression.take(near.taken), np.zeros((3, len(bandwidths)))
        rows = part.products, part.focal[block], part.response[block]
        space, code = working_space(part.solver.size, part.products.shape[1]), KERNELS.index(kernel)
        scan(*near.ordered(block), *rows, bandwidths, adaptive, code, space, totals)
        return totals

    return _summed(score, distances, Kernel(kernel, adaptive, bandwidths[-1]), regression.rows)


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
