"""Terms that are computed from the predictors: spline terms and interactions."""

from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.base.messages import InputError

KNOTS = (0.05, 0.35, 0.65, 0.95)  # quantiles


def spline_basis(values: Floats, knots: Floats | None = None) -> Floats:
    """Return a natural cubic spline's nonlinear columns (Hastie and others 2009, 5.2.1)."""
    knots = np.quantile(values, KNOTS) if knots is None else knots
    cubes = np.maximum(values[:, None] - knots, 0) ** 3
    pieces = (cubes[:, :-1] - cubes[:, -1:]) / np.maximum(knots[-1] - knots[:-1], 1e-9)
    return pieces[:, :-1] - pieces[:, -1:]


@dataclass(frozen=True, eq=False)
class Derived:
    """A spline term of one predictor or the product of two, with what recomputes it on new rows."""

    term: str
    sources: tuple[str, ...]
    centres: Floats
    scale: float = 1.0
    knots: Floats | None = None
    mix: Floats | None = None  # weights of 1, the z-score and its two nonlinear spline columns

    @property
    def is_spline_term(self) -> bool:
        """Whether the term belongs to a predictor's spline, as opposed to an interaction."""
        return len(self.sources) == 1

    def values(self, sources: Floats) -> Floats:
        """Return the term, given a column for each of its sources."""
        z = (sources - self.centres) / self.scale
        return z.prod(axis=1) if self.mix is None else _spline(z[:, 0], self.knots) @ self.mix


def _spline(z: Floats, knots: Floats | None) -> Floats:
    """Return the whole spline basis of z-scores: a constant, the line and the nonlinear columns."""
    return np.column_stack([np.ones(len(z)), z, spline_basis(z, knots)])


def curve_terms(name: str, values: Floats) -> list[Derived]:
    """Return two spline terms that are uncorrelated with the predictor and with each other.

    So the predictor's own coefficient stays its average slope, and no VIF is inflated.
    """
    if (distinct := len(np.unique(values))) <= len(KNOTS):
        raise InputError(
            "`{name}` has only {count} different values, too few for a curve. Let it enter as a "
            "straight line, or turn it into 0/1 columns with `dummies`.",
            name=name,
            count=distinct,
        )
    centre, scale = values.mean(keepdims=True), float(values.std())
    z = (values - centre) / scale
    if not np.diff(knots := np.quantile(z, KNOTS)).all():  # as when most districts have a zero
        knots = np.quantile(np.unique(z), KNOTS)
    triangle = np.linalg.qr(_spline(z, knots) / np.sqrt(len(z))).R
    mixes = np.linalg.inv(triangle) * np.sign(triangle.diagonal())
    return [
        Derived(f"{name}{mark}", (name,), centre, scale, knots, mixes[:, column])
        for column, mark in ((2, "′"), (3, "″"))
    ]


def interaction_term(names: tuple[str, ...], values: Floats) -> Derived:
    """Return the product of two centred predictors, so that each one's slope is at the mean."""
    return Derived(" × ".join(names), names, values.mean(axis=0))
