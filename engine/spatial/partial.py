"""The smoother of a model in which only some coefficients vary.

With S the hat matrix of the local columns, Z = (I - S)X for the global ones and row weights
w, the global coefficients are Ay with A = (Z'wZ)^-1 Z'w(I - S), and the local ones are the
local fit of y - XAy (Djalumang and others 2025, equations 33 and 46).
"""

from collections.abc import Iterator

import numpy as np

from engine.base.arrays import Flags, Floats
from engine.base.work import advance
from engine.spatial.bandwidth.scores import tally
from engine.spatial.compiled.solver import RANK_TOLERANCE, LocalFit, Solver
from engine.spatial.distance import Distances, Places
from engine.spatial.kernels import Weighting
from engine.spatial.smoother import LocalSmoother, Smoother, fit_by_operator, joined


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
        self.x, self.is_global, self.row_weights = x, is_global, row_weights
        self.distances = distances
        self.local = LocalSmoother(Solver(x[:, ~is_global]), distances.rows, weighting)

    def _project(self, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return A, Z, (I - S)y and the diagonal of S, in one pass over the places."""
        columns = np.column_stack([self.x[:, self.is_global], y])
        rest, back, leverage = np.empty_like(columns), np.zeros_like(columns), np.empty(len(y))
        for block in self.distances.blocks:
            advance()
            weights = self.local.weighting.weights(self.distances, block)
            hat = self.local.solver.hat_rows(weights, self.local.solver.z[block])
            rest[block] = columns[block] - hat @ columns
            back += hat.T @ (rest[block] * self.row_weights[block, None])
            leverage[block] = hat[:, block].diagonal()
        z = rest[:, :-1]
        weighted = z * self.row_weights[:, None]
        # On this scale, a global column that the local ones explain leaves a tiny eigenvalue.
        size = columns[:, :-1].std(axis=0)
        size = np.where(size > 0, size, 1.0)
        gram = z.T @ weighted / np.outer(size, size)
        if np.isnan(gram).any() or np.linalg.eigvalsh(gram)[0] <= RANK_TOLERANCE * len(y):
            return np.full(z.T.shape, np.nan), z, rest[:, -1], leverage
        projection = np.linalg.solve(gram, ((weighted - back[:, :-1]) / size).T) / size[:, None]
        return projection, z, rest[:, -1], leverage

    def totals(self, y: Floats) -> Floats:
        """Return the totals of `tally`, which are all that a search needs."""
        projection, z, rest, leverage = self._project(y)
        residuals = (rest - z @ (projection @ y)) * np.sqrt(self.row_weights)
        return tally(residuals, leverage + np.einsum("ij,ji->i", z, projection))

    def operators(self, at: Places) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of places with their maps: places by terms by data rows."""
        projection = self._project(np.zeros(len(self.x)))[0]
        for block, local in self.local.operators(at):
            operator = np.empty((len(local), *self.x.T.shape))
            operator[:, ~self.is_global] = local - local @ self.x[:, self.is_global] @ projection
            operator[:, self.is_global] = projection
            yield block, operator

    def fit(self, y: Floats) -> LocalFit:
        """Fit at every data row."""
        operators = self.operators(self.distances.rows)
        return joined([fit_by_operator(block, maps, self.x, y) for block, maps in operators])
