"""Search the bandwidth of a large GWR, starting from a sample of its places.

Every sampled place still uses all rows, so a bandwidth keeps its meaning.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from engine.base.arrays import Floats
from engine.base.messages import Message
from engine.base.work import stage
from engine.core.design import Design
from engine.core.spec import Spec
from engine.estimation.bandwidth import ALL_TERMS, Scorer, choose_kernel
from engine.spatial.bandwidth.scan import Regression, score_bandwidths
from engine.spatial.bandwidth.scores import Scores
from engine.spatial.bandwidth.search import SCANNED, Curve, SearchPlan
from engine.spatial.distance import Distances
from engine.spatial.kernels import Kernel, describe_bandwidth
from engine.spatial.tiles import weighted_share

SAMPLED_FROM = 15_000  # rows
SAMPLE = 3000
MARGIN = 2  # the exact search goes this many times past the sample's best, in neighbours
EXACT_PAIRS = 1.2e9


def search_cost(rows: int, spec: Spec) -> float:
    """Return the pairs of rows that a fit weighs. One whole pass costs a fraction of a search."""
    is_sampled = rows >= SAMPLED_FROM and spec.criterion and spec.selection != "stepwise"
    return SAMPLE * rows + rows**2 / 8 if is_sampled else rows**2


def sample_scorer(design: Design, spec: Spec, regression: Regression) -> Scorer:
    """Return a scorer that fits only at places strewn evenly over the map."""
    order = np.lexsort((design.y, *design.places.xy.T))
    chosen = np.zeros(len(design), dtype=bool)
    chosen[np.linspace(0, len(design) - 1, SAMPLE).astype(int)] = True
    order = np.concatenate([order[chosen], order[~chosen]])
    places = design.places.take(order)
    distances = Distances(places, places.take(slice(SAMPLE)))
    return partial(score_bandwidths, regression.take(order), distances, spec.kernel, spec.adaptive)


def _up_to(widest: float, score: Scorer, rows: int, bandwidths: Floats) -> Scores:
    totals, inside = np.full((3, len(bandwidths)), np.nan), bandwidths <= widest
    if inside.any():
        scores = score(bandwidths[inside])
        totals[:, inside] = scores.rss, scores.trace, scores.left_out
    return Scores.of(totals, rows)


def choose_from_sample(
    design: Design, spec: Spec, rough: Scorer, exact: Scorer, plan: SearchPlan
) -> tuple[Kernel, dict[str, Curve], list[str]]:
    """Do what `choose_kernel` does, scoring exactly the bandwidths that the sample leaves open."""
    rough_plan = replace(plan, precision=0.05)  # a sample cannot tell closer ones apart
    with stage("", 0.0, 0.5):
        kernel, curves, notices = choose_kernel(design, spec, rough, rough_plan)
    factor = MARGIN if spec.adaptive else MARGIN**0.5
    widest = Kernel(spec.kernel, spec.adaptive, kernel.bandwidth * factor)
    sample = {"sample": SAMPLE, "rows": len(design)}
    while (
        plan is SCANNED and weighted_share(design.places, widest) * len(design) ** 2 < EXACT_PAIRS
    ):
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
