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
from engine.spatial.smoother import LocalSmoother, ResidualMakers, Smoother
from engine.spatial.tiles import at_each_place, at_places_and_rows


def _inverse(grams: Floats, x_global: Floats) -> Floats:
    """Return the inverse of each Z'wZ, or NaN if the local columns explain a global one."""
    size = x_global.std(axis=0)
    size[size == 0] = 1.0
    scales = np.outer(size, size)  # on this scale, such a column leaves a tiny eigenvalue
    values, vectors = np.linalg.eigh(np.where(np.isnan(grams), 0.0, grams / scales))
    values = np.where(values > RANK_TOLERANCE * len(x_global), values, np.nan)
    return vectors / values[..., None, :] @ vectors.mT / scales


def _smooth_block(
    solver: Solver,
    columns: Floats,
    row_weights: Floats,
    weights: Floats,
    block: slice,
    n_global: int,
) -> tuple[Floats, Floats]:
    """Return (I - S) times `columns` for a block of rows, and the block's part of S'wZ.

    The leverages are appended to the first as a last column.
    """
    hat = solver.hat_rows(weights, solver.z[block])
    residualised = columns[block] - hat @ columns
    transposed = hat.T @ (residualised[:, :n_global] * row_weights[block, None])
    return np.column_stack([residualised, hat[:, block].diagonal()]), transposed


class MixedRegression:
    """A response with its local and global predictors, to be scored at many bandwidths."""

    def __init__(self, x: Floats, is_global: Flags, y: Floats, row_weights: Floats) -> None:
        self.solver, self.x_global = Solver(x[:, ~is_global]), x[:, is_global]
        self.row_weights, self.rows = row_weights, int(np.count_nonzero(row_weights))
        smoothed, z = np.column_stack([self.x_global, y]), self.solver.z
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
        """Return a block's residualised columns and leverages, and its part of S'wZ, by kernel.

        The kernel is the last axis, and each row is multiplied by the root of its weight.
        """
        n_global = self.x_global.shape[1]
        count = len(kernels)
        root = np.sqrt(self.row_weights)[:, None]
        name, adaptive, places = kernels[0].name, kernels[0].adaptive, block.stop - block.start
        if name in COMPACT:
            residualised = aligned(places * (n_global + 2), count, WIDE).reshape(
                places, n_global + 2, -1
            )
            rows = 0 if is_sample else len(root)
            transposed = aligned(rows * n_global, count, WIDE).reshape(
                rows, n_global, residualised.shape[2]
            )
            columns = np.ascontiguousarray(np.hstack([self.solver.z, self.smoothed]) * root)
            system = aligned(self.products.shape[1] + self.solver.size + WIDTH, LANES)
            bandwidths = np.array([kernel.bandwidth for kernel in kernels], dtype=float)
            arguments = *near.ordered(block), self.products, columns, block.start
            workspace = Sums.of(self.products), system, residualised, transposed
            scan_mixed(*arguments, bandwidths, adaptive, KERNELS.index(name), *workspace)
            return residualised[..., :count], transposed[..., :count]
        near, parts = near.remembering(), []
        for kernel in kernels:
            advance()
            weights = kernel.weights(near, block) * self.row_weights
            data = self.solver, self.smoothed, self.row_weights, weights, block, n_global
            parts.append(_smooth_block(*data))
        residualised, transposed = (np.stack(part, axis=2) for part in zip(*parts, strict=True))
        residualised[:, :-1] *= root[block, None]
        return residualised, transposed / np.where(root > 0, root, 1.0)[:, None]

    def score(
        self, distances: Distances, kernel: str, adaptive: bool, bandwidths: Floats
    ) -> Scores:
        """Return the scores at increasing bandwidths.

        If the focal places are only a sample of the rows, the totals are scaled up to all rows.
        """
        kernels = [Kernel(kernel, adaptive, bandwidth) for bandwidth in bandwidths]
        share = len(distances.at) / len(distances.rows)

        def scan(near: Distances, block: slice) -> tuple[Floats, Floats]:
            return self.take(near.taken)._scan(near, block, kernels, share < 1)

        if share < 1:
            residualised = at_each_place(lambda *block: scan(*block)[0], distances, kernels[-1])
        else:
            residualised, transposed = at_places_and_rows(scan, distances, kernels[-1])
        residualised = np.ascontiguousarray(residualised.T)
        z, partial, leverage = residualised[:, :-2], residualised[:, -2], residualised[:, -1]
        directions = _inverse(z @ z.mT / share, self.x_global) @ z / share
        residuals = partial - (np.vecdot(directions, partial[:, None])[:, None] @ z)[:, 0]
        # A sample cannot give S'wZ, so there each global term counts as one whole parameter.
        leverage = leverage + np.sum(
            directions * (z - transposed.T if share == 1 else z * share), axis=1
        )
        left_out = residuals / np.where(leverage < LEVERAGE_LIMIT, 1 - leverage, np.nan)
        totals = [np.vecdot(residuals, residuals), leverage.sum(1), np.vecdot(left_out, left_out)]
        return Scores.of(np.array(totals) / share, self.rows)


