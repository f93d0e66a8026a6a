"""Slopes that vary and curves, as random effects whose variances are chosen by REML.

A test of one predictor must allow for what the others do. Where one slope varies, a correlated
predictor would otherwise take the blame. With everything else fixed, one eigendecomposition gives a
random effect's restricted likelihood at every variance (Crainiceanu and Ruppert 2004).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, residuals_on
from engine.base.work import advance
from engine.core.derived import spline_basis
from engine.inference.testing.error_models import ErrorModel, smooth_fields
from engine.inference.testing.sign_flips import Draws, SignFlips, span
from engine.spatial.distance import Places

PATTERNS = 40  # eigenvectors kept of each field
BROAD, FINE = 1.5, 0.15  # ranges, as shares of the map's width
# Variances of a random effect's strongest direction, over that of the errors.
SIGNAL_RATIOS = np.geomspace(0.03, 100, 12)
ENTRY_RATIO = 2.0  # the likelihood ratio above which a random effect is allowed for
MOST_CANDIDATES = 8


@dataclass(frozen=True, eq=False)
class RandomEffect:
    """One predictor's departure from a constant slope: `multiplier` times a mix of `patterns`."""

    position: int  # of the predictor
    multiplier: Floats | float  # the predictor as one column for a varying slope, or 1 for a curve
    patterns: Floats

    @property
    def columns(self) -> Floats:
        """The columns whose weights are random."""
        return self.multiplier * self.patterns


class Fitted(NamedTuple):
    """A random effect at its likeliest variance."""

    likelihood_ratio: float  # twice its log, against a variance of zero
    effect: RandomEffect  # scaled so that its weights have the variance of the errors
    contribution: Floats  # what it adds to each row: its best linear unbiased prediction


def slope_fields(places: Places) -> list[Floats]:
    """Return the bases in which a slope may vary: broadly, finely and, in a panel, in time."""
    fields = smooth_fields(places.cartesian, [BROAD * places.extent(), FINE * places.extent()])
    if places.times is not None:
        fields += smooth_fields(places.times[:, None], [np.ptp(places.times)])
    return [field[:, :PATTERNS] for field in fields if field.size]


def principal_axes(added: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues of some columns' cross-product, ascending, and their eigenvectors."""
    values, vectors = np.linalg.eigh(added.T @ added)
    kept = values > 1e-9 * max(values[-1], 1.0)
    return values[kept], vectors[:, kept]


def likelihood_ratios(values: Floats, shares: Floats, residual_df: int) -> Floats:
    """Return twice the log of the restricted likelihood ratio, shape (n_ratios, n_responses).

    `values` are the random effect's eigenvalues, and `shares` the share of each response's
    residual sum of squares that lies along each of its axes.
    """
    signal = SIGNAL_RATIOS[:, None] * values / values[-1]
    gain = -residual_df * np.log1p(-signal / (1 + signal) @ shares)
    return gain - np.log1p(signal).sum(axis=1, keepdims=True)


def fit_random_effect(draws: Draws, effect: RandomEffect) -> Fitted:
    """Choose the variance of one more random effect, given the model of `draws`."""
    advance()
    added = draws.residualise(effect.columns)
    values, vectors = principal_axes(added)
    if not len(values):
        return Fitted(0.0, effect, np.zeros(len(added)))
    scores = vectors.T @ (added.T @ draws.observed)
    shares = scores**2 / values[:, None] / max(np.sum(draws.observed**2), 1e-300)
    ratios = likelihood_ratios(values, shares, draws.residual_df)[:, 0]
    variance = SIGNAL_RATIOS[ratios.argmax()] / values[-1]
    weights = vectors @ (scores[:, 0] / (values + 1 / variance))
    scaled = replace(effect, patterns=effect.patterns * np.sqrt(variance))
    return Fitted(float(ratios.max()), scaled, effect.columns @ weights)


class RandomSlopes:
    """The varying slopes and the curves that one design's tests may have to allow for."""

    def __init__(self, flips: SignFlips) -> None:
        self.flips, self.fields = flips, slope_fields(flips.design.places)
        x, fits = flips.measured, []
        draws = flips.draws(x, flips.error_model(x))
        for position, values in enumerate(x.T):
            # With its line taken out, a curve leaves the predictor's own slope the average one.
            line, curve = span(np.column_stack([np.ones(len(x)), values])), spline_basis(values)
            curve = residuals_on(line, curve)
            fits.append(fit_random_effect(draws, RandomEffect(position, 1.0, curve)))
            if self.fields:
                fits.append(self.surface(draws, position))
        self.candidates = _likeliest_first(fits)[:MOST_CANDIDATES]

    def surface(self, draws: Draws, position: int) -> Fitted:
        """Return the likeliest of the fields as the variation of one predictor's slope."""
        values = self.flips.x[:, [position]]
        effects = [RandomEffect(position, values, field) for field in self.fields]
        fits = [fit_random_effect(draws, effect) for effect in effects]
        return max(fits, key=lambda fit: fit.likelihood_ratio)

    def covariance(self, columns: Floats, without: int | None = None) -> ErrorModel:
        """Return the likeliest covariance, given fixed `columns`, with the random effects it needs.

        They enter one at a time, the likeliest first, each given those before it. Those of the
        predictor at the position `without` are left out.
        """
        fits = [fit for fit in self.candidates if fit.effect.position != without]
        contributions = [fit.contribution for fit in fits]
        covariance = self.flips.error_model(np.column_stack([columns, *contributions]))
        while fits:
            draws = self.flips.draws(columns, covariance)
            fits = _likeliest_first([fit_random_effect(draws, fit.effect) for fit in fits])
            if fits:
                covariance = covariance.with_random_effect(fits.pop(0).effect.columns)
        return covariance


def _likeliest_first(fits: list[Fitted]) -> list[Fitted]:
    """Return the fits whose likelihood ratio exceeds `ENTRY_RATIO`, the largest first."""
    fits = [fit for fit in fits if fit.likelihood_ratio > ENTRY_RATIO]
    return sorted(fits, key=lambda fit: -fit.likelihood_ratio)
