"""One design's distances, and the scan of a single term over all its bandwidths."""

from collections.abc import Callable
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.work import advance, on_threads, stage
from engine.core.design import Design
from engine.families.multiscale.banded import runs
from engine.families.multiscale.loops import scan_term
from engine.families.multiscale.smoother import precision_for, term_smoother
from engine.spatial.bandwidth.scores import LEVERAGE_LIMIT
from engine.spatial.bandwidth.search import coarse_grid
from engine.spatial.compiled.ranking import rank_rows
from engine.spatial.compiled.running_sums import LANES, Sums, aligned, in_strips
from engine.spatial.compiled.solver import RANK_TOLERANCE, Solver
from engine.spatial.compiled.vectors import WIDTH
from engine.spatial.distance import Distances
from engine.spatial.kernels import COMPACT, KERNELS, weigh

GRID = 64  # bandwidths of a kernel that has no running sums
KEPT_WEIGHTS = 16_000_000
SHARED_PAIRS = 1_000_000  # of places, in one thread's turn at a sweep


class Ground:
    """What all searches on one design share. Its rows should run along the map."""

    def __init__(self, design: Design, kernel: str, adaptive: bool) -> None:
        self.kernel, self.adaptive, self.near = kernel, adaptive, Distances(design.places)
        self.bandwidths = coarse_grid(design.places, kernel, adaptive, GRID)
        self.weights = design.weights
        self.z, self.counted = Solver(design.x).z, design.counted
        self.code, shape = KERNELS.index(self.kernel), (len(design),) * 2
        self.distances, self.ranked = np.empty(shape), np.empty(shape)
        self.order = np.empty(shape, np.int32)
        self._kept: dict[tuple[float, int], Floats] = {}

        def fill(block: slice) -> None:
            self.distances[block] = self.near.block(block)
            self.ranked[block], self.order[block] = rank_rows(self.distances[block])

        self.turns = runs(len(design), SHARED_PAIRS // len(design) + 1)
        with stage("", 0.0, 0.0):
            on_threads(fill, self.near.blocks)

    def each_turn(self, work: Callable[[slice], Any]) -> list[Any]:
        """Share some work on runs of places among the threads, unless there is little of it."""
        if len(self.turns) == 1:
            return [work(self.turns[0])]
        with stage("", 0.0, 0.0):
            return on_threads(work, self.turns)

    def errors(self, x: Floats, partials: Floats, by_cv: bool) -> tuple[Floats, Floats]:
        """Return each response's sum of squared errors at each bandwidth, and each tr S."""
        size = len(self.bandwidths)
        columns = np.column_stack([np.ones_like(x), x, partials.T])
        focal = in_strips(columns * np.sqrt(self.weights)[:, None])
        products = in_strips(focal * focal[:, 1:2])
        products[:, 0] = self.weights

        def scan(places: slice) -> Floats:
            totals = aligned(products.shape[1] // WIDTH + 1, size * WIDTH).reshape(-1, size, WIDTH)
            rows = self.ranked[places], self.order[places], products, focal[places]
            room = Sums.of(products), np.empty((2, LANES)), totals
            scan_term(*rows, self.bandwidths, self.adaptive, self.code, by_cv, *room)
            return np.vstack([totals[-1, :, 0], totals[:-1].mT.reshape(-1, size)[2:]])

        def weigh_each(places: slice) -> Floats:
            totals, own = np.empty((len(columns.T) - 1, size)), focal[places, : len(columns.T)]
            for number, bandwidth in enumerate(self.bandwidths):
                advance()
                sums = self._weights(bandwidth, places) @ products
                gains = own[:, 1] / usable(sums[:, 1], sums[:, 0])
                leverage = own[:, 1] * gains
                errors = own[:, 2:] - gains[:, None] * sums[:, 2 : len(own.T)]
                if by_cv:
                    errors /= np.where(leverage < LEVERAGE_LIMIT, 1 - leverage, np.nan)[:, None]
                totals[:, number] = leverage.sum(), *np.vecdot(errors.T, errors.T)
            return totals

        totals = np.sum(self.each_turn(scan if self.kernel in COMPACT else weigh_each), axis=0)
        return totals[1 : 1 + len(partials)], totals[0]

    def _weights(self, bandwidth: float, places: slice) -> Floats:
        if (weights := self._kept.get((bandwidth, places.start))) is None:
            radii = self.radii(np.array([bandwidth]))[0, places]
            weights = weigh(self.distances[places], radii, self.kernel)
            if len(self.bandwidths) * self.distances.size <= KEPT_WEIGHTS:
                self._kept[bandwidth, places.start] = weights
        return weights

    def smoother(self, term: int, bandwidth: float) -> Floats:
        """Return the map from a partial residual to one term's coefficients."""
        radii, kernel = self.radii(np.array([bandwidth]))[0], self.kernel

        def weights(block: slice) -> Floats:
            return weigh(self.distances[block], radii[block], kernel)

        x = self.z[:, term]
        return term_smoother(x, self.weights, weights, self.near, precision_for(len(x)))

    def radii(self, bandwidths: Floats) -> Floats:
        """Return the radius at each place, for each of some bandwidths."""
        if self.adaptive:
            return self.ranked.T[bandwidths.astype(int) - 1]
        return bandwidths[:, None].repeat(len(self.z), axis=1)


def usable(squares: Floats, mass: Floats | float) -> Floats:
    """Return weighted sums of squares, and not-a-number for those too small to divide by."""
    return np.where(squares > RANK_TOLERANCE * (squares + mass), squares, np.nan)
