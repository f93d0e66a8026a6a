"""Geographically weighted regression."""

from typing import Any

import numpy as np

from engine.base.messages import InputError, Message
from engine.base.work import stage
from engine.core.design import Design, check_estimable
from engine.core.family import Setting
from engine.core.spec import Spec
from engine.estimation.bandwidth import check_admissible
from engine.estimation.least_squares import LeastSquares, smoother_of
from engine.estimation.sampled_search import choose_from_sample, scorers, search_cost
from engine.families.settings import ROBUST, SELECTION, SHAPES, VARIANCE, least_squares_family
from engine.inference.diagnostics.local_checks import ridge_notices
from engine.spatial.bandwidth.scan import Regression
from engine.spatial.bandwidth.search import REFITTED, plan_for
from engine.spatial.compiled.solver import LocalFit, Solver
from engine.spatial.distance import KEPT_PAIRS, Distances
from engine.spatial.kernels import Kernel, SpaceTimeKernel
from engine.spatial.partial import MixedRegression
from engine.spatial.smoother import LocalSmoother, local_r2
from engine.spatial.tiles import TILED_FROM


def estimate_gwr(design: Design, spec: Spec) -> LeastSquares:
    """Fit b(i) = (X'W(i)X)^-1 X'W(i)y at each place (Brunsdon, Fotheringham and Charlton 1996)."""
    check_estimable(design)
    if design.shaped and spec.condition_limit:
        raise InputError("A local ridge cannot go with a curve or an interaction. Leave one out.")
    if design.shaped:  # a neighbourhood holds too short a stretch of a curve to estimate it
        return estimate_split(design, spec, design.shaped)
    solver = Solver(design.x, spec.condition_limit)
    kept = KEPT_PAIRS if spec.condition_limit else TILED_FROM**2
    distances = Distances(design.places, keep=kept if spec.criterion else 0)
    regression = Regression(solver, design.y, design.row_weights)
    rough, exact = scorers(design, spec, regression, distances)
    plan = REFITTED if spec.condition_limit else plan_for(spec.kernel)
    with stage(Message("Searching for the bandwidth"), 0.0, 0.8):
        kernel, curves, notices = choose_from_sample(design, spec, rough, exact, plan)
    smoother = LocalSmoother(solver, design.places, design.reweighted(kernel))
    with stage(Message("Fitting each district"), 0.8, 0.95):
        local = smoother.fit(design.y, distances)
    check_admissible(design, kernel, local, rough, plan)
    notices += ridge_notices(design, kernel, spec.condition_limit)
    return local_estimate(
        design, spec, kernel, local, distances, bandwidth_curves=curves, notices=notices
    )


def estimate_split(design: Design, spec: Spec, global_terms: tuple[str, ...]) -> LeastSquares:
    """Fit mixed GWR with given global terms (Djalumang and others 2025, equations 4 and 5)."""
    distances = Distances(design.places, keep=KEPT_PAIRS // 4)
    is_global = np.array([term in global_terms for term in design.terms])

    regression = MixedRegression(design.x, is_global, design.y, design.weights)
    rough, exact = scorers(design, spec, regression, distances)
    # Messages about a neighbourhood concern only the terms that are estimated in it.
    local_part = design.using([term for term in design.predictors if term not in global_terms])
    with stage(Message("Searching for the bandwidth"), 0.0, 0.8):
        kernel, curves, notices = choose_from_sample(local_part, spec, rough, exact, REFITTED)
    with stage(Message("Fitting each district"), 0.8, 0.95):
        local = smoother_of(design, kernel, global_terms, distances=distances).fit(design.y)
    check_admissible(local_part, kernel, local, rough, REFITTED)
    return local_estimate(
        design,
        spec,
        kernel,
        local,
        distances,
        notices,
        bandwidth_curves=curves,
        global_terms=global_terms,
    )


def local_estimate(
    design: Design,
    spec: Spec,
    kernel: Kernel | SpaceTimeKernel,
    local: LocalFit,
    distances: Distances,
    notices: list[str],
    **more: Any,
) -> LeastSquares:
    """Return a local fit as a `LeastSquares` estimate, with its local R² added."""
    residuals = design.y - np.einsum("ij,ij->i", design.x, local.coefficients)
    with stage("", 0.95, 1.0):
        r2 = local_r2(design.y, residuals, design.reweighted(kernel), distances)
    return LeastSquares(
        design=design,
        kernel=kernel,
        local=local,
        local_r2=r2,
        simple_variance=spec.variance == "mgwr",
        condition_limit=spec.condition_limit,
        notices=tuple(notices),
        **more,
    )


RIDGE = Setting(
    "condition_limit",
    "number",
    "rare",
    Message("Local ridge above a condition number of"),
    Message("Where the local condition number is above this, a ridge penalty brings it down."),
    blank=Message("No ridge"),
)
GWR = least_squares_family(
    name="gwr",
    title=Message("Geographically weighted regression (GWR)"),
    label=lambda _: "GWR",
    estimate=estimate_gwr,
    methods=lambda *_: [
        Message("The model was geographically weighted regression (Brunsdon and others 1996).")
    ],
    settings=(SELECTION, ROBUST, *SHAPES, VARIANCE, RIDGE),
    cost=search_cost,
)
