"""How well a model predicts rows it has not seen, with every choice made anew without them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from engine.base.arrays import Floats, Integers
from engine.base.messages import InputError, Message
from engine.base.work import parallel_map
from engine.core.design import Design
from engine.core.estimate import Estimate
from engine.core.spec import Spec
from engine.inference.testing.bootstrap import Refit
from engine.selection.penalised import assign_folds
from engine.spatial.bandwidth.scores import LEVERAGE_LIMIT

FOLDS = 10
REFITTED_ROWS = 2000  # above this one row hardly moves the bandwidth, and leaving it out is exact
Predict = Callable[[Any, Design], Floats]  # from an estimate and rows that it has not seen


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Each row's prediction by a model that was fitted without it."""

    observed: Floats
    predicted: Floats
    means: Floats  # the mean of the same training rows: the prediction to beat
    method: Message
    by_district: bool  # whether a panel's districts were left out whole
    unpredicted: int = 0  # rows that got that mean, as no model could be fitted or reach them
    within: bool = False  # whether the values are deviations from each district's mean

    @property
    def errors(self) -> Floats:
        """The observed minus the predicted values."""
        return self.observed - self.predicted

    @property
    def rmse(self) -> float:
        """The root mean squared error."""
        return float(np.sqrt(np.mean(self.errors**2)))

    @property
    def mean_absolute_error(self) -> float:
        """The mean absolute error."""
        return float(np.mean(np.abs(self.errors)))

    @property
    def median_absolute_error(self) -> float:
        """The median absolute error, which outliers do not sway."""
        return float(np.median(np.abs(self.errors)))

    @property
    def r2_by_response(self) -> Floats:
        """The share of each response's variation that is predicted. Below 0, the mean is better."""
        return np.atleast_1d(1 - np.mean(self.errors**2, axis=0) / self.observed.var(axis=0))

    @property
    def r2(self) -> float:
        """The held-out R², averaged over the responses."""
        return float(self.r2_by_response.mean())


def _predictions(estimate: Estimate, rows: Design) -> Floats:
    return estimate.predictions(rows)


def cross_validate(
    candidates: Design,
    spec: Spec,
    estimate: Estimate,
    refit: Refit,
    *,
    by_district: bool = True,
    changes: Design | None = None,
    hold_bandwidths: bool = False,
    predict: Predict = _predictions,
) -> HeldOut:
    """Cross-validate the whole pipeline: selection, bandwidth, split and weights.

    `changes` holds the same rows as departures from their district's means, if those are to be
    predicted. `hold_bandwidths` keeps those of `estimate`, where searching again is too slow.
    `predict` is for a family whose estimate cannot predict by itself.
    """
    target = candidates if changes is None else changes
    y, by_district = target.y, by_district and candidates.is_panel
    is_large = len(y) > REFITTED_ROWS and spec.selection == "none"
    if is_large and not by_district and (hat := estimate.leverages) is not None:
        predicted = y - estimate.residuals / np.where(hat < LEVERAGE_LIMIT, 1 - hat, np.nan)
        means = (y.sum() - y) / (len(y) - 1)
        method = Message("One row was left out at a time, with the smoothing held as fitted.")
    else:
        fold = (district_folds if by_district else assign_folds)(candidates, FOLDS, spec.seed)
        tests = [np.flatnonzero(fold == number) for number in np.unique(fold)]
        method = Message("Every choice was repeated in each of {count} folds.", count=len(tests))
        if (is_large or hold_bandwidths) and estimate.kernel is not None:
            spec = estimate.fixing_bandwidths(spec)
            method = Message("The bandwidths were held in all {count} folds.", count=len(tests))
        predict_fold = partial(_predict_fold, candidates, target, spec, refit, predict)
        parts = parallel_map(predict_fold, tests)
        predicted, means = np.concatenate(parts, axis=1)[:, np.argsort(np.concatenate(tests))]
    missing = np.isnan(predicted)
    unpredicted = int(missing.reshape(len(y), -1).any(axis=1).sum())
    predicted = np.where(missing, means, predicted)
    return HeldOut(y, predicted, means, method, by_district, unpredicted, changes is not None)


def district_folds(design: Design, folds: int, seed: int) -> Integers:
    """Return each row's fold, with all rows of a district in the same one."""
    district = design.places.district_numbers
    first = design.y.reshape(len(design), -1)[:, 0]
    totals = replace(design.take(design.places.sites), y=np.bincount(district, first).astype(float))
    return assign_folds(totals, folds, seed)[district]


def _predict_fold(
    candidates: Design, target: Design, spec: Spec, refit: Refit, predict: Predict, rows: Integers
) -> Floats:
    """Return the predictions for `rows` by a fit to all other rows, and by those rows' mean."""
    others = np.setdiff1d(np.arange(len(candidates)), rows)
    training, test = candidates.take(others), target.take(rows)
    share = len(training.places.sites) / len(candidates.places.sites)
    predicted = np.full(test.y.shape, np.nan)
    with suppress(InputError):
        estimate = refit(training, spec.for_share(share))
        predicted = predict(estimate, test.using(estimate.design.predictors))
    return np.stack([predicted, target.take(others).mean_for(test)])
