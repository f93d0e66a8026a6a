"""Run the solver over every place, a block at a time, with no n x n matrix."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Protocol

import numpy as np

from engine.arrays import Floats
from engine.spatial.distance import Distances, Places
from engine.spatial.kernels import Weighting
from engine.spatial.solver import LocalFit, Solver
from engine.work import advance, spread


class Smoother(Protocol):
    """A fitted model seen as a linear map from the response to the coefficients.

    Tests, studentised residuals and predictions are written against this alone.
    """

    def operators(self, at: Places) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of places with their maps: places by terms by data rows."""


@dataclass(frozen=True, eq=False)
class GlobalSmoother:
    """One regression that holds everywhere."""

    solver: Solver
    places: Places

    def fit(self, y: Floats) -> LocalFit:
        """Fit with every row at full weight."""
        return self.solver.fit(np.ones((1, len(y))), slice(None), self.solver.moments(y))

    def operators(self, at: Places) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of places with their maps: places by terms by data rows."""
        operator = self.solver.operator(np.ones((1, len(self.places))))[0]
        for block in Distances(self.places, at).blocks:
            yield block, np.broadcast_to(operator, (block.stop - block.start, *operator.shape))


@dataclass(frozen=True, eq=False)
class LocalSmoother:
    """A regression at each place, weighted by `weighting`."""

    solver: Solver
    places: Places
    weighting: Weighting

    def fit(self, y: Floats, distances: Distances) -> LocalFit:
        """Fit at every data row."""
        moments = self.solver.moments(y)
        parts = spread(
            lambda block: self.solver.fit(self.weighting.weights(distances, block), block, moments),
            distances.blocks,
        )
        names = [field.name for field in fields(LocalFit)]
        return LocalFit(*(np.concatenate([getattr(p, name) for p in parts]) for name in names))

    def operators(self, at: Places) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of places with their maps: places by terms by data rows."""
        distances = Distances(self.places, at)
        for block in distances.blocks:
            advance(block.start / len(at))
            yield block, self.solver.operator(self.weighting.weights(distances, block))


def local_r2(y: Floats, residuals: Floats, weighting: Weighting, distances: Distances) -> Floats:
    """Return 1 - sum(w e²) / sum(w (y - m)²) at each place, m being the weighted mean of y.

    This is mgwr's definition. It is undefined where the response is locally constant.
    """
    centred = y - y.mean()
    values = np.column_stack([np.ones_like(y), centred, centred**2, residuals**2])
    parts = spread(lambda block: weighting.weights(distances, block) @ values, distances.blocks)
    mass, total, squares, errors = np.concatenate(parts).T
    variation = squares - total**2 / mass
    return 1 - errors / np.where(variation > 1e-12 * squares, variation, np.nan)
