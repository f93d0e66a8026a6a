"""Predict counts and probabilities, by maximising the weighted likelihood at each new place."""

import numpy as np

from engine.base.arrays import Floats
from engine.base.work import advance
from engine.families.counts.design import CountDesign
from engine.families.counts.estimate import CountEstimate
from engine.inference.prediction.new_places import Projection
from engine.spatial.distance import Distances

NODES, NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
NODE_WEIGHTS = NODE_WEIGHTS / NODE_WEIGHTS.sum()
WIDEST_ERROR = 5.0  # of x'b; beyond, the interval says nothing and its moments overflow


def project_counts(
    estimate: CountEstimate, rows: CountDesign, groups: Floats, alpha: float
) -> Projection:
    """Return the means at b(place), with the errors of new observations and of their sums.

    A mean's error follows from the sandwich by the delta method. A single yes or no has no useful
    interval, so it gets that of its probability.
    """
    if not len(rows):
        return Projection(rows.y, rows.y, rows.y, rows.y, np.zeros(len(groups)))
    from scipy import stats

    distribution, solutions = estimate.distribution, estimate.solutions_at(rows.places)
    z = rows.x @ estimate.likelihood.solver.basis
    eta = np.vecdot(z, solutions.coefficients)
    eta_errors = np.sqrt((z[:, None] @ solutions.covariance @ z[:, :, None]).ravel())
    slopes = distribution.mean_derivatives(eta, rows.sizes)
    observation_variances = distribution.variances(eta, rows.sizes)
    probabilities, variances = np.array([[alpha / 2], [1 - alpha / 2]]), (slopes * eta_errors) ** 2
    if distribution.is_binomial and rows.size_column is None:
        ends = distribution.rates(eta + stats.norm.ppf(probabilities) * eta_errors)
    else:
        ends = _interval(estimate, rows.sizes, eta, eta_errors, probabilities)
        variances = variances + observation_variances
    directions = slopes[:, None] * (solutions.inverse @ z[:, :, None])[..., 0]
    sum_variances = _sum_variances(estimate, rows, np.nan_to_num(directions), groups)
    sum_variances += groups @ np.nan_to_num(observation_variances)
    return Projection(
        rows.sizes * distribution.rates(eta), variances, ends[0], ends[1], sum_variances
    )


def _interval(
    estimate: CountEstimate, sizes: Floats, eta: Floats, eta_errors: Floats, probabilities: Floats
) -> Floats:
    """Return a new count's quantiles, with its x'b normal about the estimate."""
    from scipy import stats

    distribution, eta_errors = estimate.distribution, np.minimum(eta_errors, WIDEST_ERROR)
    rates = distribution.rates(np.minimum(eta[:, None] + eta_errors[:, None] * NODES, 100.0))
    mean = rates @ NODE_WEIGHTS
    rate_variance = np.maximum((rates - mean[:, None]) ** 2 @ NODE_WEIGHTS, 1e-12 * mean**2)
    if not distribution.is_binomial:  # a gamma with those moments makes it negative binomial
        alpha = distribution.dispersion + (1 + distribution.dispersion) * rate_variance / mean**2
        return stats.nbinom.ppf(probabilities, 1 / alpha, 1 / (1 + alpha * sizes * mean))
    # A beta with those moments makes it beta-binomial, whose own quantiles take a sum over every
    # trial. The rarer outcome's is close to a negative binomial or a binomial with its variance.
    is_common, rare = mean > 0.5, sizes * np.minimum(mean, 1 - mean)
    ratio = (sizes * mean * (1 - mean) + sizes * (sizes - 1) * rate_variance) / np.maximum(
        rare, 1e-300
    )
    over, under = np.maximum(ratio, 1 + 1e-9), np.maximum(1 - ratio, 1e-9)
    trials = np.ceil(rare / under - 1e-9).clip(1)
    ends = np.where(
        ratio > 1,
        stats.nbinom.ppf(probabilities, rare / (over - 1), 1 / over),
        stats.binom.ppf(probabilities, trials, rare / trials),
    )
    ends = np.minimum(ends, sizes)
    return np.where(is_common, sizes - ends[::-1], ends)


def _sum_variances(
    estimate: CountEstimate, rows: CountDesign, directions: Floats, groups: Floats
) -> Floats:
    """Return the variance of each group's summed means, as each fitted row's score moves them."""
    design, z = estimate.design, estimate.likelihood.solver.z
    sums, distances = np.zeros((len(groups), len(design))), Distances(design.places, rows.places)
    for block in distances.blocks if len(groups) else ():
        advance(block.start / len(rows))
        weights = 1.0 if estimate.kernel is None else estimate.kernel.weights(distances, block)
        sums += groups[:, block] @ (directions[block] @ z.T * weights)
    return sums**2 @ estimate.distribution.information(estimate.eta, design.sizes)
