"""Geographically and temporally weighted regression (GTWR)."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.messages import Message, require_choice
from engine.base.work import stage
from engine.core.design import Design, check_estimable
from engine.core.spec import Spec
from engine.estimation.bandwidth import (
    check_extent,
    end_notices,
    require_admissible,
    require_found,
)
from engine.estimation.least_squares import LeastSquares, estimate_ols
from engine.estimation.space_time import SPACE, TIME, coarse_kernels, time_grid
from engine.families.gwr import estimate_gwr, local_estimate
from engine.families.settings import (
    ROBUST,
    SELECTION,
    TIME_BANDWIDTH,
    VARIANCE,
    as_global_variant,
    least_squares_family,
    variant,
)
from engine.spatial.bandwidth.scan import Regression
from engine.spatial.bandwidth.search import REFITTED, Curve, first_grid, search
from engine.spatial.bandwidth.space_time import SpaceTimeScan
from engine.spatial.compiled.solver import Solver
from engine.spatial.distance import Distances
from engine.spatial.kernels import SpaceTimeKernel, bandwidth_unit
from engine.spatial.smoother import LocalSmoother

MOST_ROUNDS = 5
PLAN = replace(REFITTED, every_up_to=60, precision=2e-3)


def estimate_gtwr(design: Design, spec: Spec) -> LeastSquares:
    """Fit GWR at every district and period, with a spatial kernel times a temporal one.

    The weights are equation 12 of Yasin and others, with the lag taken from each row's period.
    """
    require_choice("variant", spec.variant, ("auto", *VARIANTS))
    if spec.variant == "global":
        return estimate_ols(design)
    if len(design.periods) < 2:
        estimate = estimate_gwr(design, spec)
        return replace(
            estimate, notices=(Message("There is one period, so this is GWR."), *estimate.notices)
        )
    check_estimable(design)
    check_extent(design)
    solver, distances = Solver(design.x), Distances(design.places)
    with stage(Message("Searching for the two bandwidths"), 0.0, 0.85):
        regression = Regression(solver, design.y, design.row_weights)
        kernel, curves = _search(design, spec, regression)
    with stage(Message("Fitting each district and period"), 0.85, 0.95):
        smoother = LocalSmoother(solver, design.places, design.reweighted(kernel))
        local = smoother.fit(design.y, distances)
    require_admissible(design, local.hat)
    notices = [notice for curve in curves.values() for notice in end_notices(design, curve)]
    return local_estimate(design, spec, kernel, local, distances, notices, bandwidth_curves=curves)


def _search(
    design: Design, spec: Spec, regression: Regression
) -> tuple[SpaceTimeKernel, dict[str, Curve]]:
    """Start from a grid over both bandwidths, then search each in turn with the other held."""
    criterion, kernels = spec.criterion or "aicc", coarse_kernels(design, spec)

    def along(kernel: SpaceTimeKernel, field: str, values: Floats) -> Floats:
        """Return the criterion at some values of one bandwidth, with the other fixed."""
        held: Any = kernel.time_bandwidth if field == "bandwidth" else kernel.bandwidth
        pairs = [
            (value, held) if field == "bandwidth" else (held, value) for value in values.tolist()
        ]
        return getattr(scan.score(pairs), criterion)

    axes = {}
    if spec.criterion:
        grid = first_grid(design.places, spec.kernel, spec.adaptive, PLAN)
        axes[SPACE] = "bandwidth", grid, bandwidth_unit(spec.adaptive, design.places)
    if spec.time_bandwidth is None:
        axes[TIME] = "time_bandwidth", time_grid(design.places, 14), "periods"
    if not axes:
        return kernels[0], {}
    scan = SpaceTimeScan(regression, design.places, spec.kernel, spec.adaptive)
    with stage("", 0.0, 0.3):
        pairs: list[Any] = [(kernel.bandwidth, kernel.time_bandwidth) for kernel in kernels[::-1]]
        kernel = kernels[::-1][int(getattr(scan.score(pairs), criterion).argmin())]
    curves: dict[str, Curve] = {}
    for number in range(MOST_ROUNDS if len(axes) > 1 else 1):
        before = [curve.scores.min() for curve in curves.values()]
        for name, (field, grid, unit) in axes.items():
            with stage("", 1 - 0.7 * 0.5**number, 1 - 0.35 * 0.5**number):
                # The current value stays among those tried, so that no round can do worse.
                tried = np.union1d(grid, [getattr(kernel, field)])
                score = partial(along, kernel, field)
                curve = search(score, tried, PLAN, criterion=criterion, rows=len(design), unit=unit)
            require_found(design, curve)
            best = int(curve.best) if unit == "neighbours" else curve.best
            kernel, curves[name] = replace(kernel, **{field: best}), curve  # type: ignore[arg-type]
        if before and before[-1] - curve.scores.min() < 1e-5 * abs(before[-1]):
            break
    return kernel, curves


def _methods(estimate: LeastSquares, _: Spec) -> list[str]:
    local = Message(
        "The model was geographically and temporally weighted regression, with a spatial kernel "
        "multiplied by a temporal one (Yasin and others)."
    )
    return [Message("The model was a pooled linear regression.") if estimate.is_global else local]


VARIANTS = {"global": Message("Global (pooled)"), "space_time": Message("Space-time")}
GTWR = least_squares_family(
    name="gtwr",
    title=Message("Space-time regression (GTWR)"),
    label=lambda estimate: Message("Pooled OLS") if estimate.is_global else "GTWR",
    estimate=estimate_gtwr,
    baseline=as_global_variant,
    methods=_methods,
    settings=(variant(VARIANTS), SELECTION, TIME_BANDWIDTH, ROBUST, VARIANCE),
    stepwise_model="ols",
    in_time=True,
    needs_panel=True,
)
