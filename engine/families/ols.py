"""Ordinary least squares: the local solver with every weight at one."""

from dataclasses import replace

import numpy as np

from engine.core.design import Design, check_estimable
from engine.core.spec import Spec
from engine.estimation.least_squares import LeastSquares, smoother_of


def estimate_ols(design: Design, spec: Spec | None = None) -> LeastSquares:  # noqa: ARG001
    """Fit b = (X'X)^-1 X'y. Its local R² is the global one, repeated."""
    check_estimable(design)
    local = smoother_of(design, None).fit(design.y)
    estimate = LeastSquares(
        design=design, local=local, local_r2=design.y, global_terms=design.terms
    )
    return replace(estimate, local_r2=np.full(len(design), estimate.r2))
