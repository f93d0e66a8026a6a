"""The mixed model behind the coefficients, in time and memory that are linear in the rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from engine.base.arrays import Floats, residuals_on
from engine.base.work import advance, once
from engine.core.design import Design
from engine.families.gaussian_process.basis import Basis
from engine.families.gaussian_process.reml import posterior
from engine.spatial.compiled.solver import LocalFit, Solver
from engine.spatial.distance import Distances, Places
from engine.spatial.smoother import Smoother

BLOCK_ROWS = 2000
MOST_PAIRED = 12  # predictors whose products are all tried


def blocks(rows: int) -> Iterator[slice]:
    """Yield slices of rows, each small enough for its columns to fit in memory."""
    for start in range(0, rows, BLOCK_ROWS):
        advance(start / rows)
        yield slice(start, start + BLOCK_ROWS)


def quadratic(rows: Floats, matrix: Floats) -> Floats:
    """Return r'Mr for each row r."""
    return np.vecdot(rows @ matrix, rows)


@dataclass(frozen=True, eq=False)
class Expansion:
    """The mixed model's design matrix [X W Q].

    X holds the standardised terms, W each term times its spatial basis functions, and Q the
    predictors' squares and products. A curve or an interaction would pass for a varying slope. Q
    absorbs it while the surfaces are estimated, but is no part of the fitted equation, which has
    only the terms that were asked for.
    """

    design: Design
    basis: Basis
    counts: tuple[int, ...]  # the number of basis functions of each term

    @once
    def standardiser(self) -> Floats:
        """The matrix that takes the terms to z-scores, so that units and origins do not matter."""
        return Solver(self.design.x).basis

    @once
    def pairs(self) -> list[tuple[int, int]]:
        """The two terms whose product is each column of Q."""
        free = [term for term, count in enumerate(self.counts) if term and count]
        mixed = list(combinations(free, 2)) if len(free) <= MOST_PAIRED else []
        return [(term, term) for term in free] + mixed

    @once
    def products(self) -> Floats:
        """The columns Q, residualised on X so that each slope stays the average slope."""
        z = self.design.x @ self.standardiser
        first, second = np.array(self.pairs, dtype=int).reshape(-1, 2).T
        products, basis = z[:, first] * z[:, second], np.linalg.qr(z).Q
        return residuals_on(basis, products)

    def surfaces(self, points: Floats) -> Floats:
        """Return a constant and the basis functions, shape (n_points, 1 + n_patterns)."""
        patterns = self.basis.patterns(points, max(self.counts))
        return np.column_stack([np.ones(len(points)), patterns])

    def columns(self, points: Floats, x: Floats) -> Floats:
        """Return [X W 0] for any rows: what the weights multiply in the fitted equation."""
        z, patterns = x @ self.standardiser, self.basis.patterns(points, max(self.counts))
        fields = (z[:, [term]] * patterns[:, :count] for term, count in enumerate(self.counts))
        return np.hstack([z, *fields, np.zeros((len(x), len(self.pairs)))])

    def design_blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Yield [X W Q] for the design's rows, a block at a time."""
        points, x = self.design.places.cartesian, self.design.x
        for block in blocks(len(x)):
            columns = self.columns(points[block], x[block])
            columns[:, self.n_fitted_columns :] = self.products[block]
            yield block, columns

    @property
    def n_fitted_columns(self) -> int:
        """The number of columns of [X W]."""
        return len(self.counts) + sum(self.counts)

    @once
    def to_surface_weights(self) -> Floats:
        """The map from all weights to each term's weights on `surfaces`, in the data's units.

        It has shape (n_terms, 1 + n_patterns, n_weights).
        """
        size = len(self.counts)
        term = np.append(np.arange(size), np.repeat(np.arange(size), self.counts))
        surface = np.concatenate([np.zeros(size, int), *(1 + np.arange(k) for k in self.counts)])
        mapping = np.zeros((size, 1 + max(self.counts), self.n_fitted_columns + len(self.pairs)))
        mapping[:, surface, np.arange(self.n_fitted_columns)] = self.standardiser[:, term]
        return mapping

    @once
    def gram(self) -> Floats:
        """The cross-product matrix of [X W Q y], with y standardised."""
        y = (self.design.y - self.design.y.mean()) / self.design.y.std()
        parts = (np.column_stack([part, y[block]]) for block, part in self.design_blocks())
        return np.asarray(sum(part.T @ part for part in parts))

    @once
    def regression_on_x(self) -> Floats:
        """The coefficients of the regression of [W Q y] on X."""
        size = len(self.counts)
        return np.linalg.solve(self.gram[:size, :size], self.gram[:size, size:]).astype(float)

    @once
    def residual_gram(self) -> Floats:
        """The cross-product matrix of [W Q y] after residualising on X."""
        size = len(self.counts)
        return self.gram[size:, size:] - self.gram[size:, :size] @ self.regression_on_x

    def with_constants(self, covariance: Floats) -> Floats:
        """Return the joint covariance of fixed and random weights that the random ones imply."""
        moved = -self.regression_on_x[:, :-1]
        across = moved @ covariance
        return np.block([[across @ moved.T, across], [across.T, covariance]])


