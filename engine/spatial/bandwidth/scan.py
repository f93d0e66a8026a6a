"""Score a local regression at many bandwidths."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from engine.base.arrays import Floats, Integers, take_rows
from engine.base.work import advance
from engine.spatial.bandwidth.rings import Rings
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
from engine.spatial.kernels import COMPACT, KERNELS, Kernel, Weighting, weigh
from engine.spatial.tiles import BlockWork, at_each_place, each_block

LANES_AT_ONCE = 10_000
RINGS_FROM = 1500  # rows
KEPT_RINGS = 150_000  # places times entries, each of which takes about 3 kB
KEPT_RANKS = 1000  # of each place's nearest distances


class Regression:
    """A response with its predictors, laid out for the compiled loops.

    `products` holds each row's weight w, the lower triangle of wzz', and wzy, where z are the
    standardised predictors. `focal` holds each row's z and y.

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
        self.rings: dict[Distances, dict[int, tuple[Rings | None, Floats]]] = {}

    def __getstate__(self) -> dict:
        """Leave the rings behind when copied, or travelling to another machine."""
        return vars(self) | {"rings": {}}

    def take(self, rows: Integers | slice) -> "Regression":
        """Return some of the rows, as a part of the whole regression."""
        part = copy(self)
        part.solver, part.products = self.solver.take(rows), take_rows(self.products, rows)
        part.focal, part.y = take_rows(self.focal, rows), self.y[rows]
        return part

    def score(
        self, distances: Distances, kernel: str, adaptive: bool, bandwidths: Floats
    ) -> Scores:
        """Return the scores at increasing bandwidths.

        If the focal places are only a sample of the rows, the totals are scaled up to all rows.
        """
        return score_bandwidths(self, distances, kernel, adaptive, bandwidths)

    def totals(self, weights: Floats, block: slice) -> Floats:
        """Return a block's RSS, tr S and leave-one-out RSS, shape (3, n_bandwidths).

        `weights` has shape (n_bandwidths, n_places, n_rows).
        """
        if self.solver.condition_limit is not None:
            moments, y = self.solver.moments(self.y), self.y[block]
            fits = (self.solver.smooth(layer, block, moments) for layer in weights)
            return np.array([tally(y - fitted, leverage) for fitted, leverage in fits]).T
        sums = (weights @ self.products).transpose(2, 0, 1)
        return totals_from_sums(sums, self.focal[block].T)


def totals_from_sums(sums: Floats, focal: Floats) -> Floats:
    """Return the RSS, tr S and leave-one-out RSS, shape (3, n_bandwidths).

    `sums` are the kernel-weighted products, shape (n_products, n_bandwidths, n_places).
    """
    bandwidths, size, places = sums.shape[1], len(focal) - 1, focal.shape[1]
    lanes, focal_row = bandwidths * places, 1 + size * (size + 3) // 2
    system, totals = system_for(size, lanes), aligned(3, lanes, WIDE)
    by_place = system[:, :lanes].reshape(-1, bandwidths, places, copy=False)
    by_place[:focal_row] = sums[:focal_row]
    by_place[focal_row : focal_row + size + 1] = focal[:, None]
    tally_lanes(system, size, lanes, totals, 0)
    return totals[:, :lanes].reshape(3, bandwidths, places).sum(axis=2)


def _summed(work: BlockWork, distances: Distances, widest: Weighting | None, rows: int) -> Scores:
    """Return the scores summed over all blocks, scaled up if the places are only a sample."""
    totals = np.sum(each_block(work, distances, widest)[0], axis=0)
    return Scores.of(totals * (len(distances.rows) / len(distances.at)), rows)


def score_weightings(
    regression: Regression, distances: Distances, weightings: Sequence[Weighting]
) -> Scores:
    """Return the scores of any weightings, by fitting each in turn."""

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


