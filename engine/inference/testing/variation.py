"""Does an effect vary, once clustered errors, uneven spread, curves and interactions are allowed?

Each predictor's null model holds all predictors, a curve in this one, and its products with the
others. The alternative adds the predictor times a smooth random field. The statistic is the
restricted likelihood ratio of Crainiceanu and Ruppert (2004), and sign flips give its distribution.
It needs no bandwidth, so it is the same for every family.

On a dense map the smallest flaw in the null model shows. There that model is richer, and the
field multiplies only the predictor's differences from its neighbours: the rest of it is smooth,
and a smooth predictor times a smooth field looks like any pattern that the errors' model missed.
"""

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.work import parallel_map
from engine.core.derived import bends
from engine.inference.testing.error_models import smooth_fields
from engine.inference.testing.sign_flips import Draws, SignFlips, p_of

MOST_ROWS = 200_000
MOST_SLOPES = 50  # beyond, the draws are too few for any p-value to pass the correction
FEWEST_SPARE_ROWS = 8
DENSE_FROM = 1000  # districts
DENSE_KNOTS = (0, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 1)  # quantiles
MOST_OTHERS = 9  # whose products, which grow with the square, join a dense map's null model
PATTERNS = 40
BROAD, FINE = 1.5, 0.15  # ranges, as shares of the map's width
HANDICAP = 1.0  # for patterns other than the broad ones, which are the likeliest
STRENGTHS = np.geomspace(0.03, 100, 12)  # of the strongest pattern, relative to the noise


def products(x: Floats, position: int) -> Floats:
    """Return one predictor times each of the others."""
    return x[:, [position]] * np.delete(x, position, axis=1)


def _likelihood_ratios(draws: Draws, alternative: Floats) -> Floats:
    added = draws.beyond(alternative)
    values, vectors = np.linalg.eigh(added.T @ added)
    if not (kept := values > 1e-9 * max(values[-1], 1.0)).any():
        return np.zeros(draws.signs.shape[1])
    shares = draws.shares(added @ (vectors[:, kept] / np.sqrt(values[kept])))
    signal = STRENGTHS[:, None] * values[kept] / values[-1]
    ratios = -draws.spare_rows * np.log1p(-signal / (1 + signal) @ shares)
    return np.max(ratios - np.log1p(signal).sum(axis=1, keepdims=True), axis=0)


def _hypotheses(flips: SignFlips, position: int) -> tuple[Floats, Floats]:
    """Return the null model's columns, and the column that the alternative's field multiplies."""
    x, values = flips.x, flips.x[:, position]
    if len(flips.design.places.sites) < DENSE_FROM:
        return np.hstack([x, bends(values), products(x, position)]), values[:, None]
    curve = bends(values, np.quantile(values, DENSE_KNOTS))
    differences = (values - flips.error_models.weights @ values)[:, None]
    null = [x, curve, products(x, position), differences]
    # The others' curves and interactions would leak in through their products with this one.
    if (others := np.delete(x, position, axis=1)).shape[1] <= MOST_OTHERS:
        for j, other in enumerate(others.T):
            null += [bends(other), other[:, None] * others[:, j:]]
    return np.hstack(null), differences


def variation_test(flips: SignFlips) -> pd.DataFrame:
    """Return each predictor's statistic and p-value, blank if the rows cannot carry its test."""
    x, places = flips.x, flips.design.places
    fields = smooth_fields(places.cartesian, [BROAD * places.extent(), FINE * places.extent()])
    if places.times is not None:
        fields += smooth_fields(places.times[:, None], [np.ptp(places.times)])

    def test(position: int) -> tuple[float, float]:
        null, multiplied = _hypotheses(flips, position)
        if len(x) - null.shape[1] - flips.base.shape[1] < FEWEST_SPARE_ROWS:
            return np.nan, np.nan
        draws = flips.draws(null, flips.error_model(null))
        ratios = [
            _likelihood_ratios(draws, multiplied * field[:, :PATTERNS]) - HANDICAP * (n > 0)
            for n, field in enumerate(fields)
            if field.size
        ]
        statistics = np.max(ratios or [np.zeros(1)], axis=0)
        return max(0.0, statistics[0]), p_of(statistics)

    rows = parallel_map(test, range(len(flips.design.measured)))
    return pd.DataFrame(rows, list(flips.design.measured), ["statistic", "p"], dtype=float)


def shape_tests(flips: SignFlips) -> pd.DataFrame:
    """Return each predictor's p-values of a constant effect, a curve and an interaction."""
    x, error_model = flips.x, flips.error_model(flips.x)
    linear = flips.draws(x, error_model)
    rows = [
        [
            flips.draws(np.delete(x, j, axis=1), error_model).p_added(x[:, [j]]),
            linear.p_added(bends(x[:, j])),
            linear.p_added(products(x[:, : len(flips.design.measured)], j)),
        ]
        for j in range(len(flips.design.measured))
    ]
    return pd.DataFrame(rows, list(flips.design.measured), ["constant", "curve", "interaction"])