@dataclass(frozen=True, eq=False)
class FieldSmoother(Smoother):
    """The smoother at fixed variances, which is a ridge regression (Henderson 1975)."""

    expansion: Expansion
    variances: Floats  # of the weights of [W Q], over σ²

    @once
    def covariance(self) -> Floats:
        """The posterior covariance of all the weights, divided by σ²."""
        expansion, size = self.expansion, len(self.expansion.counts)
        fields = posterior(expansion.residual_gram[:-1, :-1], self.variances)
        covariance = expansion.with_constants(fields)
        covariance[:size, :size] += np.linalg.inv(expansion.gram[:size, :size])
        return covariance

    @property
    def column_parameters(self) -> Floats:
        """The effective number of parameters that each column takes."""
        return np.vecdot(self.covariance, self.expansion.gram[:-1, :-1])

    def weights(self, y: Floats) -> Floats:
        """Return the weights of all columns for a response."""
        mean, scale = self.expansion.design.y.mean(), self.expansion.design.y.std()
        if y is self.expansion.design.y:  # spares a pass over the rows
            moments = scale * self.expansion.gram[:-1, -1]
        else:
            moments = sum((y[rows] - mean) @ part for rows, part in self.expansion.design_blocks())
        weights = self.covariance @ moments
        weights[0] += mean
        return weights

    def coefficient_variances(self, covariance: Floats) -> Floats:
        """Return the variance of each row's coefficients, from a covariance of all weights."""
        expansion, points = self.expansion, self.expansion.design.places.cartesian
        by_term = expansion.to_surface_weights @ covariance @ expansion.to_surface_weights.mT
        surfaces = (expansion.surfaces(points[block]) for block in blocks(len(points)))
        return np.concatenate([quadratic(part, by_term).T for part in surfaces])

    def fit(self, y: Floats) -> LocalFit:
        """Return the coefficients, their variances and the leverage at every data row."""
        expansion, points = self.expansion, self.expansion.design.places.cartesian
        sampling = self.covariance @ expansion.gram[:-1, :-1] @ self.covariance
        weights, parts = (expansion.to_surface_weights @ self.weights(y)).T, []
        used = np.flatnonzero(self.covariance.diagonal()[: expansion.n_fitted_columns])
        for block, columns in expansion.design_blocks():
            fitting = columns[:, used]
            hat = np.vecdot(fitting @ self.covariance[used], columns)
            squares = quadratic(fitting, sampling[used][:, used])
            parts.append((expansion.surfaces(points[block]) @ weights, hat, squares))
        coefficients, hat, squares = map(np.concatenate, zip(*parts, strict=True))
        return LocalFit(coefficients, self.coefficient_variances(sampling), hat, squares)

    def operators(self, at: Places) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of places, each with its linear map from the response to coefficients.

        A map has shape (n_places, n_terms, n_rows).
        """
        expansion, points = self.expansion, at.cartesian
        columns = np.concatenate([part for _, part in expansion.design_blocks()])
        maps = expansion.to_surface_weights @ self.covariance @ columns.T
        for block in Distances(expansion.design.places, at).blocks:
            yield block, (expansion.surfaces(points[block]) @ maps).swapaxes(0, 1)
