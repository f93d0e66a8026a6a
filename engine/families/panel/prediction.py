"""Predict a fitted district from its own level, and any other from the levels around it."""

import numpy as np
from scipy.special import stdtrit

from engine.base.arrays import Floats, Integers
from engine.core.design import Design
from engine.families.panel.estimate import FIXED, RANDOM, Panel
from engine.families.panel.local import Sums, kernel_of
from engine.families.panel.within import Districts
from engine.inference.prediction.new_places import Projection


def _fitted_district(design: Design, rows: Design) -> Integers:
    """Return the number of each row's district, or -1 unless both its id and its place match."""
    sites = design.places.sites
    number = design.index.get_level_values(0)[sites].get_indexer(rows.index.get_level_values(0))
    gaps = np.linalg.norm(design.places.cartesian[sites][number] - rows.places.cartesian, axis=1)
    return np.where(gaps <= 1e-3 * design.places.extent(), number, -1)


def predict_without_level(estimate: Panel, rows: Design) -> Floats:
    """Apply the equation to unseen districts; not-a-number where the kernel cannot reach.

    A local model has no common intercept, so it predicts only changes within districts.
    """
    if estimate.is_global:
        return rows.x @ estimate.values[0]
    sums = Sums(estimate.design)
    parts = [sums.solve(w)[1] for _, w in sums.weights(kernel_of(estimate), rows.places)]
    return np.vecdot(np.concatenate(parts) @ sums.solver.basis.T, rows.x[:, 1:])


def _global(estimate: Panel, rows: Design, own: Integers) -> tuple[Floats, Floats]:
    design, (passing, lasting) = estimate.design, estimate.components
    districts, is_known = Districts(design.places), own >= 0
    reliability = np.full(len(rows), float(estimate.effects == FIXED))
    unknown = np.where(is_known, passing / districts.sizes[own], estimate.levels.var(ddof=1))
    if estimate.effects != FIXED:
        reliability = 1 - passing / (passing + districts.sizes[own] * lasting)
        unknown = lasting * (1 - reliability * is_known) * (estimate.effects == RANDOM)
    gaps = rows.x - (reliability * is_known)[:, None] * districts.means(design.x)[own]
    values = rows.x @ estimate.values[0] + is_known * estimate.levels[own]
    return values, unknown + np.vecdot(gaps @ estimate.covariances[0], gaps)


def _local(estimate: Panel, rows: Design, own: Integers) -> tuple[Floats, Floats]:
    sums, kernel = Sums(estimate.design), kernel_of(estimate)
    slopes, covariances = sums.slopes(kernel, rows.places)
    districts = sums.districts
    x_means, y_means = districts.means(sums.design.x[:, 1:]), districts.means(sums.design.y)
    centres, level = x_means[own], y_means[own]
    unknown = estimate.components[0] / districts.sizes[own]
    new = np.flatnonzero(own < 0)
    for block, weights in sums.weights(kernel, rows.places.take(new)) if len(new) else ():
        shares, at = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300), new[block]
        centres[at], level[at] = shares @ x_means, shares @ y_means
        levels = y_means - slopes[at] @ x_means.T
        spread = np.vecdot(shares, (levels - np.vecdot(shares, levels)[:, None]) ** 2)
        overlap = np.minimum(np.vecdot(shares, shares), 0.5)
        unknown[at] = spread * (1 + overlap) / (1 - overlap)
    gaps = rows.x[:, 1:] - centres
    doubt = np.vecdot(np.vecdot(covariances, gaps[:, None]), gaps)
    return level + np.vecdot(gaps, slopes), unknown + doubt


def project_panel(estimate: Panel, rows: Design, groups: Floats, alpha: float) -> Projection:
    """Return predictions whose variance holds the passing error, the level and the slopes."""
    values, doubt = np.empty((2, 0))
    if len(rows):
        own = _fitted_district(estimate.design, rows)
        values, doubt = (_global if estimate.is_global else _local)(estimate, rows, own)
    variances = estimate.components[0] + doubt
    margin = stdtrit(estimate.df, 1 - alpha / 2) * np.sqrt(variances)
    no_totals = np.full(len(groups), np.nan)  # a total is for one period
    return Projection(values, variances, values - margin, values + margin, no_totals)
