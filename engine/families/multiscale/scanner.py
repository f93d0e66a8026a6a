"""Score a single term's local regression at all its candidate bandwidths."""

from collections.abc import Callable
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.work import advance, on_threads, stage
from engine.core.design import Design
from engine.families.multiscale.banded import row_blocks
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
SHARED_PAIRS = 1_000_000  # of places, in the block that one thread takes at a time


class TermScanner:
    """The sorted distances and the grid of bandwidths that all searches on one design share.

    The design's rows should be sorted along the map's main axis, so that neighbours are in nearby
    rows.
    """

    def __init__(self, design: Design, kernel: str, adaptive: bool) -> None:
        self.kernel = kernel
        self.adaptive = adaptive
        self.block_distances = Distances(design.places)
        self.bandwidths = coarse_grid(design.places, kernel, adaptive, GRID)
        self.weights = design.weights
        self.z, self.counted = Solver(design.x).z, design.counted
        self.kernel_code, shape = KERNELS.index(self.kernel), (len(design),) * 2
        self.distances, self.ranked = np.empty(shape), np.empty(shape)
        self.order = np.empty(shape, np.int32)
        self._kept: dict[tuple[float, int], Floats] = {}

        def fill(block: slice) -> None:
            self.distances[block] = self.block_distances.block(block)
            self.ranked[block], self.order[block] = rank_rows(self.distances[block])

        self.blocks_of_places = row_blocks(len(design), SHARED_PAIRS // len(design) + 1)
        with stage("", 0.0, 0.0):
            on_threads(fill, self.block_distances.blocks)

    def map_blocks(self, work: Callable[[slice], Any]) -> list[Any]:
        """Return the result of `work` on each block of places, on threads if there are several."""
        if len(self.blocks_of_places) == 1:
            return [work(self.blocks_of_places[0])]
        with stage("", 0.0, 0.0):
            return on_threads(work, self.blocks_of_places)

    def errors(self, x: Floats, partials: Floats, by_cv: bool) -> tuple[Floats, Floats]:
        """Return the squared errors of smoothing partial residuals on `x`, and tr S.

        The sums of squared errors have shape (n_responses, n_bandwidths), and are leave-one-out if
        `by_cv`. The traces have shape (n_bandwidths,).
        """
        size = len(self.bandwidths)
        columns = np.column_stack([np.ones_like(x), x, partials.T])
        focal = in_strips(columns * np.sqrt(self.weights)[:, None])
        products = in_strips(focal * focal[:, 1:2])
        products[:, 0] = self.weights

        def scan(places: slice) -> Floats:
            totals = aligned(products.shape[1] // WIDTH + 1, size * WIDTH).reshape(-1, size, WIDTH)
            rows = self.ranked[places], self.order[places], products, focal[places]
            workspace = Sums.of(products), np.empty((2, LANES)), totals
            scan_term(*rows, self.bandwidths, self.adaptive, self.kernel_code, by_cv, *workspace)
            return np.vstack([totals[-1, :, 0], totals[:-1].mT.reshape(-1, size)[2:]])

        def weigh_each(places: slice) -> Floats:
            totals = np.empty((len(columns.T) - 1, size))
            focal_rows = focal[places, : len(columns.T)]
            for number, bandwidth in enumerate(self.bandwidths):
                advance()
                sums = self._weights(bandwidth, places) @ products
                gains = focal_rows[:, 1] / nan_if_singular(sums[:, 1], sums[:, 0])
                leverage = focal_rows[:, 1] * gains
                errors = focal_rows[:, 2:] - gains[:, None] * sums[:, 2 : len(focal_rows.T)]
                if by_cv:
                    errors /= np.where(leverage < LEVERAGE_LIMIT, 1 - leverage, np.nan)[:, None]
                totals[:, number] = leverage.sum(), *np.vecdot(errors.T, errors.T)
            return totals

        totals = np.sum(self.map_blocks(scan if self.kernel in COMPACT else weigh_each), axis=0)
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
        return term_smoother(x, self.weights, weights, self.block_distances, precision_for(len(x)))

    def radii(self, bandwidths: Floats) -> Floats:
        """Return the kernel's radius at each place, shape (n_bandwidths, n_places)."""
        if self.adaptive:
            return self.ranked.T[bandwidths.astype(int) - 1]
        return bandwidths[:, None].repeat(len(self.z), axis=1)


def nan_if_singular(squares: Floats, mass: Floats | float) -> Floats:
    """Return weighted sums of squares, and not-a-number for those too small to divide by."""
    return np.where(squares > RANK_TOLERANCE * (squares + mass), squares, np.nan)
