"""Each predictor's slope, overall and in each district, with spatially autocorrelated errors.

Both are generalised least squares (Aitken's), under the likeliest covariance of the errors and of
the other predictors' varying slopes. That covariance may be wrong, so each variance is the larger
of the model's own and a sandwich estimate that allows for heteroscedasticity between districts.
"""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.inference.testing.random_effects import RandomSlopes


class Slope(NamedTuple):
    """An estimate with its standard error, and the degrees of freedom of their ratio."""

    effect: float
    error: float
    df: float


class Surface(NamedTuple):
    """A slope that varies: its value in each row, and that value over its standard error."""

    slopes: Floats
    t_values: Floats


def overall_slopes(slopes: RandomSlopes) -> list[Slope]:
    """Return every term's average slope, in the data's units. It is blank if periods absorb it.

    The degrees of freedom are Satterthwaite's: the effective number of districts that carry the
    slope, which is small if a few extreme ones do.
    """
    flips, estimates = slopes.flips, []
    x, places, covariance = flips.x, flips.design.places, slopes.covariance(flips.x)
    full = flips.draws(x, covariance)
    for position, deviation in enumerate(flips.design.x[:, 1:].std(axis=0)):
        others = flips.draws(np.delete(x, position, axis=1), covariance)
        partialled = others.residualise(x[:, [position]])
        if (sum_of_squares := np.sum(partialled**2)) < 1e-12 * len(x) or full.residual_df < 1:
            estimates.append(Slope(np.nan, np.nan, np.nan))
            continue
        model_based = np.sum(full.observed**2) / full.residual_df / sum_of_squares
        sandwich = np.sum(places.district_sums(partialled * full.errors) ** 2) / sum_of_squares**2
        df = min(
            sum_of_squares**2 / np.sum(places.district_sums(partialled**2) ** 2), full.residual_df
        )
        effect = np.sum(partialled * others.observed) / sum_of_squares
        estimates.append(
            Slope(effect / deviation, np.sqrt(max(model_based, sandwich)) / deviation, df)
        )
    return estimates


def varying_slope(slopes: RandomSlopes, position: int) -> Surface:
    """Return one predictor's slope in each row, in the data's units, with its t-value.

    The slope is the overall one plus its field's best linear unbiased prediction.
    """
    flips = slopes.flips
    x, covariance = flips.x, slopes.covariance(flips.x, without=position)
    patterns = slopes.surface(flips.draws(x, covariance), position).effect.patterns
    patterns = np.column_stack([np.ones(len(x)), patterns])
    others = flips.draws(np.delete(x, position, axis=1), covariance)
    columns = others.residualise(x[:, [position]] * patterns)
    penalties = np.diag(np.arange(patterns.shape[1]) > 0)  # the overall slope is not shrunk
    inverse = np.linalg.pinv(columns.T @ columns + penalties, hermitian=True)
    weights = inverse @ (columns.T @ others.observed)
    residuals = others.observed - columns @ weights
    leverages = np.sum(columns @ inverse * columns, axis=1, keepdims=True)
    variance = np.sum(residuals**2) / max(1.0, others.residual_df - leverages.sum())
    scores = columns * residuals / np.sqrt(np.maximum(1 - leverages, 1e-6))
    scores = flips.design.places.district_sums(scores) @ inverse
    variances = [
        np.sum(patterns @ matrix * patterns, axis=1)
        for matrix in (variance * inverse, scores.T @ scores)
    ]
    standardised = (patterns @ weights)[:, 0]
    errors = np.sqrt(np.maximum(np.max(variances, axis=0), 1e-300))
    return Surface(standardised / flips.design.x[:, 1 + position].std(), standardised / errors)
