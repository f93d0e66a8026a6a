"""Collinearity within each neighbourhood (Wheeler 2007)."""

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.messages import Message
from engine.core.design import Design
from engine.spatial.compiled.solver import Solver
from engine.spatial.distance import Distances
from engine.spatial.kernels import Weighting
from engine.spatial.tiles import at_each_place


def collinearity(design: Design, weighting: Weighting) -> pd.DataFrame:
    """Return each place's condition number, and each predictor's local VIF and variance share.

    The condition number is that of the system really solved, sqrt(W)X with columns of unit length.
    """
    whole = Solver(design.x)

    def measure(near: Distances, block: slice) -> Floats:
        solver, weights = whole.take(near.taken), weighting.weights(near, block)
        gram = solver.gram(weights)
        values, vectors, _ = solver.spectrum(gram)
        values = np.maximum(values, 1e-32)
        parts = vectors**2 / values[:, None, :]
        variation = np.einsum("ijj->ij", gram) - gram[:, 0] ** 2 / gram[:, 0, :1]
        inflation = np.einsum("ijj->ij", solver.inverse(weights)) * variation
        condition = np.sqrt(values[:, -1] / values[:, 0])
        return np.column_stack([condition, inflation[:, 1:], parts[:, :, 0] / parts.sum(axis=2)])

    names = [f"vif_{term}" for term in design.predictors] + [f"vdp_{t}" for t in design.terms]
    values = at_each_place(measure, Distances(design.places), weighting)
    return pd.DataFrame(values, design.index, ["condition_number", *names])


def ridge_notices(design: Design, weighting: Weighting, limit: float | None) -> list[str]:
    """Say where the local ridge acts, since nothing is regularised silently."""
    if limit is None:
        return []
    number = int((collinearity(design, weighting)["condition_number"] > limit).sum())
    notice = Message(
        "A local ridge holds the condition number at {limit:g} in {number:,} of {rows:,} rows. It "
        "pulls their coefficients towards zero, and the standard errors do not include that bias.",
        limit=limit,
        number=number,
        rows=len(design),
    )
    return [notice]
