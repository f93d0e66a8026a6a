"""Predict at places whose response is unknown."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.special import stdtrit

from engine.base.arrays import Flags, Floats
from engine.base.messages import Caution, InputError, Message
from engine.core.categories import coded_columns
from engine.core.design import Design
from engine.core.estimate import Estimate
from engine.data.dataset import Dataset
from engine.data.prepare.new_places import columns_beside, places_beside
from engine.estimation.least_squares import LeastSquares
from engine.spatial.bandwidth.search import neighbour_distances
from engine.spatial.distance import Places

PREDICTED = Message("predicted")
INCOMPLETE = Message("missing predictor")
UNREACHED = Message("out of reach")


@dataclass(frozen=True, eq=False)
class Projection:
    """Predictions, with what their variances and those of their sums need."""

    values: Floats  # not-a-number where a predictor is missing or the kernel does not reach
    variances: Floats  # of a new observation about its prediction
    lower: Floats
    upper: Floats
    sum_variances: Floats  # of the sum of each group of rows about the sum of its predictions


Projector = Callable[[Any, Design, Floats, float], Projection]


def rows_to_predict(design: Design, training: Dataset, new: Dataset) -> Design:
    """Return all rows of `new` with the terms of `design`. A missing value stays missing."""
    places, index = new.places, new.frame.index
    if new is not training:
        places = places_beside(new, training)
        frame = columns_beside(new, training, design.predictors)
        new = replace(
            new, frame=frame, time=new.time if new.time in frame else new.time and training.time
        )
    if design.periods:
        index, places = new.panel_index, _in_time(places, training, new)
    derived = {derived_term.term for derived_term in design.derived}
    measured = [name for name in design.predictors if name not in derived]
    frame = coded_columns(new.frame, measured, design.categories)
    x = design.columns(design.predictors, frame.where(np.isfinite(frame)))
    x = np.column_stack([np.ones(len(index)), x])
    unknown = np.full(len(index), np.nan)
    rows = Design(index, new.names, places, design.responses, unknown, design.terms, x)
    return design.with_family_columns(rows, new)


def _in_time(places: Places, training: Dataset, new: Dataset) -> Places:
    """Return the new places with their times, refusing any period that was not fitted."""
    times = dict(zip(training.frame[training.time], training.places_in_time.times, strict=True))  # type: ignore[arg-type]
    if new.time is None or not new.frame[new.time].isin(list(times)).all():
        raise InputError("Give each new row one of the fitted periods: {p:names}.", p=sorted(times))
    districts = pd.factorize(new.frame.index)[0]
    return replace(
        places, times=new.frame[new.time].map(times).to_numpy(float), districts=districts
    )


def project(estimate: LeastSquares, rows: Design, groups: Floats, alpha: float) -> Projection:
    """Return x'b(place), with the variance σ²(1 + c'c), c being its map from the responses.

    `groups` marks with ones the rows of each sum, shape (n_groups, n_rows).
    """
    values, squares = np.empty((2, len(rows)))
    sums = np.zeros((len(groups), len(estimate.design)))
    for block, maps in estimate.smoother().hat_rows(rows.places, rows.x) if len(rows) else ():
        values[block], squares[block] = maps @ estimate.design.y, np.sum(maps**2, axis=1)
        sums += groups[:, block] @ np.nan_to_num(maps)
    variances = estimate.sigma2 * (1 + squares)
    margin = stdtrit(estimate.residual_df, 1 - alpha / 2) * np.sqrt(variances)
    sum_variances = estimate.sigma2 * (np.sum(sums**2, axis=1) + groups.sum(axis=1))
    return Projection(values, variances, values - margin, values + margin, sum_variances)


def _outside_area(sample: Places, new: Places) -> Flags:
    """Tell which places lie beyond the sample's convex hull by more than its usual spacing."""
    inside, asked = sample.cartesian, new.cartesian
    if sample.spherical:
        centre = inside.mean(axis=0)
        plane = np.linalg.svd(centre[None])[2][1:].T
        far_side = asked @ centre < 0
        inside, asked = inside @ plane, np.where(far_side[:, None], 1e9, asked @ plane)
    hull = shapely.convex_hull(shapely.multipoints(inside))
    return ~shapely.dwithin(hull, shapely.points(asked), np.median(neighbour_distances(sample, 1)))


def predict(
    estimate: Estimate, rows: Design, alpha: float, projector: Projector = project
) -> pd.DataFrame:
    """Return each row's prediction and interval; with several responses, one set for each."""
    design, projection = estimate.design, projector(estimate, rows, np.zeros((0, len(rows))), alpha)
    suffixes = [f"_{name}" for name in design.responses] if len(design.responses) > 1 else [""]
    measures = {"prediction": projection.values, "prediction_se": np.sqrt(projection.variances)}
    columns = {
        measure + suffix: column
        for measure, values in (
            measures | {"lower": projection.lower, "upper": projection.upper}
        ).items()
        for suffix, column in zip(suffixes, values.reshape(-1, len(suffixes)).T, strict=True)
    }
    status = np.where(np.isnan(columns[f"prediction{suffixes[0]}"]), UNREACHED, PREDICTED)
    beyond = (rows.x < design.x.min(axis=0)) | (rows.x > design.x.max(axis=0))
    columns |= {
        "outside_area": _outside_area(design.places, rows.places),
        "outside_range": beyond.any(axis=1),
        "status": np.where(np.isnan(rows.x).any(axis=1), INCOMPLETE, status),
    }
    return pd.DataFrame(columns, rows.index)


def prediction_notices(table: pd.DataFrame, names: np.ndarray) -> list[str]:
    """Name the places that were not predicted, or that lie beyond the sample."""
    status, predicted = table["status"].to_numpy(), table["status"] == PREDICTED
    notices = [
        Caution(
            "No prediction for {places:districts 3}: the kernel reaches too few sampled places. "
            "Try an adaptive, Gaussian or exponential kernel.",
            places=names[status == UNREACHED],
        ),
        Caution(
            "No prediction for {places:districts 3}: a predictor is missing.",
            places=names[status == INCOMPLETE],
        ),
        Message(
            "Less certain, as outside the sample's area: {places:districts 3}.",
            places=names[table["outside_area"] & predicted],
        ),
        Message(
            "Less certain, as a predictor is outside the sample's range: {places:districts 3}.",
            places=names[table["outside_range"] & predicted],
        ),
    ]
    return [notice for notice in notices if len(notice.fields["places"])]
