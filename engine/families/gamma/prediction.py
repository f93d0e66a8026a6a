"""Predict from the gamma model, by maximising its weighted likelihood at each new place."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from engine.base.arrays import Floats
from engine.base.work import advance
from engine.core.design import Design
from engine.families.gamma.estimate import GammaEstimate
from engine.families.gamma.likelihood import Likelihood, draw_responses
from engine.inference.prediction.new_places import Projection
from engine.spatial.distance import Distances

DRAWS = 10_000


def project_gamma(
    estimate: GammaEstimate, rows: Design, groups: Floats, alpha: float
) -> Projection:
    """Return the means exp(x'b(place)) (Yasin and others, equations 16 to 20), with their errors.

    A new observation varies as the fitted distribution does, and its mean as the sandwich says,
    by the delta method. `groups` marks the rows of each sum of the first response.
    """
    design, likelihood, kernel = estimate.design, estimate.likelihood, estimate.kernel
    places = rows.places if design.periods else replace(rows.places, times=np.zeros(len(rows)))
    results = np.full((4, len(rows), likelihood.responses), np.nan)
    sums, sum_noise = np.zeros((len(groups), len(design))), np.zeros(len(groups))
    for row in np.flatnonzero(np.isfinite(rows.x).all(axis=1)):
        advance(row / len(rows))
        weights, x = np.ones(len(design)), rows.x[row]
        if kernel is not None:
            weights = kernel.weights(
                Distances(design.places, places.take(slice(row, row + 1))), slice(0, 1)
            )[0]
        if np.isnan(theta := estimate.parameters_under(weights)).any():
            continue
        influence = likelihood.influence(theta, weights, estimate.hold_shape)
        log_mean_influence = influence.reshape(len(design), -1, len(x)) @ x
        if np.isnan(log_mean_influence).any():
            continue
        means = np.exp(likelihood.coefficients(theta).reshape(-1, len(x)) @ x)
        errors = np.linalg.norm(log_mean_influence, axis=0)
        observation_variances, lower, upper = _new_observation(
            likelihood, theta, means, errors, alpha
        )
        results[:, row] = means, observation_variances + (means * errors) ** 2, lower, upper
        members = groups[:, row] > 0
        sums[members] += means[0] * log_mean_influence[:, 0]
        sum_noise[members] += observation_variances[0]
    values, variances, lower, upper = results if likelihood.responses > 1 else results[..., 0]
    return Projection(values, variances, lower, upper, np.sum(sums**2, axis=1) + sum_noise)


def _new_observation(
    likelihood: Likelihood, theta: Floats, means: Floats, errors: Floats, alpha: float
) -> Floats:
    """Return each response's variance about its true mean, and the two ends of its interval."""
    shape, power, *rest = likelihood.shapes(theta)
    shifts = np.array(rest)
    mean_above_shift = np.diff(means, prepend=0.0) - shifts
    if (mean_above_shift <= 0).any():  # no distribution has a mean below its lower end
        return np.full((3, len(means)), np.nan)
    moments = gammaln(shape + np.arange(3) / power)
    variances = np.cumsum(mean_above_shift**2) * np.expm1(moments[2] + moments[0] - 2 * moments[1])
    # Every row has the same seed, so that the order of the rows does not matter.
    random = np.random.default_rng(0)
    draws = draw_responses(np.tile(means, (DRAWS, 1)), shape, power, shifts, random)
    draws *= np.exp(errors * random.normal(size=(DRAWS, 1)))
    return np.vstack([variances, np.quantile(draws, [alpha / 2, 1 - alpha / 2], axis=0)])
