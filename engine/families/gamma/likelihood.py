"""The gamma likelihood of one data set: fit it, score it and draw from it."""

from functools import cached_property

import numpy as np
from scipy.special import gammaln

from engine.base.arrays import Flags, Floats
from engine.estimation.thin_evidence import is_thin
from engine.families.gamma.density import LEAST_POWER
from engine.families.gamma.newton import evaluate, maximise
from engine.spatial.compiled.solver import Solver

# The data barely tell these apart near the normal and log-normal limits, so they are bounded.
Q_RANGE = (0.05, 2.0)  # λ from 400 down to 0.25
R_RANGE = (-3.0, 7.0)
ETA_RANGE = (np.log(1e-3), np.log(50.0))


class Likelihood:
    """The generalised gamma likelihood of responses `y`, shape (n_rows, n_responses), on `x`.

    A parameter vector `theta` holds each response's coefficients on standardised columns, then q
    and r, which give the shapes λ and τ, then one η per response, which gives its shift δ.
    `anchors` holds the minimum and the standard deviation of each increment between responses.
    """

    def __init__(self, x: Floats, y: Floats) -> None:
        self.x, self.y, self.scaling = x, y.reshape(len(y), -1), Solver(x)
        self.z = np.ascontiguousarray(self.scaling.z)
        increments = np.diff(self.y, axis=1, prepend=0.0)
        self.anchors = np.array([increments.min(axis=0), increments.std(axis=0)])
        self.excess = np.ascontiguousarray(increments - self.anchors[0])
        self.responses = self.y.shape[1]
        self.n_coefficients = self.responses * x.shape[1]
        ranges = (
            [(-np.inf, np.inf)] * self.n_coefficients
            + [Q_RANGE, R_RANGE]
            + [ETA_RANGE] * self.responses
        )
        self.bounds = np.ascontiguousarray(np.array(ranges).T)

    def rows(self, theta: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Return the log-density and the score of each row that has weight."""
        densities, scores = np.empty(len(weights)), np.empty((len(weights), len(theta)))
        hessian = np.empty((len(theta), len(theta)))
        evaluate(
            np.array(theta), self.z, self.excess, self.anchors, weights, densities, scores, hessian
        )
        return densities, scores

    def row_by_row(self, thetas: Floats, rows: np.ndarray) -> tuple[Floats, Floats]:
        """Return the log-density and the score of some rows, each under its own parameters."""
        thetas = np.array(np.broadcast_to(thetas, (len(rows), self.bounds.shape[1])), order="C")
        densities, scores, unit_weight = np.empty(len(rows)), np.empty_like(thetas), np.ones(1)
        hessian = np.empty((thetas.shape[1],) * 2)
        for i, j in enumerate(rows):
            data = self.z[j : j + 1], self.excess[j : j + 1], self.anchors, unit_weight
            evaluate(thetas[i], *data, densities[i : i + 1], scores[i : i + 1], hessian)
        return densities, scores

    def fit(self, start: Floats, weights: Floats, hold_shape: bool = False) -> tuple[Floats, bool]:
        """Return the weighted maximum-likelihood parameters, and whether they converged."""
        theta, bounds = np.array(start), self.bounds
        if hold_shape:
            bounds = bounds.copy()
            bounds[:, self.n_coefficients :] = theta[self.n_coefficients :]
        return theta, maximise(theta, self.z, self.excess, self.anchors, weights, bounds)

    def fit_global(self) -> tuple[Floats, bool]:
        """Fit with every row at full weight, keeping the best of several starts."""
        ones = np.ones(len(self.y))
        fits = [self.fit(start, ones) for start in self._starts()]
        return max(fits, key=lambda fit: (fit[1], self.rows(fit[0], ones)[0].sum()))

    def _starts(self) -> list[Floats]:
        """Return six starting points: two sets of coefficients, each with three shapes."""
        intercept_only = np.zeros((self.responses, self.z.shape[1]))
        intercept_only[:, 0] = np.log(self.y.mean(axis=0))
        starts = []
        for coefficients in (np.linalg.lstsq(self.z, np.log(self.y))[0].T, intercept_only):
            means = np.diff(np.exp(self.z @ coefficients.T), axis=1, prepend=0.0) - self.anchors[0]
            residual_sd = np.std(self.excess - means, axis=0) + 1e-3 * self.anchors[1]
            least_gap = np.maximum(0.0, -means.min(axis=0)) + 0.2 * self.anchors[1]
            # All increments share one coefficient of variation, so each δ is set to give it.
            largest_cv = float(np.min(residual_sd / (means.mean(axis=0) + least_gap)))
            for q, sigma in ((0.3, largest_cv), (1.0, largest_cv), (0.3, largest_cv / 3)):
                eta = np.log((residual_sd / sigma - means.mean(axis=0)) / self.anchors[1])
                r = np.log(max(1 / sigma - LEAST_POWER * q, 0.1))
                starts.append(np.clip([*coefficients.ravel(), q, r, *eta], *self.bounds))
        return starts

    def coefficients(self, thetas: Floats) -> Floats:
        """Return the coefficients in the data's own units, one response after another."""
        return (
            thetas[..., : self.n_coefficients]
            @ np.kron(np.eye(self.responses), self.scaling.basis).T
        )

    def shapes(self, thetas: Floats) -> Floats:
        """Return λ, τ and each response's δ."""
        q, r, eta = np.split(thetas[..., self.n_coefficients :], [1, 2], axis=-1)
        shifts = self.anchors[0] - self.anchors[1] * np.exp(eta)
        return np.concatenate([q**-2, q * (LEAST_POWER * q + np.exp(r)), shifts], axis=-1)

    def convert_parameters(self, thetas: Floats, other: "Likelihood") -> Floats:
        """Return another data set's parameters, with each η re-expressed to keep its δ here."""
        gaps = self.anchors[0] - other.shapes(thetas)[..., 2:]
        eta = np.clip(np.log(np.maximum(gaps / self.anchors[1], 1e-9)), *ETA_RANGE)
        return np.concatenate([thetas[..., : self.n_coefficients + 2], eta], axis=-1)

    def on_bound(self, thetas: Floats) -> np.ndarray:
        """Say which parameters ended on a bound."""
        return (thetas <= self.bounds[0]) | (thetas >= self.bounds[1])

    def variances(self, theta: Floats, weights: Floats, hold_shape: bool) -> Floats:
        """Return the coefficients' variances by the sandwich H^-1 (Σw²gg') H^-1, H = Σwgg'.

        A few rows' scores say little about H, and their estimate is no more precise than their
        mean. So a term that rests on a few rows gets the variance of least squares on log y.
        """
        variances = np.sum(self.influence(theta, weights, hold_shape) ** 2, axis=0)
        if not self.thin.any() or not np.isfinite(variances).all():
            return variances
        residuals = (
            np.log(self.y) - self.z @ theta[: self.n_coefficients].reshape(self.responses, -1).T
        )
        residuals -= np.average(residuals, axis=0, weights=weights)
        effective_rows = weights.sum() ** 2 / np.sum(weights**2)
        residual_variance = np.average(residuals**2, axis=0, weights=weights)
        residual_variance *= effective_rows / max(effective_rows - self.z.shape[1], 1.0)
        operator = self.scaling.basis @ self.scaling.inverse(weights[None])[0] @ self.z.T * weights
        pooled = np.outer(residual_variance, np.sum(operator**2, axis=1))
        return np.where(np.tile(self.thin, self.responses), pooled.ravel(), variances)

    @cached_property
    def thin(self) -> Flags:
        """Which terms rest on a few rows, even with all rows at full weight."""
        return is_thin((self.scaling.basis @ np.linalg.pinv(self.z)).T ** 2)

    def influence(self, theta: Floats, weights: Floats, hold_shape: bool) -> Floats:
        """Return each row's influence wg'H^-1, shape (n_rows, n_coefficients)."""
        free = ~self.on_bound(theta)
        free[self.n_coefficients :] &= not hold_shape
        scores = self.rows(theta, weights)[1][:, free]
        score_norms = np.sqrt(weights @ scores**2) + 1e-300
        weighted = scores / score_norms * weights[:, None]
        if not np.isfinite(weighted).all():
            return np.full((len(weights), self.n_coefficients), np.nan)
        influence = (
            weighted
            @ np.linalg.pinv(weighted.T @ (scores / score_norms), 1e-13, True)
            / score_norms
        )
        return self.coefficients(influence)

    def means(self, thetas: Floats) -> Floats:
        """Return each row's expected responses, under one `theta` or its own."""
        coefficients = thetas[..., : self.n_coefficients].reshape(
            -1, self.responses, self.z.shape[1]
        )
        return np.exp(np.sum(coefficients * self.z[:, None], axis=2))

    def draw(self, thetas: Floats, random: np.random.Generator) -> Floats:
        """Return new responses from the model."""
        shapes = np.atleast_2d(self.shapes(thetas))
        return draw_responses(
            self.means(thetas), shapes[:, :1], shapes[:, 1:2], shapes[:, 2:], random
        )


def draw_responses(
    means: Floats,
    shape: Floats | float,
    power: Floats | float,
    shifts: Floats,
    random: np.random.Generator,
) -> Floats:
    """Draw responses with the given λ, τ, δ and means, shape (n_rows, n_responses)."""
    unit = random.gamma(shape, size=means.shape) ** (1 / power)
    unit *= np.exp(gammaln(shape) - gammaln(shape + 1 / power))
    return np.cumsum(shifts + (np.diff(means, axis=1, prepend=0.0) - shifts) * unit, axis=1)
