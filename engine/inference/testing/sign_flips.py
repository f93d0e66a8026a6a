"""A wild bootstrap of a global regression with spatially autocorrelated errors (Wu 1986).

Whitening takes out what the errors share. Flipping the signs of the whitened residuals then gives
draws that keep each district's own variance, and in a panel its run of periods as a whole. On a
very dense map, whitening leaves close neighbours somewhat related, so whole patches share a sign.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from engine.base.arrays import Floats, residuals_on
from engine.base.work import advance, once
from engine.core.design import Design
from engine.core.provinces import Provinces
from engine.inference.testing.bootstrap import exceedance
from engine.inference.testing.error_models import ErrorModel, ErrorModels

DRAWS = 999
ROWS_AT_ONCE = 512
PATCHES_FROM, PATCHES = 5000, 256  # districts; a power of two follows the search tree's halves


def span(columns: Floats) -> Floats:
    """Return an orthonormal basis of the columns, dropping any linear dependence among them."""
    lengths = np.linalg.norm(columns, axis=0)
    vectors, values, _ = np.linalg.svd(columns / np.maximum(lengths, 1e-300), full_matrices=False)
    return vectors[:, values > 1e-7]


@dataclass(frozen=True, eq=False)
class Draws:
    """Whitened residuals under a null model, and the signs that turn them into draws."""

    error_model: ErrorModel
    null: Floats  # an orthonormal basis of the whitened null model
    observed: Floats  # the data's whitened residuals, shape (n_rows, 1)
    errors: Floats  # `observed` divided by the root of 1 - leverage
    signs: np.ndarray  # shape (n_rows, 1 + n_draws); the first column stands for the data

    def _project(self, basis: Floats) -> Floats:
        """Project every draw on some columns. The draws themselves would fill the memory."""
        projections = np.zeros((basis.shape[1], self.signs.shape[1]))
        for start in range(0, len(basis), ROWS_AT_ONCE):
            advance()
            rows = slice(start, start + ROWS_AT_ONCE)
            projections += (basis[rows] * self.errors[rows]).T @ self.signs[rows].astype(float)
        projections[:, :1] = basis.T @ self.observed
        return projections

    @once
    def _squares(self) -> Floats:
        """The residual sum of squares of the data, and of each draw."""
        squares = np.sum(self.errors**2) - np.sum(self._project(self.null) ** 2, axis=0)
        squares[0] = np.sum(self.observed**2)
        return np.maximum(squares, 1e-12 * squares[0] + 1e-300)

    def shares(self, basis: Floats) -> Floats:
        """Return the share of each draw that each orthonormal, residualised column explains."""
        return self._project(basis) ** 2 / self._squares

    @property
    def residual_df(self) -> int:
        """The null model's residual degrees of freedom."""
        return len(self.null) - self.null.shape[1] - self.error_model.absorbed_df

    def residualise(self, columns: Floats) -> Floats:
        """Return what some further columns add to the null model, whitened."""
        whitened = self.error_model.whiten(columns)
        return residuals_on(self.null, whitened)

    def p_added(self, columns: Floats) -> float:
        """Test whether some further columns explain anything, by their share of the residuals."""
        added = self.residualise(columns)
        # What the null model holds already, as it does a 0/1 column's curve, leaves only rounding.
        added = added[:, np.linalg.norm(added, axis=0) > 1e-8 * np.linalg.norm(columns, axis=0)]
        return bootstrap_p(self.shares(span(added)).sum(axis=0))


def bootstrap_p(statistics: Floats) -> float:
    """Return the share of the statistics that are at least the first, which is the data's."""
    return float(exceedance(statistics[0], statistics[1:]))


class SignFlips:
    """The wild bootstrap of one design. Every null model holds `base`, the period dummies."""

    def __init__(
        self,
        design: Design,
        weights: sparse.csr_array,
        seed: int,
        provinces: Provinces | None = None,
    ) -> None:
        places, x = design.places, design.x[:, 1:]
        self.design, self.y = design, design.y - design.y.mean()
        self.x = (x - x.mean(axis=0)) / x.std(axis=0)
        self.measured = self.x[:, : len(design.measured)]
        self.error_models = ErrorModels(places, weights, design.row_weights, provinces)
        times = np.zeros(len(design)) if places.times is None else places.times
        self.base = np.equal.outer(times, np.unique(times)).astype(float)
        district = self.error_models.district
        # Dealt out by place, so that the order of the rows changes nothing.
        order = np.lexsort((np.bincount(district, design.y), *places.xy[places.sites].T))
        signs = np.ones((len(order), 1 + DRAWS), dtype=np.int8)
        random = np.random.default_rng(seed)
        if len(order) > PATCHES_FROM:
            order = order[KDTree(places.cartesian[places.sites][order]).indices]
            for patch in np.array_split(order, PATCHES):
                signs[patch, 1:] = 1 - 2 * random.integers(2, size=DRAWS)
        else:
            for batch in np.split(order, range(ROWS_AT_ONCE, len(order), ROWS_AT_ONCE)):
                signs[batch, 1:] = 1 - 2 * random.integers(2, size=(len(batch), DRAWS))
        self.signs = signs[district]

    def error_model(self, columns: Floats) -> ErrorModel:
        """Return the likeliest covariance of the errors, with these columns in the model."""
        return self.error_models.choose(span(np.hstack([self.base, columns])), self.y)

    def draws(self, columns: Floats, error_model: ErrorModel) -> Draws:
        """Return the residuals of the model with these columns, and their draws."""
        null = span(error_model.whiten(np.hstack([self.base, columns])))
        whitened = error_model.whiten(self.y[:, None])
        observed = residuals_on(null, whitened)
        leverage = np.sum(null**2, axis=1, keepdims=True)
        errors = observed / np.sqrt(np.maximum(1 - leverage, 1e-6))
        return Draws(error_model, null, observed, errors, self.signs)
