"""Search the bandwidth of a large GWR or mixed GWR, starting from a sample of its places.

Every sampled place still uses all rows, so a bandwidth keeps its meaning.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from engine.base.arrays import Floats, Integers
from engine.base.messages import Message
from engine.base.work import stage
from engine.core.design import Design
from engine.core.spec import Spec
from engine.estimation.bandwidth import ALL_TERMS, Scorer, choose_kernel
from engine.spatial.bandwidth.scan import Regression
from engine.spatial.bandwidth.scores import Scores
from engine.spatial.bandwidth.search import SCANNED, Curve, SearchPlan
from engine.spatial.distance import Distances
from engine.spatial.kernels import COMPACT, Kernel, describe_bandwidth
from engine.spatial.partial import MixedRegression
from engine.spatial.tiles import weighted_share

SAMPLED_FROM = 15_000  # rows
SAMPLE = 3000
MARGIN = 2  # the exact search goes this many times past the sample's best, in neighbours
EXACT_PAIRS = 1.2e9
# For running sums that are costly, but no more so for two dozen bandwidths than for one.
FEW_PASSES = SearchPlan(every_up_to=0, grid=48, dips=1, zoom=22, precision=0.025)


def search_cost(rows: int, spec: Spec) -> float:
    """Return the pairs of rows that a fit weighs. One whole pass costs a fraction of a search."""
    is_sampled = rows >= SAMPLED_FROM and spec.criterion
    return SAMPLE * rows + rows**2 / 8 if is_sampled else rows**2


def sample_of(design: Design) -> tuple[Integers, Distances]:
    """Return an order that starts with places strewn evenly over the map, and their distances."""
    order = design.order_by_place()
    chosen = np.zeros(len(design), dtype=bool)
    chosen[np.linspace(0, len(design) - 1, SAMPLE).astype(int)] = True
    order = np.concatenate([order[chosen], order[~chosen]])
    places = design.places.take(order)
    return order, Distances(places, places.take(slice(SAMPLE)))


def margin(adaptive: bool) -> float:
    """Return the factor by which the exact search extends past the sample's best bandwidth."""
    return MARGIN if adaptive else MARGIN**0.5


def scorers(
    design: Design, spec: Spec, regression: Regression | MixedRegression, distances: Distances
) -> tuple[Scorer, Scorer]:
    """Return a scorer that is quick even on a large model, and one that fits at every place."""
    exact = partial(regression.score, distances, spec.kernel, spec.adaptive)
    if len(design) < SAMPLED_FROM:
        return exact, exact
    order, sample = sample_of(design)
    return partial(regression.take(order).score, sample, spec.kernel, spec.adaptive), exact


def _up_to(widest: float, score: Scorer, rows: int, bandwidths: Floats) -> Scores:
    """Score the bandwidths up to `widest`, and leave the wider ones blank."""
    totals, inside = np.full((3, len(bandwidths)), np.nan), bandwidths <= widest
    if inside.any():
        scores = score(bandwidths[inside])
        totals[:, inside] = scores.rss, scores.trace, scores.left_out
    return Scores.of(totals, rows)


def choose_from_sample(
    design: Design, spec: Spec, rough: Scorer, exact: Scorer, plan: SearchPlan
) -> tuple[Kernel, dict[str, Curve], list[str]]:
    """Return the best kernel, the search's curve and notices, searching a sample first.

    The `rough` scorer rules out wide bandwidths, and the `exact` one scores the rest if affordable.
    """
    if rough is exact or spec.criterion is None:
        return choose_kernel(design, spec, exact, plan)
    factor, has_sums = margin(spec.adaptive), spec.kernel in COMPACT and not spec.condition_limit
    rough_plan = replace(plan, precision=0.05)  # a sample cannot tell closer ones apart
    if has_sums and plan is not SCANNED:
        plan, rough_plan = FEW_PASSES, replace(FEW_PASSES, dips=0)
    with stage("", 0.0, 0.5):
        kernel, curves, notices = choose_kernel(design, spec, rough, rough_plan)
    widest = Kernel(spec.kernel, spec.adaptive, kernel.bandwidth * factor)
    sample = {"sample": SAMPLE, "rows": len(design)}
    while has_sums and weighted_share(design.places, widest) * len(design) ** 2 < EXACT_PAIRS:
        score = partial(_up_to, widest.bandwidth, exact, design.counted)
        with stage("", 0.5, 1.0):
            kernel, curves, notices = choose_kernel(design, spec, score, plan)
        if kernel.bandwidth * factor**0.25 < widest.bandwidth:
            if widest.bandwidth < curves[ALL_TERMS].bandwidths[-1]:
                limit = describe_bandwidth(
                    int(widest.bandwidth) if spec.adaptive else widest.bandwidth,
                    curves[ALL_TERMS].unit,
                )
                ruled_out = Message(
                    "Bandwidths above {limit} were ruled out on a sample of {sample:,} of the "
                    "{rows:,} places. The narrower ones were scored at every place, and the fit is "
                    "exact.",
                    limit=limit,
                    **sample,
                )
                notices.append(ruled_out)
            return kernel, curves, notices
        widest = Kernel(spec.kernel, spec.adaptive, widest.bandwidth * factor)
    sampled = Message(
        "The bandwidth was searched on a sample of {sample:,} of the {rows:,} places, so it is "
        "near the best and its curve and interval are approximate. The fit at that bandwidth is "
        "exact.",
        **sample,
    )
    return kernel, curves, [*notices, sampled]
