"""The test of whether a slope varies, allowing for autocorrelated, heteroscedastic errors.

Each predictor's null model holds all predictors, a curve in this one, and its products with the
others, whose own slopes may vary. The alternative adds the predictor times a smooth random field.
The statistic is the restricted likelihood ratio of Crainiceanu and Ruppert (2004), and sign flips
give its distribution. It needs no bandwidth and no derived term, so every family gets one answer.

On a dense map the smallest flaw in the null model shows. There that model is richer, and the
field multiplies only the predictor's differences from its neighbours: the rest of it is smooth,
and a smooth predictor times a smooth field looks like any pattern that the errors' model missed.
"""

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.core.derived import spline_basis
from engine.inference.testing.random_effects import (
    RandomSlopes,
    likelihood_ratios,
    principal_axes,
)
from engine.inference.testing.sign_flips import Draws, SignFlips, bootstrap_p

MOST_SLOPES = 50  # beyond, the draws are too few for any p-value to pass the correction
FEWEST_RESIDUAL_DF = 8
DENSE_FROM = 1000  # districts
DENSE_KNOTS = (0, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 1)  # quantiles
MOST_OTHERS = 9  # other predictors, up to which their products join a dense map's null model
PENALTY = 1.0  # for fields other than the broad one, which is the likeliest


def products(x: Floats, position: int) -> Floats:
    """Return one predictor times each of the others."""
    return x[:, [position]] * np.delete(x, position, axis=1)


def _likelihood_ratios(draws: Draws, alternative: Floats) -> Floats:
    """Return the restricted likelihood ratio of a random effect, in the data and in each draw."""
    added = draws.residualise(alternative)
    values, vectors = principal_axes(added)
    if not len(values):
        return np.zeros(draws.signs.shape[1])
    shares = draws.shares(added @ (vectors / np.sqrt(values)))
    return likelihood_ratios(values, shares, draws.residual_df).max(axis=0)


def _hypotheses(flips: SignFlips, position: int) -> tuple[Floats, Floats]:
    """Return the null model's columns, and the column that the alternative's field multiplies."""
    x, values = flips.measured, flips.x[:, position]
    if len(flips.design.places.sites) < DENSE_FROM:
        return np.hstack([x, spline_basis(values), products(x, position)]), values[:, None]
    curve = spline_basis(values, np.quantile(values, DENSE_KNOTS))
    differences = (values - flips.error_models.weights @ values)[:, None]
    null = [x, curve, products(x, position), differences]
    # The others' curves and interactions would leak in through their products with this one.
    if (others := np.delete(x, position, axis=1)).shape[1] <= MOST_OTHERS:
        for j, other in enumerate(others.T):
            null += [spline_basis(other), other[:, None] * others[:, j:]]
    return np.hstack(null), differences


def variation_test(slopes: RandomSlopes, position: int) -> tuple[float, float]:
    """Return one predictor's statistic and p-value, blank if the rows cannot carry its test."""
    flips = slopes.flips
    null, multiplied = _hypotheses(flips, position)
    if len(null) - null.shape[1] - flips.base.shape[1] < FEWEST_RESIDUAL_DF:
        return np.nan, np.nan
    draws = flips.draws(null, slopes.covariance(null, without=position))
    ratios = [
        _likelihood_ratios(draws, multiplied * field) - PENALTY * (number > 0)
        for number, field in enumerate(slopes.fields)
    ]
    statistics = np.max(ratios or [np.zeros(1)], axis=0)
    return max(0.0, statistics[0]), bootstrap_p(statistics)


def shape_tests(flips: SignFlips) -> pd.DataFrame:
    """Return each predictor's p-values of a curve and of an interaction."""
    linear = flips.draws(flips.x, flips.error_model(flips.x))
    rows = [
        [linear.p_added(spline_basis(values)), linear.p_added(products(flips.measured, position))]
        for position, values in enumerate(flips.measured.T)
    ]
    return pd.DataFrame(rows, list(flips.design.measured), ["curve", "interaction"])
