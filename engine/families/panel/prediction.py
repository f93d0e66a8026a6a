"""Predict a fitted district from its own level, and any other from the levels around it."""

from contextlib import suppress

import numpy as np
from scipy.special import stdtrit

from engine.base.arrays import Floats, Integers
from engine.base.messages import InputError, Message
from engine.base.work import parallel_map
from engine.core.design import Design
from engine.core.spec import Spec
from engine.families.panel.estimate import FIXED, RANDOM, Panel
from engine.families.panel.local import Sums, kernel_of
from engine.families.panel.within import Districts
from engine.inference.diagnostics.validation import FOLDS, HeldOut, district_folds
from engine.inference.prediction.new_places import Projection
from engine.inference.testing.bootstrap import Refit
from engine.spatial.distance import Places


def _fitted_district(design: Design, rows: Design) -> Integers:
    """Return the number of each row's district, or -1 unless both its id and its place match."""
    sites = design.places.sites
    number = design.index.get_level_values(0)[sites].get_indexer(rows.index.get_level_values(0))
    gaps = np.linalg.norm(design.places.cartesian[sites][number] - rows.places.cartesian, axis=1)
    return np.where(gaps <= 1e-3 * design.places.extent(), number, -1)


def slopes_at(estimate: Panel, at: Places) -> Floats:
    """Return the slopes at any places; not-a-number where the kernel cannot reach."""
    if estimate.is_global:
        return np.repeat(estimate.values[:, 1:], len(at), axis=0)
    sums = Sums(estimate.design)
    parts = [sums.solve(weights)[1] for _, weights in sums.weights(kernel_of(estimate), at)]
    return np.concatenate(parts) @ sums.solver.basis.T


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


def held_out(design: Design, spec: Spec, refit: Refit, within: bool = True) -> HeldOut:
    """Leave out whole districts, and predict how each departs from its own mean.

    A model that gives each district a level of its own claims nothing about an unseen one's, and
    a held-out row would mostly be predicted by its district's other periods. Without `within`,
    the global equation predicts the figures themselves.
    """
    districts, fold = Districts(design.places), district_folds(design, FOLDS, spec.seed)
    x, y = (districts.changes(v) if within else v for v in (design.x, design.y))

    def predict(number: int) -> Floats:
        training, test = design.take(fold != number), fold == number
        predicted, share = np.full(test.sum(), np.nan), len(training.places.sites) / len(districts)
        with suppress(InputError):
            estimate: Panel = refit(training, spec.for_share(share))  # type: ignore[assignment]
            predicted = np.vecdot(slopes_at(estimate, design.places.take(test)), x[test, 1:])
            predicted += 0.0 if within else estimate.values[0, 0]
        return np.column_stack([predicted, np.full(test.sum(), y[~test].mean())])

    numbers, found = np.unique(fold).tolist(), np.empty((len(y), 2))
    found[np.argsort(fold, kind="stable")] = np.concatenate(parallel_map(predict, numbers))
    (predicted, means), count = found.T, len(numbers)
    method = Message("Every choice was repeated in each of {count} folds.", count=count)
    missing = np.isnan(predicted)
    return HeldOut(
        y, np.where(missing, means, predicted), means, method, True, int(missing.sum()), within
    )
