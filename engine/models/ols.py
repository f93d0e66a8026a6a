"""Ordinary least squares: the local solver with every weight at one."""

import numpy as np

from engine.models.design import Design, check_estimable
from engine.models.estimate import Estimate
from engine.models.spec import Spec
from engine.spatial.smoother import GlobalSmoother
from engine.spatial.solver import Solver


def estimate_ols(design: Design, spec: Spec | None = None) -> Estimate:  # noqa: ARG001
    """Fit b = (X'X)^-1 X'y. Its local R² is the global one, repeated."""
    check_estimable(design)
    smoother = GlobalSmoother(Solver(design.x), design.places)
    local = smoother.fit(design.y)
    residuals = design.y - design.x @ local.coefficients[0]
    r2 = 1 - np.mean(residuals**2) / design.y.var()
    return Estimate(design, local, np.full(len(design), r2), smoother, global_terms=design.terms)