class MixedSmoother(Smoother):
    """The smoother of a mixed GWR. `weighting` must already include `row_weights`."""

    def __init__(
        self,
        x: Floats,
        is_global: Flags,
        distances: Distances,
        weighting: Weighting,
        row_weights: Floats,
    ) -> None:
        self.x_global, self.is_global, self.row_weights = x[:, is_global], is_global, row_weights
        self.distances = distances
        self.local = LocalSmoother(Solver(x[:, ~is_global]), distances.rows, weighting)

    @once
    def _projection(self) -> tuple[Floats, Floats]:
        """The map A from the response to the global coefficients, and Z = (I - S)X."""
        local, x_global = self.local, self.x_global

        def smooth(near: Distances, block: slice) -> tuple[Floats, Floats]:
            rows = local.solver.take(near.taken), x_global[near.taken], self.row_weights[near.taken]
            return _smooth_block(
                *rows, local.weighting.weights(near, block), block, len(x_global.T)
            )

        residualised, transposed = at_places_and_rows(smooth, self.distances, local.weighting)
        z = residualised[:, :-1]
        weighted = z.T * self.row_weights
        return _inverse(weighted @ z, x_global) @ (weighted - transposed.T), z

    def operators(self, at: Places) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of places, each with its linear map from the response to coefficients.

        A map has shape (n_places, n_terms, n_rows).
        """
        projection = self._projection[0]
        for block, local in self.local.operators(at):
            operator = np.empty((len(local), len(self.is_global), len(self.x_global)))
            operator[:, ~self.is_global] = local - local @ self.x_global @ projection
            operator[:, self.is_global] = projection
            yield block, operator

    def hat_rows(self, at: Places, x: Floats) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of places with their rows of the hat matrix, without each term's map."""
        projection = self._projection[0]
        for block, hat in self.local.hat_rows(at, x[:, ~self.is_global]):
            yield block, hat + (x[block, self.is_global] - hat @ self.x_global) @ projection

    def residual_makers(self) -> ResidualMakers:
        """Return a function from row weights to the mixed model's residual-maker matrix."""
        local = self.local.residual_makers()

        def make(row_weights: Floats) -> Floats:
            maker = local(row_weights)
            weighted = (z := maker @ self.x_global).T * row_weights
            return maker - z @ (_inverse(weighted @ z, self.x_global) @ weighted @ maker)

        return make

    def fit(self, y: Floats) -> LocalFit:
        """Return the coefficients, their variances and the leverage at every data row.

        With C the local regression's map, a place's map is C - CXA, so C need only smooth X and A'.
        """
        (projection, z), whole, is_global = self._projection, self.local.solver, self.is_global
        effects, inner = projection @ y, projection @ projection.T
        partial = whole.moments(y - self.x_global @ effects)
        products = np.hstack([whole.moments(column) for column in (*self.x_global.T, *projection)])

        def fit_block(near: Distances, block: slice) -> Floats:
            solver, weights = whole.take(near.taken), self.local.weighting.weights(near, block)
            local = solver.fit(weights, block, take_rows(partial, near.taken))
            sums = (weights @ take_rows(products, near.taken)).reshape(len(weights), -1, whole.size)
            smoothed = sums @ solver.inverse(weights)
            of_global, of_projection = np.split(smoothed @ solver.basis.T, 2, axis=1)
            variance = local.variance + np.sum(
                of_global * (inner @ of_global - 2 * of_projection), 1
            )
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
