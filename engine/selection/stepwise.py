"""Forward stepwise selection under GWR or OLS (Paul and others 2025, section 2.1)."""

from collections.abc import Callable

import numpy as np

from engine.base.arrays import Floats
from engine.base.labels import rows_of
from engine.base.messages import InputError, Message
from engine.base.work import advance
from engine.core.design import Design
from engine.core.family import Judge
from engine.core.spec import Spec
from engine.estimation.bandwidth import check_extent, given_kernel
from engine.selection.result import Selection
from engine.spatial.bandwidth.scan import BandwidthGrid, Regression, Subsets
from engine.spatial.bandwidth.scores import Scores
from engine.spatial.bandwidth.search import coarse_grid
from engine.spatial.compiled.solver import Solver
from engine.spatial.distance import KEPT_PAIRS, Distances

CRITERIA = {"aicc": "AICc", "aic": "AIC"}
GRID = 24
SHOWN_TO_THE_END = 8  # with so few predictors, the steps after the stop are shown too
SHARED_UP_TO = 12  # predictors; beyond, most products of two would never be needed

Scorer = Callable[[list[str]], Scores]


def _sharing(design: Design, weights: Floats) -> Scorer:
    subsets = Subsets(weights, design.x, design.y)
    return lambda names: subsets.score([0, *map(design.terms.index, names)])


def _global_scorer(design: Design) -> Scorer:
    weights = np.ones((1, 1, len(design)))
    if len(design.predictors) <= SHARED_UP_TO:
        return _sharing(design, weights)
    return lambda names: _sharing(design.using(names), weights)(names)


def _local_scorer(design: Design, spec: Spec) -> tuple[Scorer, Floats]:
    """Each model is scored on one grid of bandwidths, unless a single one is given."""
    check_extent(design)
    if isinstance(spec.bandwidth, str | tuple):
        bandwidths = coarse_grid(design.places, spec.kernel, spec.adaptive, GRID)
    else:
        bandwidths = np.array([given_kernel(design, spec, spec.bandwidth).bandwidth], dtype=float)
    distances = Distances(design.places, keep=KEPT_PAIRS)
    grid = BandwidthGrid(distances, spec.kernel, spec.adaptive, bandwidths)
    if grid.weights is not None and len(design.predictors) <= SHARED_UP_TO:
        return _sharing(design, grid.weights), bandwidths
    return lambda names: grid.score(Regression(Solver(design.using(names).x), design.y)), bandwidths


def _judge(design: Design, spec: Spec) -> Judge:
    """Return what gives a model's criterion, residual sum of squares and best bandwidth."""
    if spec.stepwise_model == "gwr":
        score, bandwidths = _local_scorer(design, spec)
    else:
        score, bandwidths = _global_scorer(design), np.array([np.nan])
    # Cross-validation often prefers a bandwidth at which AICc is poor, and steps compared there
    # drop useful predictors. The paper's AIC would always take the narrowest, so it cannot choose.
    criterion = (spec.stepwise_criterion == "aic" and spec.criterion) or "aicc"

    def judge(names: list[str]) -> tuple[float, float, float]:
        scores = score(names)
        best = int(getattr(scores, criterion).argmin())
        return getattr(scores, spec.stepwise_criterion)[best], scores.rss[best], bandwidths[best]

    return judge


def select_stepwise(design: Design, spec: Spec, judge: Judge | None = None) -> Selection:
    """From the intercept alone, add the best predictor for as long as the criterion falls."""
    score = judge or _judge(design, spec)
    rows: list[tuple] = [(0, Message("Intercept only"), *score([]), True)]
    sets: list[tuple[str, ...]] = [()]
    scores, best, left = [rows[0][2]], 0, list(design.predictors)
    if not np.isfinite(scores[0]):
        raise InputError("Not even a local mean can be fitted at this bandwidth. Widen it.")
    while left and (best == len(sets) - 1 or len(design.predictors) <= SHOWN_TO_THE_END):
        tried = []
        for name in left:
            advance(1 - 0.8 ** (len(sets) - 1))
            tried.append(score([*sets[-1], name]))
        winner = int(np.argmin([value for value, _, _ in tried]))
        if not np.isfinite(tried[winner][0]):
            break
        rows += [(len(sets), name, *tried[i], i == winner) for i, name in enumerate(left)]
        if best == len(sets) - 1 and tried[winner][0] < scores[-1]:
            best += 1
        sets.append((*sets[-1], left.pop(winner)))
        scores.append(tried[winner][0])
    headings = [
        Message("Step"),
        Message("Added"),
        CRITERIA[spec.stepwise_criterion],
        Message("Deviance") if judge else "RSS",
        Message("Bandwidth"),
        Message("Best"),
    ]
    table = rows_of(rows, headings=headings)
    if table["Bandwidth"].isna().all():
        del table[Message("Bandwidth")]
    return Selection(sets=tuple(sets), scores=np.array(scores), best=best, chosen=best, table=table)