def _score_by_rings(
    regression: Regression, distances: Distances, kernel: Kernel, bandwidths: Floats
) -> Scores:
    """Score a kernel with no cut-off. The rings are kept for the search's later rounds."""
    is_kept = len(distances.at) * regression.products.shape[1] <= KEPT_RINGS
    ranks = bandwidths.astype(int) - 1 if kernel.adaptive else np.zeros(1, int)

    def score(near: Distances, block: slice) -> Floats:
        kept = regression.rings.setdefault(near, {})
        if (cached := kept.get(block.start)) and ranks[-1] >= KEPT_RANKS:
            cached = cached[0], near.ordered(block)[0]
        if cached is None:
            ranked, order = near.ordered(block)
            cached = Rings.of(ranked, order, regression.products), ranked
            if is_kept:
                kept[block.start] = cached[0], ranked[:, :KEPT_RANKS].copy()
        rings, ranked = cached
        radii = ranked[:, ranks] if kernel.adaptive else np.tile(bandwidths, (len(ranked), 1))
        if rings is None:
            block_distances = near.block(block)
            weights = (
                weigh(block_distances, np.ascontiguousarray(radius), kernel.name)
                for radius in radii.T
            )
            return np.hstack([regression.totals(layer[None], block) for layer in weights])
        return totals_from_sums(rings.sums(kernel.name, radii).T, regression.focal[block].T)

    return _summed(score, distances, None, regression.rows)


def score_bandwidths(
    regression: Regression, distances: Distances, kernel: str, adaptive: bool, bandwidths: Floats
) -> Scores:
    """Return the scores of one kernel at increasing bandwidths, by the quickest method."""
    is_plain = regression.solver.condition_limit is None
    if kernel not in COMPACT and is_plain and len(distances.rows) >= RINGS_FROM:
        return _score_by_rings(regression, distances, Kernel(kernel, adaptive, 0), bandwidths)
    if kernel not in COMPACT or not is_plain:
        kernels = [Kernel(kernel, adaptive, bandwidth) for bandwidth in bandwidths]
        return score_weightings(regression, distances, kernels)

    def score(near: Distances, block: slice) -> Floats:
        part, totals = regression.take(near.taken), aligned(3, len(bandwidths), WIDE)
        rows, code = (part.products, part.focal[block]), KERNELS.index(kernel)
        workspace = Sums.of(part.products), system_for(part.solver.size, LANES)
        scan(*near.ordered(block), *rows, bandwidths, adaptive, code, *workspace, totals)
        return totals[:, : len(bandwidths)]

    return _summed(score, distances, Kernel(kernel, adaptive, bandwidths[-1]), regression.rows)


def local_sums(
    products: Floats, distances: Distances, kernel: str, adaptive: bool, bandwidths: Floats
) -> Floats:
    """Return kernel-weighted sums of products, shape (n_places, n_bandwidths, n_products).

    The bandwidths must increase, and `products` must be padded by `in_strips`.
    """
    kernels = [Kernel(kernel, adaptive, bandwidth) for bandwidth in bandwidths]

    def add_up(near: Distances, block: slice) -> Floats:
        part = take_rows(products, near.taken)
        if kernel not in COMPACT:
            near = near.remembering()
            return np.stack(
                [weighting.weights(near, block) @ part for weighting in kernels], axis=1
            )
        out = np.empty((block.stop - block.start, len(bandwidths), part.shape[1]))
        code = KERNELS.index(kernel)
        sum_products(*near.ordered(block), part, bandwidths, adaptive, code, Sums.of(part), out)
        return out

    return at_each_place(add_up, distances, kernels[-1])


class Subsets:
    """Score regressions on subsets of the columns, from weighted sums computed only once.

    `sums` has shape (n_places, n_bandwidths, n_products). The sums of a single place apply to every
    row, as in a global model. If the places are a sample of the rows, the totals are scaled up.
    """

    def __init__(self, whole: Regression, sums: Floats) -> None:
        self.whole, self.sums = whole, np.ascontiguousarray(sums.T)
        self.focal = whole.focal[: len(sums) if len(sums) > 1 else None].T

    def score(self, columns: Sequence[int]) -> Scores:
        """Score the regression on some columns, the intercept among them."""
        whole, columns = self.whole, sorted(columns)
        pairs = [1 + a * (a + 1) // 2 + b for a in columns for b in columns if b <= a]
        moments = [1 + whole.solver.pairs.shape[1] + column for column in columns]
        entries, focal = [0, *pairs, *moments], self.focal[[*columns, -1]]
        step = LANES_AT_ONCE // len(focal.T) + 1
        totals = [
            totals_from_sums(self.sums[entries, start : start + step], focal)
            for start in range(0, self.sums.shape[1], step)
        ]
        return Scores.of(np.hstack(totals) * (len(whole.y) / len(focal.T)), whole.rows)
