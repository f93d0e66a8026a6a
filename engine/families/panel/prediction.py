"""Predict a fitted district from its own effect, and a new one from the effects around it."""

import numpy as np
from scipy.special import stdtrit

from engine.base.arrays import Floats, Integers
from engine.core.design import Design
from engine.families.panel.estimate import FIXED, RANDOM, Panel
from engine.families.panel.global_models import random_effect_reliability
from engine.families.panel.local import WithinSums, kernel_of
from engine.families.panel.within import Districts
from engine.inference.prediction.new_places import Projection


def _fitted_district(design: Design, rows: Design) -> Integers:
    """Return the number of each row's district, or -1 unless both its id and its place match."""
    sites = design.places.sites
    number = design.index.get_level_values(0)[sites].get_indexer(rows.index.get_level_values(0))
    distances = np.linalg.norm(
        design.places.cartesian[sites][number] - rows.places.cartesian, axis=1
    )
    return np.where(distances <= 1e-3 * design.places.extent(), number, -1)


def predict_without_district_effect(estimate: Panel, rows: Design) -> Floats:
    """Apply the equation to unseen districts; not-a-number where the kernel cannot reach.

    A local model has no common intercept, so it predicts only changes within districts.
    """
    if estimate.is_global:
        return rows.x @ estimate.values[0]
    sums = WithinSums(estimate.design)
    parts = [sums.solve(w)[1] for _, w in sums.weights(kernel_of(estimate), rows.places)]
    return np.vecdot(np.concatenate(parts) @ sums.solver.basis.T, rows.x[:, 1:])


def _global_means(estimate: Panel, rows: Design, district: Integers) -> tuple[Floats, Floats]:
    """Return a global model's predicted means and their variances.

    `district` numbers each row's fitted district, and is -1 for a new one.
    """
    design, (idiosyncratic_variance, district_variance) = estimate.design, estimate.components
    districts, is_known = Districts(design.places), district >= 0
    reliability = np.full(len(rows), float(estimate.effects == FIXED))
    effect_variance = np.where(
        is_known,
        idiosyncratic_variance / districts.sizes[district],
        estimate.district_effects.var(ddof=1),
    )
    if estimate.effects != FIXED:
        reliability = random_effect_reliability(estimate.components, districts.sizes[district])
        effect_variance = (
            district_variance * (1 - reliability * is_known) * (estimate.effects == RANDOM)
        )
    deviations = rows.x - (reliability * is_known)[:, None] * districts.means(design.x)[district]
    values = rows.x @ estimate.values[0] + is_known * estimate.district_effects[district]
    return values, effect_variance + np.vecdot(deviations @ estimate.covariances[0], deviations)


def _local_means(estimate: Panel, rows: Design, district: Integers) -> tuple[Floats, Floats]:
    """Return the local model's predicted means and their variances.

    `district` numbers each row's fitted district. A new one has -1, and takes the kernel-weighted
    means of the districts around it.
    """
    sums, kernel = WithinSums(estimate.design), kernel_of(estimate)
    slopes, covariances = sums.slopes(kernel, rows.places)
    districts = sums.districts
    x_means, y_means = districts.means(sums.design.x[:, 1:]), districts.means(sums.design.y)
    centres, mean_response = x_means[district], y_means[district]
    effect_variance = estimate.components[0] / districts.sizes[district]
    new = np.flatnonzero(district < 0)
    for block, weights in sums.weights(kernel, rows.places.take(new)) if len(new) else ():
        shares, at = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300), new[block]
        centres[at], mean_response[at] = shares @ x_means, shares @ y_means
        intercepts = y_means - slopes[at] @ x_means.T
        intercept_variance = np.vecdot(
            shares, (intercepts - np.vecdot(shares, intercepts)[:, None]) ** 2
        )
        squared_shares = np.minimum(np.vecdot(shares, shares), 0.5)
        effect_variance[at] = intercept_variance * (1 + squared_shares) / (1 - squared_shares)
    deviations = rows.x[:, 1:] - centres
    slope_variance = np.vecdot(np.vecdot(covariances, deviations[:, None]), deviations)
    return mean_response + np.vecdot(deviations, slopes), effect_variance + slope_variance


def project_panel(estimate: Panel, rows: Design, groups: Floats, alpha: float) -> Projection:
    """Return predictions with their intervals.

    The variance adds the idiosyncratic variance to those of the district effect and the slopes.
    """
    values, mean_variances = np.empty((2, 0))
    if len(rows):
        district = _fitted_district(estimate.design, rows)
        values, mean_variances = (_global_means if estimate.is_global else _local_means)(
            estimate, rows, district
        )
    variances = estimate.components[0] + mean_variances
    margin = stdtrit(estimate.df, 1 - alpha / 2) * np.sqrt(variances)
    no_totals = np.full(len(groups), np.nan)  # a total is for one period
    return Projection(values, variances, values - margin, values + margin, no_totals)
