"""The smoother of a model in which only some coefficients vary.

With S the hat matrix of the local columns, Z = (I - S)X for the global ones and row weights
w, the global coefficients are Ay with A = (Z'wZ)^-1 Z'w(I - S), and the local ones are the
local fit of y - XAy (Djalumang and others 2025, equations 33 and 46).
"""

from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np

from engine.base.arrays import Flags, Floats, Integers, take_rows
from engine.base.work import advance, once
from engine.spatial.bandwidth.scores import LEVERAGE_LIMIT, Scores
from engine.spatial.compiled.mixed_sums import scan_mixed
from engine.spatial.compiled.running_sums import LANES, Sums, aligned, in_strips
from engine.spatial.compiled.solver import RANK_TOLERANCE, LocalFit, Solver
from engine.spatial.compiled.vectors import WIDE, WIDTH
from engine.spatial.distance import Distances, Places
from engine.spatial.kernels import COMPACT, KERNELS, Kernel, Weighting
from engine.spatial.smoother import LocalSmoother, Makers, Smoother
from engine.spatial.tiles import at_each_place, at_places_and_rows


def _inverse(grams: Floats, held: Floats) -> Floats:
    """Invert Z'wZ, or several. It is not-a-number if the local columns explain a `held` one."""
    size = held.std(axis=0)
    size[size == 0] = 1.0
    scales = np.outer(size, size)  # on this scale, such a column leaves a tiny eigenvalue
    values, vectors = np.linalg.eigh(np.where(np.isnan(grams), 0.0, grams / scales))
    values = np.where(values > RANK_TOLERANCE * len(held), values, np.nan)
    return vectors / values[..., None, :] @ vectors.mT / scales


def _smooth_block(
    solver: Solver, columns: Floats, row_weights: Floats, weights: Floats, block: slice, held: int
) -> tuple[Floats, Floats]:
    """Return a block's (I - S) of some columns with its leverages, and its part of S'wZ."""
    hat = solver.hat_rows(weights, solver.z[block])
    rest = columns[block] - hat @ columns
    back = hat.T @ (rest[:, :held] * row_weights[block, None])
    return np.column_stack([rest, hat[:, block].diagonal()]), back


class MixedRegression:
    """A response with its local and global predictors, to be scored at many bandwidths."""

    def __init__(self, x: Floats, is_global: Flags, y: Floats, row_weights: Floats) -> None:
        self.solver, self.held = Solver(x[:, ~is_global]), x[:, is_global]
        self.row_weights, self.rows = row_weights, int(np.count_nonzero(row_weights))
        smoothed, z = np.column_stack([self.held, y]), self.solver.z
        self.smoothed = smoothed = smoothed - smoothed.mean(axis=0) * self.solver.has_intercept
        moments = (smoothed[:, :, None] * z[:, None]).reshape(len(y), -1)
        products = np.column_stack([np.ones(len(y)), self.solver.pairs, moments])
        self.products = in_strips(products * row_weights[:, None])

    def take(self, rows: Integers | slice) -> "MixedRegression":
        """Return some of the rows, as a part of the whole regression."""
        part = copy(self)
        part.solver, part.products = self.solver.take(rows), take_rows(self.products, rows)
        part.smoothed, part.row_weights = take_rows(self.smoothed, rows), self.row_weights[rows]
        return part

    def _scan(
        self, near: Distances, block: slice, kernels: Sequence[Kernel], is_sample: bool
    ) -> tuple[Floats, Floats]:
        """Return what `_smooth_block` does for each kernel, with each row times its root weight."""
        held, count, root = self.held.shape[1], len(kernels), np.sqrt(self.row_weights)[:, None]
        name, adaptive, places = kernels[0].name, kernels[0].adaptive, block.stop - block.start
        if name in COMPACT:
            rest = aligned(places * (held + 2), count, WIDE).reshape(places, held + 2, -1)
            rows = 0 if is_sample else len(root)
            back = aligned(rows * held, count, WIDE).reshape(rows, held, rest.shape[2])
            columns = np.ascontiguousarray(np.hstack([self.solver.z, self.smoothed]) * root)
            system = aligned(self.products.shape[1] + self.solver.size + WIDTH, LANES)
            bandwidths = np.array([kernel.bandwidth for kernel in kernels], dtype=float)
            given = *near.ordered(block), self.products, columns, block.start
            room = Sums.of(self.products), system, rest, back
            scan_mixed(*given, bandwidths, adaptive, KERNELS.index(name), *room)
            return rest[..., :count], back[..., :count]
        near, parts = near.remembering(), []
        for kernel in kernels:
            advance()
            weights = kernel.weights(near, block) * self.row_weights
            data = self.solver, self.smoothed, self.row_weights, weights, block, held
            parts.append(_smooth_block(*data))
        rest, back = (np.stack(part, axis=2) for part in zip(*parts, strict=True))
        rest[:, :-1] *= root[block, None]
        return rest, back / np.where(root > 0, root, 1.0)[:, None]

    def score(
        self, distances: Distances, kernel: str, adaptive: bool, bandwidths: Floats
    ) -> Scores:
        """Score rising bandwidths. If only the first rows are focal places, they stand for all."""
        kernels = [Kernel(kernel, adaptive, bandwidth) for bandwidth in bandwidths]
        share = len(distances.at) / len(distances.rows)

        def scan(near: Distances, block: slice) -> tuple[Floats, Floats]:
            return self.take(near.taken)._scan(near, block, kernels, share < 1)

        if share < 1:
            rest = at_each_place(lambda *block: scan(*block)[0], distances, kernels[-1])
        else:
            rest, back = at_places_and_rows(scan, distances, kernels[-1])
        rest = np.ascontiguousarray(rest.T)
        z, partial, leverage = rest[:, :-2], rest[:, -2], rest[:, -1]
        directions = _inverse(z @ z.mT / share, self.held) @ z / share
        residuals = partial - (np.vecdot(directions, partial[:, None])[:, None] @ z)[:, 0]
        # A sample cannot give S'wZ, so there each global term counts as one whole parameter.
        leverage = leverage + np.sum(directions * (z - back.T if share == 1 else z * share), axis=1)
        left_out = residuals / np.where(leverage < LEVERAGE_LIMIT, 1 - leverage, np.nan)
        totals = [np.vecdot(residuals, residuals), leverage.sum(1), np.vecdot(left_out, left_out)]
        return Scores.of(np.array(totals) / share, self.rows)


