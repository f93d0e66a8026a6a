"""Mixed GWR: some coefficients global, the rest local."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.messages import InputError, quoted
from engine.base.work import parallel_map, stage
from engine.core.design import Design, check_estimable
from engine.core.spec import INTERCEPT, Spec
from engine.estimation.bandwidth import check_admissible, choose_kernel
from engine.estimation.least_squares import LeastSquares
from engine.estimation.robust import retained_rows
from engine.families.gwr import estimate_gwr, local_estimate
from engine.families.ols import estimate_ols
from engine.inference.testing.f_tests import variability_tests
from engine.spatial.bandwidth.scores import Scores
from engine.spatial.bandwidth.search import REFITTED
from engine.spatial.distance import KEPT_PAIRS, Distances
from engine.spatial.kernels import Kernel
from engine.spatial.partial import MixedSmoother

VARIABILITY = "Variability test"
SPLIT_LEVEL = 0.05  # not `alpha`, which only changes the view and must never refit


def estimate_mixed(design: Design, spec: Spec) -> LeastSquares:
    """Fit Djalumang and others' (2025) equations 4 and 5, at the mixed model's own bandwidth."""
    check_estimable(design)
    tables, notices = {}, []
    if spec.global_predictors == "auto":
        with stage("Testing which effects vary", 0.0, 0.3):
            tables[VARIABILITY] = table = variability_table(design, spec)
        chosen = tuple(table.index[table["Treated as"] == "Global"])
        notices.append(
            f"The variability test made {quoted(chosen) or 'no predictor'} global, and the "
            "intercept stays local. The p-values that follow do not allow for this choice."
        )
    else:
        chosen = tuple(spec.global_predictors)
    global_terms = tuple(term for term in design.terms if term in chosen)
    with stage("", 0.3, 1.0):
        if global_terms == design.terms:
            estimate = estimate_ols(design)
        elif global_terms:
            estimate = _estimate_split(design, spec, global_terms)
        else:
            estimate = estimate_gwr(design, spec)
    return replace(estimate, tables=tables, notices=(*notices, *estimate.notices))


def variability_table(design: Design, spec: Spec) -> pd.DataFrame:
    """Return Leung's F3 for each term of the all-local model, and the split that follows."""
    rows = retained_rows(design)
    try:
        tests = variability_tests(estimate_gwr(rows, spec.for_share(len(rows) / len(design))))
    except InputError as error:
        raise InputError(
            f"The variability test, which needs every term local, cannot be run. {error} Or name "
            "the global predictors yourself."
        ) from None
    table = tests.rename(columns={"statistic": "F3"}).set_axis(pd.Index(design.terms, name="Term"))
    is_local = (table["p"] < SPLIT_LEVEL) | (table.index == INTERCEPT)
    return table.assign(**{"Treated as": np.where(is_local, "Local", "Global")})


def _estimate_split(design: Design, spec: Spec, global_terms: tuple[str, ...]) -> LeastSquares:
    distances = Distances(design.places, keep=KEPT_PAIRS)
    is_global = np.array([term in global_terms for term in design.terms])

    def smoother(bandwidth: float) -> MixedSmoother:
        weighting = design.reweighted(Kernel(spec.kernel, spec.adaptive, bandwidth))
        return MixedSmoother(design.x, is_global, distances, weighting, design.weights)

    def score(bandwidths: Floats) -> Scores:
        totals = parallel_map(
            lambda bandwidth: smoother(bandwidth).totals(design.y), list(bandwidths)
        )
        return Scores.of(np.array(totals).T, design.counted)

    # Messages about a neighbourhood concern only the terms that are estimated in it.
    local_part = design.using([term for term in design.predictors if term not in global_terms])
    with stage("Searching for the bandwidth", 0.0, 0.8):
        kernel, curves, notices = choose_kernel(local_part, spec, score, REFITTED)
    with stage("Fitting each district", 0.8, 0.95):
        local = smoother(kernel.bandwidth).fit(design.y)
    check_admissible(local_part, kernel, local, score, REFITTED)
    return local_estimate(
        design, spec, kernel, local, distances, notices, curves=curves, global_terms=global_terms
    )
