"""The one local solver: weighted least squares at many places at once.

With C = (X'WX)^-1 X'W at a place, the coefficients are Cy, their variance is proportional
to CC' = (X'WX)^-1 X'W²X (X'WX)^-1, and the place's row of the hat matrix is x'C
(Fotheringham, Brunsdon and Charlton 2002, chapter 2). Only p x p sums are needed.
"""

import math
from copy import copy
from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.base.arrays import Floats, Integers, take_rows
from engine.spatial.compiled.vectors import compiled

# A column counts as collinear when the others explain all but this share of its weighted
# sum of squares. Past it, the normal equations would keep fewer than six digits.
RANK_TOLERANCE = 1e-10


@compiled
def eliminate(system: Floats, size: int, extra: int, lanes: int) -> None:
    """Factor many systems in place, side by side so that the processor can vectorise.

    A column of `system` holds a sum of weights, the lower triangle of a matrix A row by row,
    `extra` vectors r, and one spare entry. A becomes its Cholesky factor L and each r becomes
    L^-1 r, except that the diagonal holds reciprocals. A singular system becomes not-a-number.
    """
    mass, floor = system[0], system[-1]
    for column in range(size):
        pivot_row = row_start = 1 + column * (column + 1) // 2
        pivot = system[pivot_row + column]
        for lane in range(lanes):
            floor[lane] = RANK_TOLERANCE * (pivot[lane] + mass[lane]) + 1e-300
        for row in range(column, size + extra):
            target = system[row_start + column]
            for earlier in range(column):
                left, right = system[row_start + earlier], system[pivot_row + earlier]
                for lane in range(lanes):
                    target[lane] -= left[lane] * right[lane]
            if row > column:
                for lane in range(lanes):
                    target[lane] *= pivot[lane]
            else:
                for lane in range(lanes):
                    usable = pivot[lane] if pivot[lane] > floor[lane] else math.nan
                    pivot[lane] = 1.0 / math.sqrt(usable)
            row_start += min(row + 1, size)


@cache
def _lower_triangle(size: int) -> tuple[Integers, Integers]:
    return np.tril_indices(size)


@dataclass(frozen=True, eq=False)
class LocalFit:
    """The local regressions at some places, one row each, with NaN where a fit is singular."""

    coefficients: Floats
    variance: Floats  # the diagonal of CC', which is the coefficients' variance divided by σ²
    hat: Floats  # the diagonal of the hat matrix S
    hat_squares: Floats  # the diagonal of SS'

    @property
    def parameter_shares(self) -> Floats:
        """Each place's share of the effective number of parameters, 2 tr S − tr SS'."""
        return 2 * self.hat - self.hat_squares


