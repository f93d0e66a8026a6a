"""The converged backfitting as a linear map from the response to the coefficients."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from engine.base.arrays import Floats, Integers
from engine.base.memory import require_memory
from engine.base.messages import Message
from engine.base.work import advance, on_threads, stage
from engine.core.design import Design
from engine.families.multiscale.banded import row_blocks
from engine.families.multiscale.limit import iterate_limit, solve_limit
from engine.spatial.compiled.solver import RANK_TOLERANCE, LocalFit, Solver
from engine.spatial.distance import BLOCK_PAIRS, Distances, Places
from engine.spatial.kernels import Kernel
from engine.spatial.smoother import Smoother, fit_by_operator, joined

SINGLE_FROM = 1000  # rows from which the n x n matrices are held in single precision


def precision_for(rows: int) -> type:
    """Return the type of the n x n matrices. Single precision halves their time and memory."""
    return np.float32 if rows >= SINGLE_FROM else np.float64


def term_smoother(
    x: Floats,
    row_weights: Floats,
    weights_of: Callable[[slice], Floats],
    distances: Distances,
    precision: type = float,
) -> Floats:
    """Return the map from a partial residual to a term's coefficients.

    It has shape (n_places, n_rows), and is NaN at places where the term cannot be estimated.
    """
    smoother: Floats = np.empty((len(distances.at), len(x)), precision)
    squared, rounded = x * x * row_weights, (x * row_weights).astype(smoother.dtype)

    def fill(block: slice) -> None:
        weights = weights_of(block)
        squares, mass = weights @ squared, weights @ row_weights
        squares[~(squares > RANK_TOLERANCE * (squares + mass))] = np.nan
        np.multiply(weights, 1 / squares[:, None], out=smoother[block])
        smoother[block] *= rounded

    with stage("", 0.0, 0.0):  # too small a part of its callers' work to move the bar
        on_threads(fill, distances.blocks)
    return smoother


def order_by_main_axis(places: Places) -> Integers:
    """Return the places in order along their longest axis, which puts neighbours in a band."""
    points = places.cartesian - places.cartesian.mean(axis=0)
    return np.argsort(points @ np.linalg.eigh(points.T @ points)[1][:, -1], kind="stable")


def require_matrix_memory(design: Design, precision: type | None = None, copies: int = 1) -> None:
    """Refuse a model whose n x n matrices would not fit in memory."""
    number = np.dtype(precision or precision_for(len(design))).itemsize
    require_memory(
        len(design) ** 2 * (number * (copies * len(design.terms) + 2) + 20.0),
        Message("A multiscale model of {rows:,} rows is too large.", rows=len(design)),
        Message("Use fewer rows or predictors, or plain GWR, which needs no n × n matrix."),
    )


class MultiscaleSmoother(Smoother):
    """The linear map from the response to a multiscale model's coefficients.

    Its matrices, and any `smoothers` that it takes over, have their rows sorted along the map's
    main axis.
    """

    def __init__(
        self, design: Design, kernels: Sequence[Kernel], smoothers: list[Floats] | None = None
    ) -> None:
        self.places, self.kernels = design.places, kernels
        self.order = order_by_main_axis(design.places)
        self.inverse_order, self.ordered = np.argsort(self.order), design.take(self.order)
        self.scaling = Solver(self.ordered.x)
        self.global_map = np.linalg.pinv(self.scaling.z)
        self.maps, self.converged = self._limit(smoothers or [])
        self.rounding = 1e-4 if self.maps[0].dtype == np.float32 else 0.0

    def _limit(self, smoothers: list[Floats]) -> tuple[list[Floats], bool]:
        """Return each term's map from the response, and whether the backfitting converged.

        It solves in the usual precision, then in double, and iterates if there is no inverse.
        """
        z, places = self.scaling.z, self.ordered.places
        for precision in dict.fromkeys([precision_for(len(z)), np.float64]):
            if not smoothers:
                require_matrix_memory(self.ordered, precision)
                smoothers = self._smoothers(places, precision)
            with suppress(np.linalg.LinAlgError):
                return solve_limit(z, smoothers), True
            smoothers.clear()
        require_matrix_memory(self.ordered, np.float64, copies=2)
        return iterate_limit(z, self._smoothers(places))

    def _smoothers(self, at: Places, precision: type = float) -> list[Floats]:
        distances, weights = Distances(self.ordered.places, at), self.ordered.weights
        return [
            term_smoother(x, weights, partial(kernel.weights, distances), distances, precision)
            for x, kernel in zip(self.scaling.z.T, self.kernels, strict=True)
        ]

    def _operator(self, maps: list[Floats]) -> Floats:
        """Join the terms' maps at some places, in the data's units."""
        operator = np.stack(maps, axis=1, dtype=float)
        if maps[0].dtype == np.float32:
            # Constant effects must come back exactly, or a large mean swamps the variation.
            operator += (np.eye(len(maps)) - operator @ self.scaling.z) @ self.global_map
        return self.scaling.basis @ operator

    def operators(self, at: Places) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of places, each with its linear map from the response to coefficients.

        A map has shape (n_places, n_terms, n_rows).
        """
        z, at_data, precision = self.scaling.z, at is self.places, self.maps[0].dtype.type
        if not at_data:
            residual = np.eye(len(z), dtype=precision)
            for x, part in zip(z.T.astype(precision), self.maps, strict=True):
                residual -= x[:, None] * part
        for block in Distances(self.places, at).blocks:
            advance(block.start / len(at))
            if at_data:
                maps = [part[self.inverse_order[block]] for part in self.maps]
            else:
                smoothers = self._smoothers(at.take(block), precision)
                terms = zip(z.T.astype(precision), self.maps, smoothers, strict=True)
                maps = [smoother @ residual + (smoother * x) @ part for x, part, smoother in terms]
            yield block, self._operator(maps).take(self.inverse_order, axis=2)

    def fit(self, y: Floats) -> LocalFit:
        """Fit at every data row on z-scores. Converting the results is quicker than the maps."""
        z, basis, y = self.scaling.z, self.scaling.basis, y[self.order]
        constant = self.global_map @ y  # taken out, or a large mean would swamp the variation
        varying = y - z @ constant

        def fit_block(block: slice) -> LocalFit:
            maps = np.stack([part[block] for part in self.maps], axis=1, dtype=float)
            products = np.vecdot(maps[:, :, None], maps[:, None])
            scaled = fit_by_operator(block, maps, z, varying)
            return replace(
                scaled,
                coefficients=(constant + scaled.coefficients) @ basis.T,
                variance=np.vecdot(basis @ products, basis),
            )

        local = joined(on_threads(fit_block, row_blocks(len(z), BLOCK_PAIRS // z.size + 1)))
        return LocalFit(*(values[self.inverse_order] for values in vars(local).values()))

    def traces(self) -> Floats:
        """Return each term's share of tr S."""
        pairs = zip(self.scaling.z.T, self.maps, strict=True)
        return np.array([x @ part.diagonal() for x, part in pairs])