class MixedSmoother(Smoother):
    """Local and global columns together. `weighting` must already include `row_weights`."""

    def __init__(
        self,
        x: Floats,
        is_global: Flags,
        distances: Distances,
        weighting: Weighting,
        row_weights: Floats,
    ) -> None:
        self.held, self.is_global, self.row_weights = x[:, is_global], is_global, row_weights
        self.distances = distances
        self.local = LocalSmoother(Solver(x[:, ~is_global]), distances.rows, weighting)

    @once
    def _projection(self) -> tuple[Floats, Floats]:
        """A and Z, from one pass over the places."""
        local, held = self.local, self.held

        def smooth(near: Distances, block: slice) -> tuple[Floats, Floats]:
            rows = local.solver.take(near.taken), held[near.taken], self.row_weights[near.taken]
            return _smooth_block(*rows, local.weighting.weights(near, block), block, len(held.T))

        rest, back = at_places_and_rows(smooth, self.distances, local.weighting)
        z = rest[:, :-1]
        weighted = z.T * self.row_weights
        return _inverse(weighted @ z, held) @ (weighted - back.T), z

    def operators(self, at: Places) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of places with their maps: places by terms by data rows."""
        projection = self._projection[0]
        for block, local in self.local.operators(at):
            operator = np.empty((len(local), len(self.is_global), len(self.held)))
            operator[:, ~self.is_global] = local - local @ self.held @ projection
            operator[:, self.is_global] = projection
            yield block, operator

    def hat_rows(self, at: Places, x: Floats) -> Iterator[tuple[slice, Floats]]:
        """Skip the maps of the single terms, which would take most of the time."""
        projection = self._projection[0]
        for block, hat in self.local.hat_rows(at, x[:, ~self.is_global]):
            yield block, hat + (x[block, self.is_global] - hat @ self.held) @ projection

    def residual_makers(self) -> Makers:
        """Take what the global columns add from the local columns' I - S."""
        local = self.local.residual_makers()

        def make(row_weights: Floats) -> Floats:
            maker = local(row_weights)
            weighted = (z := maker @ self.held).T * row_weights
            return maker - z @ (_inverse(weighted @ z, self.held) @ weighted @ maker)

        return make

    def fit(self, y: Floats) -> LocalFit:
        """Fit at every data row. A place's map is C - CXA, so C need only smooth X and A'."""
        (projection, z), whole, is_global = self._projection, self.local.solver, self.is_global
        effects, inner = projection @ y, projection @ projection.T
        partial = whole.moments(y - self.held @ effects)
        products = np.hstack([whole.moments(column) for column in (*self.held.T, *projection)])

        def fit_block(near: Distances, block: slice) -> Floats:
            solver, weights = whole.take(near.taken), self.local.weighting.weights(near, block)
            local = solver.fit(weights, block, take_rows(partial, near.taken))
            sums = (weights @ take_rows(products, near.taken)).reshape(len(weights), -1, whole.size)
            smoothed = sums @ solver.inverse(weights)
            of_held, of_projection = np.split(smoothed @ solver.basis.T, 2, axis=1)
            variance = local.variance + np.sum(of_held * (inner @ of_held - 2 * of_projection), 1)
            crossed = np.vecdot(smoothed[:, len(inner) :], solver.z[block, None])  # SA'
            parts = [local.hat, local.hat_squares, local.coefficients, variance, crossed]
            return np.column_stack(parts)

        table = at_each_place(fit_block, self.distances, self.local.weighting)
        *local, crossed = np.split(table[:, 2:], [whole.size, 2 * whole.size], axis=1)
        coefficients, variance = np.empty((2, len(y), len(is_global)))
        coefficients[:, ~is_global], variance[:, ~is_global] = local
        coefficients[:, is_global], variance[:, is_global] = effects, inner.diagonal()
        hat_squares = table[:, 1] + np.vecdot(z, 2 * crossed + z @ inner)
        return LocalFit(
            coefficients, variance, table[:, 0] + np.vecdot(z, projection.T), hat_squares
        )
