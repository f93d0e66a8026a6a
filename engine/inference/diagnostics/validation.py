"""How well a model predicts rows it has not seen, with every choice made anew without them."""

from contextlib import suppress
from dataclasses import dataclass, replace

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


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Each row's prediction by a model that was fitted without it."""

    observed: Floats
    predicted: Floats
    means: Floats  # the mean of the same training rows: the prediction to beat
    method: Message
    by_district: bool  # whether a panel's districts were left out whole
    unpredicted: int = 0  # rows that got that mean, as no model could be fitted or reach them
    within: bool = False  # whether it is of each row's departure from its district's mean

    @property
    def errors(self) -> Floats:
        """Observed minus predicted."""
        return self.observed - self.predicted

    @property
    def rmse(self) -> float:
        """The root mean squared error."""
        return float(np.sqrt(np.mean(self.errors**2)))

    @property
    def median_error(self) -> float:
        """The median absolute error, which outliers do not sway."""
        return float(np.median(np.abs(self.errors)))

    @property
    def r2(self) -> float:
        """The share of the variation predicted; below zero, the mean does better."""
        return 1 - self.rmse**2 / float(self.observed.var())

    def lead_over_mean(self) -> float:
        """Return by how many standard errors the absolute errors beat the mean's."""
        gains = np.abs(self.observed - self.means) - np.abs(self.errors)
        return float(gains.mean() / (gains.std(ddof=1) or np.inf) * np.sqrt(len(gains)))


def held_out(
    candidates: Design, spec: Spec, estimate: Estimate, refit: Refit, by_district: bool = True
) -> HeldOut:
    """Cross-validate the whole pipeline: selection, bandwidth, split and weights."""
    y, by_district = candidates.y, by_district and candidates.is_panel
    is_large = len(y) > REFITTED_ROWS and spec.selection == "none"
    if is_large and not by_district and (hat := estimate.leverages) is not None:
        predicted = y - estimate.residuals / np.where(hat < LEVERAGE_LIMIT, 1 - hat, np.nan)
        means = (y.sum() - y) / (len(y) - 1)
        method = Message("One row was left out at a time, with the smoothing held as fitted.")
    else:
        fold = (district_folds if by_district else assign_folds)(candidates, FOLDS, spec.seed)
        tests = [np.flatnonzero(fold == number) for number in np.unique(fold)]
        method = Message("Every choice was repeated in each of {count} folds.", count=len(tests))
        if is_large and estimate.kernel is not None:
            held = {"bandwidth": estimate.bandwidth, "time_bandwidth": estimate.time_bandwidth}
            spec = replace(spec, **held)  # type: ignore[arg-type]
            method = Message("The bandwidths were held in all {count} folds.", count=len(tests))
        parts = parallel_map(lambda rows: _predict_fold(candidates, spec, refit, rows), tests)
        predicted, means = np.concatenate(parts)[np.argsort(np.concatenate(tests))].T
    missing = np.isnan(predicted)
    predicted = np.where(missing, means, predicted)
    return HeldOut(y, predicted, means, method, by_district, int(missing.sum()))


def district_folds(design: Design, folds: int, seed: int) -> Integers:
    """Return each row's fold, with all rows of a district in the same one."""
    district = np.unique(design.places.districts, return_inverse=True)[1]  # type: ignore[call-overload]
    totals = replace(
        design.take(design.places.sites), y=np.bincount(district, design.y).astype(float)
    )
    return assign_folds(totals, folds, seed)[district]


def _predict_fold(candidates: Design, spec: Spec, refit: Refit, rows: Integers) -> Floats:
    training = candidates.take(np.setdiff1d(np.arange(len(candidates)), rows))
    share = len(training.places.sites) / len(candidates.places.sites)
    predicted = np.full(len(rows), np.nan)
    with suppress(InputError):
        estimate = refit(training, spec.for_share(share))
        test = candidates.take(rows).using(estimate.design.predictors)
        predicted = estimate.predictions(test)
    return np.column_stack([predicted, training.mean_for(candidates.take(rows))])