class Solver:
    """Weighted least squares on the columns of `x`, for any number of weight vectors.

    Columns are scaled, and centred when the first is an intercept, so that neither units nor
    origins cost accuracy. Results come back in the units of `x`.

    With `condition_limit`, places whose condition number exceeds it get just enough ridge
    penalty to reach it.
    """

    def __init__(self, x: Floats, condition_limit: float | None = None) -> None:
        self.size = x.shape[1]
        self.has_intercept = bool(np.all(x[:, 0] == 1.0))
        centre = x.mean(axis=0) * self.has_intercept
        centre[0] = 0.0
        scale = np.sqrt(((x - centre) ** 2).mean(axis=0))
        scale[scale == 0] = 1.0
        self.z = (x - centre) / scale
        self.basis = np.diag(1 / scale)  # z = x @ basis
        self.basis[0] -= centre / scale
        self._raw = np.diag(scale)  # x = z @ raw
        self._raw[0] += centre
        self.lower = _lower_triangle(self.size)
        self.pairs = np.ascontiguousarray(self.z[:, self.lower[0]] * self.z[:, self.lower[1]])
        self.condition_limit = condition_limit

    def take(self, rows: Integers | slice) -> "Solver":
        """Return the solver of some rows, on the scale of all of them."""
        part = copy(self)
        part.z, part.pairs = take_rows(self.z, rows), take_rows(self.pairs, rows)
        return part

    def gram(self, weights: Floats) -> Floats:
        """Return Z'WZ for each row of weights."""
        return self._square(weights @ self.pairs)

    def _square(self, sums: Floats) -> Floats:
        """Return symmetric matrices from their packed lower triangles."""
        gram = np.empty((len(sums), self.size, self.size))
        gram[:, self.lower[0], self.lower[1]] = sums
        gram[:, self.lower[1], self.lower[0]] = sums
        return gram

    def spectrum(self, gram: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the eigenvalues and vectors of X'WX at a unit diagonal, and its true diagonal."""
        raw = self._raw.T @ gram @ self._raw
        diagonal = np.einsum("ijj->ij", raw)
        length = np.sqrt(np.maximum(diagonal, 1e-300))
        values, vectors = np.linalg.eigh(raw / length[:, :, None] / length[:, None, :])
        return values, vectors, diagonal

    def ridge(self, gram: Floats) -> tuple[Floats, Floats]:
        """Return each place's ridge parameter and the diagonal of X'WX that it multiplies."""
        values, _, diagonal = self.spectrum(gram)
        limit = (self.condition_limit or math.inf) ** 2
        return np.maximum(0.0, (values[:, -1] / limit - values[:, 0]) / (1 - 1 / limit)), diagonal

    def inverse(self, weights: Floats) -> Floats:
        """Return (Z'WZ)^-1 for each row of weights; not-a-number where it is singular."""
        gram = self.gram(weights)
        return self._invert(
            gram, gram[:, 0, 0].copy() if self.has_intercept else weights.sum(axis=1)
        )

    def _invert(self, gram: Floats, mass: Floats) -> Floats:
        """Return the inverse of each Z'WZ after any ridge penalty. `mass` is the sum of weights."""
        if self.condition_limit is not None:
            strength, diagonal = self.ridge(gram)
            gram += (self.basis.T * (strength[:, None] * diagonal)[:, None, :]) @ self.basis
        size, first = self.size, 1 + len(self.lower[0])
        system = np.empty((first + size * size + 1, len(gram)))
        system[0], system[1:first] = mass, gram[:, self.lower[0], self.lower[1]].T
        system[first:-1] = np.eye(size).reshape(-1, 1)
        eliminate(system, size, size, len(gram))
        root = np.ascontiguousarray(system[first:-1].T).reshape(-1, size, size)
        return root @ root.transpose(0, 2, 1)

    def operator(self, weights: Floats) -> Floats:
        """Return (X'WX)^-1 X'W for each row of weights, shape (n_places, n_terms, n_rows)."""
        projection = (self.basis @ self.inverse(weights)).reshape(-1, self.size) @ self.z.T
        return projection.reshape(len(weights), self.size, -1) * weights[:, None, :]

    def hat_rows(self, weights: Floats, focal: Floats) -> Floats:
        """Return the hat matrix's rows for some rows on the scale of `z`, given their weights."""
        return np.einsum("ijk,ik->ij", self.inverse(weights), focal) @ self.z.T * weights

    def moments(self, y: Floats) -> Floats:
        """Return the products z·y that `fit` and `smooth` sum, to be computed once."""
        return self.z * y[:, None]

    def smooth(self, weights: Floats, rows: slice, moments: Floats) -> tuple[Floats, Floats]:
        """Return only the fitted values and leverages of data `rows`, as a search needs."""
        direction = np.einsum("ijk,ik->ij", self.inverse(weights), self.z[rows])
        leverage = np.einsum("ij,ij->i", direction, self.z[rows]) * weights[:, rows].diagonal()
        return np.einsum("ij,ij->i", direction, weights @ moments), leverage

    def fit(self, weights: Floats, rows: slice, moments: Floats) -> LocalFit:
        """Return the local fits at data `rows`. A single row of weights is used for them all."""
        self_weight = weights[:, rows].diagonal() if len(weights) > 1 else weights[0, rows]
        return self.fit_sums(self.sums(weights, moments), self_weight, rows)

    def sums(self, weights: Floats, moments: Floats) -> Floats:
        """Return each place's sum of weights, Z'W²Z, Z'WZ and Z'Wy, packed in one row."""
        sums = weights @ np.hstack([self.pairs, moments])
        mass = sums[:, :1] if self.has_intercept else weights.sum(axis=1, keepdims=True)
        return np.hstack([mass, weights * weights @ self.pairs, sums])

    def fit_sums(self, sums: Floats, self_weight: Floats, rows: slice) -> LocalFit:
        """Fit at data `rows`, given their `sums` and the weight that each gives itself."""
        focal = self.z[rows]
        squares, pairs, moments = np.split(
            sums[:, 1:], len(self.pairs.T) * np.array([1, 2]), axis=1
        )
        inverse = self._invert(self._square(pairs), sums[:, 0])
        sandwich = inverse @ self._square(squares) @ inverse
        shape = focal.shape
        coefficients = np.einsum("ijk,ik->ij", inverse, moments) @ self.basis.T
        variance = np.einsum("ijk,jk->ij", self.basis @ sandwich, self.basis)
        return LocalFit(
            coefficients=np.broadcast_to(coefficients, shape),
            variance=np.broadcast_to(variance, shape),
            hat=(focal[:, None, :] @ inverse @ focal[:, :, None]).ravel() * self_weight,
            hat_squares=(focal[:, None, :] @ sandwich @ focal[:, :, None]).ravel(),
        )
