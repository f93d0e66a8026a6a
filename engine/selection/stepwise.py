"""Forward stepwise selection under GWR or OLS (Paul and others 2025, section 2.1)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.base.arrays import Floats
from engine.base.labels import rows_of
from engine.base.messages import InputError, Message
from engine.base.work import advance, stage
from engine.core.design import Design
from engine.core.family import SubsetScorer
from engine.core.spec import Spec
from engine.estimation import sampled_search
from engine.estimation.bandwidth import check_extent, given_kernel
from engine.selection.result import Selection
from engine.spatial.bandwidth.scan import Regression, Subsets, local_sums
from engine.spatial.bandwidth.scores import Scores
from engine.spatial.bandwidth.search import SearchPlan, coarse_grid, first_grid
from engine.spatial.compiled.solver import Solver
from engine.spatial.compiled.vectors import WIDTH
from engine.spatial.distance import KEPT_PAIRS, Distances
from engine.spatial.kernels import COMPACT, bandwidth_unit, describe_bandwidth

CRITERIA = {"aicc": "AICc", "aic": "AIC"}
GRID = 24
LARGE_GRID = 48  # bandwidths of a model so large that it starts from a sample
KEPT_SUMS = 40_000_000
SHOWN_TO_THE_END = 8  # with so few predictors, the steps after the stop are shown too
SHARED_UP_TO = 12  # predictors; beyond, most products of two would never be needed

Scorer = Callable[[list[str]], Scores]


def _shared_sums_scorer(design: Design, weigh: Callable[[Floats], Floats]) -> Scorer:
    """Return a scorer of any subset of predictors, whose cross-products are summed only once."""
    whole = Regression(Solver(design.x), design.y)
    subsets = Subsets(whole, weigh(whole.products))
    return lambda names: subsets.score([0, *map(design.terms.index, names)])


def _global_scorer(design: Design) -> Scorer:
    """Return a function that scores the OLS model on any subset of the predictors."""

    def add_up(products: Floats) -> Floats:
        return products.sum(axis=0)[None, None]

    if len(design.predictors) <= SHARED_UP_TO:
        return _shared_sums_scorer(design, add_up)
    return lambda names: _shared_sums_scorer(design.using(names), add_up)(names)


def _local_scorer(design: Design, spec: Spec, distances: Distances, bandwidths: Floats) -> Scorer:
    """Return a function that scores the GWR on any subset of predictors, at `bandwidths`."""
    kernels, size = (distances, spec.kernel, spec.adaptive, bandwidths), len(design.terms)
    sums = len(distances.at) * len(bandwidths) * (size * (size + 3) // 2 + WIDTH)
    # Running sums make a small model's hundreds of bandwidths quicker to weigh than to fetch.
    is_worthwhile = spec.kernel not in COMPACT or len(bandwidths) <= LARGE_GRID
    if is_worthwhile and size <= 1 + SHARED_UP_TO and sums <= KEPT_SUMS:
        return _shared_sums_scorer(design, lambda products: local_sums(products, *kernels))
    return lambda names: Regression(Solver(design.using(names).x), design.y).score(*kernels)


def _judge(spec: Spec, score: Scorer, bandwidths: Floats) -> SubsetScorer:
    """Return a function from predictors to their criterion, RSS and best bandwidth."""
    # Cross-validation often prefers a bandwidth at which AICc is poor, and steps compared there
    # drop useful predictors. The paper's AIC would always take the narrowest, so it cannot choose.
    criterion = (spec.stepwise_criterion == "aic" and spec.criterion) or "aicc"

    def judge(names: list[str]) -> tuple[float, float, float]:
        scores = score(names)
        best = int(getattr(scores, criterion).argmin())
        return getattr(scores, spec.stepwise_criterion)[best], scores.rss[best], bandwidths[best]

    return judge


def _local_steps(design: Design, spec: Spec, distances: Distances, bandwidths: Floats) -> Selection:
    score = _local_scorer(design, spec, distances, bandwidths)
    return _steps(design, spec, _judge(spec, score, bandwidths), "RSS")


def _from_sample(design: Design, spec: Spec) -> Selection:
    """Select stepwise on all places, at bandwidths narrowed down on a sample of them."""
    order, sample = sampled_search.sample_of(design)
    grid = first_grid(design.places, spec.kernel, spec.adaptive, SearchPlan(0, LARGE_GRID, 0, 0))
    with stage("", 0.0, 0.3):
        best = _local_steps(design.take(order), spec, sample, grid).table["Bandwidth"]
    factor = sampled_search.margin(spec.adaptive)
    ends = np.clip([best.min() / factor**2, best.max() * factor], grid[0], grid[-1])
    grid = np.geomspace(ends[0], ends[1], LARGE_GRID)
    grid = np.unique(grid.round()) if spec.adaptive else grid
    with stage("", 0.3, 1.0):
        selection = _local_steps(design, spec, Distances(design.places), grid)
    unit = bandwidth_unit(spec.adaptive, design.places)
    notice = Message(
        "The stepwise models were compared at every place, but only at {count} bandwidths from "
        "{low} to {high}. A sample of {sample:,} places ruled out the others.",
        count=len(grid),
        low=describe_bandwidth(grid[0], unit),
        high=describe_bandwidth(grid[-1], unit),
        sample=len(sample.at),
    )
    return replace(selection, notices=(notice,))


def select_stepwise(design: Design, spec: Spec, judge: SubsetScorer | None = None) -> Selection:
    """Return the forward stepwise selection, scored by `judge` or else by GWR or OLS."""
    if judge:
        return _steps(design, spec, judge, Message("Deviance"))
    if spec.stepwise_model != "gwr":
        return _steps(design, spec, _judge(spec, _global_scorer(design), np.array([np.nan])), "RSS")
    check_extent(design)
    if not isinstance(spec.bandwidth, str | tuple):
        bandwidths = np.array([given_kernel(design, spec, spec.bandwidth).bandwidth], dtype=float)
    elif spec.kernel in COMPACT and len(design) >= sampled_search.SAMPLED_FROM:
        return _from_sample(design, spec)
    else:
        bandwidths = coarse_grid(design.places, spec.kernel, spec.adaptive, GRID)
    return _local_steps(design, spec, Distances(design.places, keep=KEPT_PAIRS), bandwidths)


def _steps(design: Design, spec: Spec, score: SubsetScorer, loss_heading: str) -> Selection:
    """From the intercept alone, add the best predictor for as long as the criterion falls."""
    rows: list[tuple] = [(0, Message("Intercept only"), *score([]), True)]
    sets: list[tuple[str, ...]] = [()]
    scores, best, remaining = [rows[0][2]], 0, list(design.predictors)
    if not np.isfinite(scores[0]):
        raise InputError("Not even a local mean can be fitted at this bandwidth. Widen it.")
    while remaining and (best == len(sets) - 1 or len(design.predictors) <= SHOWN_TO_THE_END):
        tried = []
        for name in remaining:
            advance(1 - 0.8 ** (len(sets) - 1))
            tried.append(score([*sets[-1], name]))
        winner = int(np.argmin([value for value, _, _ in tried]))
        if not np.isfinite(tried[winner][0]):
            break
        rows += [(len(sets), name, *tried[i], i == winner) for i, name in enumerate(remaining)]
        if best == len(sets) - 1 and tried[winner][0] < scores[-1]:
            best += 1
        sets.append((*sets[-1], remaining.pop(winner)))
        scores.append(tried[winner][0])
    headings = [
        Message("Step"),
        Message("Added"),
        CRITERIA[spec.stepwise_criterion],
        loss_heading,
        Message("Bandwidth"),
        Message("Best"),
    ]
    table = rows_of(rows, headings=headings)
    if table["Bandwidth"].isna().all():
        del table[Message("Bandwidth")]
    return Selection(sets=tuple(sets), scores=np.array(scores), best=best, chosen=best, table=table)
