"""Geographically weighted regression."""

from functools import partial

import numpy as np

from engine.models.bandwidth import check_admissible, choose_kernel
from engine.models.design import Design, check_estimable
from engine.models.estimate import Estimate
from engine.models.spec import Spec
from engine.spatial.distance import Distances
from engine.spatial.scan import is_scannable, score_bandwidths
from engine.spatial.search import REFITTED, SCANNED
from engine.spatial.smoother import LocalSmoother, local_r2
from engine.spatial.solver import Solver
from engine.work import stage


def estimate_gwr(design: Design, spec: Spec) -> Estimate:
    """Fit b(i) = (X'W(i)X)^-1 X'W(i)y at each place (Brunsdon, Fotheringham and Charlton 1996)."""
    check_estimable(design)
    solver = Solver(design.x)
    distances = Distances(design.places, keep=spec.criterion is not None)
    score = partial(score_bandwidths, solver, design.y, distances, spec.kernel, spec.adaptive)
    effort = SCANNED if is_scannable(spec.kernel, solver) else REFITTED
    with stage("Searching for the bandwidth", 0.0, 0.8):
        kernel, curves, notices = choose_kernel(design, spec, score, effort)
    smoother = LocalSmoother(solver, design.places, kernel)
    with stage("Fitting each district", 0.8, 0.95):
        local = smoother.fit(design.y, distances)
    check_admissible(design, kernel, local, score, effort)
    residuals = design.y - np.einsum("ij,ij->i", design.x, local.coefficients)
    with stage("", 0.95, 1.0):
        r2 = local_r2(design.y, residuals, kernel, distances)
    return Estimate(
        design,
        local,
        r2,
        smoother,
        weighting=kernel,
        bandwidth=kernel.bandwidth,
        curves=curves,
        simple_variance=spec.variance == "mgwr",
        notices=tuple(notices),
    )
