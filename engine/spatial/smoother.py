"""Run the solver over every place, a block at a time, with no n x n matrix."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from engine.base.arrays import Floats, take_rows
from engine.base.work import advance, on_threads, stage
from engine.spatial.compiled.solver import LocalFit, Solver
from engine.spatial.distance import Distances, Places
from engine.spatial.kernels import Weighting
from engine.spatial.tiles import at_each_place

SOLVED_AT_ONCE = 1500  # places
# A function from row weights to the residual-maker matrix I - S.
ResidualMakers = Callable[[Floats], Floats]


class Smoother(ABC):
    """A fitted model seen as a linear map from the response to the coefficients.

    Tests, studentised residuals and predictions are written against this alone.
    """

    rounding = 0.0  # the relative error of its fits, if they are not in double precision

    @abstractmethod
    def operators(self, at: Places) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of places, each with its linear map from the response to coefficients.

        A map has shape (n_places, n_terms, n_rows).
        """

    @abstractmethod
    def fit(self, y: Floats) -> LocalFit:
        """Return the coefficients, their variances and the leverage at every data row."""

    def hat_rows(self, at: Places, x: Floats) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of places with their maps from the response to x'b."""
        return ((block, (x[block, None] @ maps)[:, 0]) for block, maps in self.operators(at))

    def residual_makers(self) -> ResidualMakers | None:
        """Return a function from row weights to I - S, or None if refitting is as quick."""
        return None


def joined(parts: Sequence[LocalFit]) -> LocalFit:
    """Return the fits of several blocks as one."""
    names = [field.name for field in fields(LocalFit)]
    return LocalFit(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def fit_by_operator(block: slice, operator: Floats, x: Floats, y: Floats) -> LocalFit:
    """Return a block's fit from its linear map, shape (n_places, n_terms, n_rows)."""
    hat = (x[block, None] @ operator)[:, 0]
    leverage = hat[:, block].diagonal().copy()
    return LocalFit(operator @ y, np.vecdot(operator, operator), leverage, np.vecdot(hat, hat))


def stacked(smoother: Smoother, places: Places, x: Floats) -> Floats:
    """Return the n x n map from the response to x'b: the hat matrix, if `x` is the design."""
    x = np.broadcast_to(x, (len(places), x.shape[-1]))
    matrix = np.empty((len(places), len(places)))
    for block, rows in smoother.hat_rows(places, x):
        matrix[block] = rows
    return matrix


@dataclass(frozen=True, eq=False)
class GlobalSmoother(Smoother):
    """One regression that holds everywhere."""

    solver: Solver
    places: Places
    row_weights: Floats

    def fit(self, y: Floats) -> LocalFit:
        """Return the coefficients, their variances and the leverage at every data row."""
        return self.solver.fit(self.row_weights[None], slice(None), self.solver.moments(y))

    def operators(self, at: Places) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of places, each with its linear map from the response to coefficients.

        A map has shape (n_places, n_terms, n_rows).
        """
        operator = self.solver.operator(self.row_weights[None])[0]
        for block in Distances(self.places, at).blocks:
            yield block, np.broadcast_to(operator, (block.stop - block.start, *operator.shape))

    def residual_makers(self) -> ResidualMakers:
        """Return a function from row weights to the global regression's I - S."""
        z, identity = self.solver.z, np.eye(len(self.places))
        return lambda weights: (
            identity - z @ (self.solver.inverse(weights[None])[0] @ z.T * weights)
        )


@dataclass(frozen=True, eq=False)
class LocalSmoother(Smoother):
    """A regression at each place, weighted by `weighting`."""

    solver: Solver
    places: Places
    weighting: Weighting

    def fit(self, y: Floats, distances: Distances | None = None) -> LocalFit:
        """Return the coefficients, their variances and the leverage at every data row."""
        moments, known = self.solver.moments(y), distances or Distances(self.places)

        def add_up(near: Distances, block: slice) -> Floats:
            weights = self.weighting.weights(near, block)
            sums = self.solver.take(near.taken).sums(weights, take_rows(moments, near.taken))
            return np.column_stack([weights[:, block].diagonal(), sums])

        def solve(rows: slice) -> LocalFit:
            return self.solver.fit_sums(table[rows, 1:], table[rows, 0], rows)

        table = at_each_place(add_up, known, self.weighting)
        runs = [slice(start, start + SOLVED_AT_ONCE) for start in range(0, len(y), SOLVED_AT_ONCE)]
        with stage("", 1.0, 1.0):
            return joined(on_threads(solve, runs))

    def operators(self, at: Places) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of places, each with its linear map from the response to coefficients.

        A map has shape (n_places, n_terms, n_rows).
        """
        return ((block, self.solver.operator(weights)) for block, weights in self._weights(at))

    def hat_rows(self, at: Places, x: Floats) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of places with their rows of the hat matrix, without each term's map."""
        z = x @ self.solver.basis
        return ((block, self.solver.hat_rows(w, z[block])) for block, w in self._weights(at))

    def residual_makers(self) -> ResidualMakers:
        """Return a function from row weights to I - S, which reuses the kernel's weights."""
        solver, identity = self.solver, np.eye(len(self.places))
        weights = self.weighting.weights(Distances(self.places), slice(0, len(identity)))
        return lambda row_weights: identity - solver.hat_rows(weights * row_weights, solver.z)

    def _weights(self, at: Places) -> Iterator[tuple[slice, Floats]]:
        distances = Distances(self.places, at)
        for block in distances.blocks:
            advance(block.start / len(at))
            yield block, self.weighting.weights(distances, block)


def local_r2(y: Floats, residuals: Floats, weighting: Weighting, distances: Distances) -> Floats:
    """Return 1 - sum(w e²) / sum(w (y - m)²) at each place, m being the weighted mean of y.

    This is mgwr's definition. It is undefined where the response is locally constant.
    """
    centred = y - y.mean()
    values = np.column_stack([np.ones_like(y), centred, centred**2, residuals**2])
    mass, total, squares, errors = at_each_place(
        lambda near, block: weighting.weights(near, block) @ take_rows(values, near.taken),
        distances,
        weighting,
    ).T
    variation = squares - total**2 / np.maximum(mass, 1e-300)
    return 1 - errors / np.where(variation > 1e-12 * squares, variation, np.nan)
