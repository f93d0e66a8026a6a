"""Geographically and temporally weighted regression (GTWR)."""

from dataclasses import replace
from functools import partial

import numpy as np

from engine.base.arrays import Floats
from engine.base.messages import InputError, districts, require_choice
from engine.base.work import stage
from engine.core.design import Design, check_estimable
from engine.core.spec import Spec
from engine.estimation.bandwidth import check_spread, end_notices, given_kernel, require_found
from engine.estimation.least_squares import LeastSquares
from engine.families.gwr import estimate_gwr, local_estimate
from engine.families.ols import estimate_ols
from engine.spatial.bandwidth.scan import Regression, score_weightings
from engine.spatial.bandwidth.search import REFITTED, Curve, Effort, first_grid, search
from engine.spatial.compiled.solver import Solver
from engine.spatial.distance import KEPT_PAIRS, Distances, Places
from engine.spatial.kernels import SpaceTimeKernel, bandwidth_unit
from engine.spatial.smoother import LocalSmoother

SPACE, TIME = "Space", "Time"
MOST_ROUNDS = 5
EFFORT = replace(REFITTED, every_up_to=60, precision=2e-3)
COARSE = Effort(every_up_to=0, grid=8, dips=0, zoom=0)


def time_grid(places: Places, size: int) -> Floats:
    """Return temporal bandwidths, from each period by itself to all periods alike."""
    assert places.times is not None
    times = np.unique(places.times)
    return np.geomspace(0.3 * np.diff(times).min(), 10 * np.ptp(times), size)


def coarse_kernels(design: Design, spec: Spec, effort: Effort = COARSE) -> list[SpaceTimeKernel]:
    """Return a grid over whichever of the two bandwidths is not given."""
    spatial = first_grid(design.places, spec.kernel, spec.adaptive, effort).tolist()
    if spec.criterion is None:
        spatial = [given_kernel(design, spec, spec.bandwidth).bandwidth]
    temporal = (
        [spec.time_bandwidth] if spec.time_bandwidth else time_grid(design.places, 6).tolist()
    )
    return [SpaceTimeKernel(spec.kernel, spec.adaptive, s, t) for s in spatial for t in temporal]


def estimate_gtwr(design: Design, spec: Spec) -> LeastSquares:
    """Fit GWR at every district and period, with a spatial kernel times a temporal one.

    The weights are equation 12 of Yasin and others, with the lag taken from each row's period.
    """
    require_choice("variant", spec.variant, ("auto", "global", "space_time"))
    if spec.variant == "global":
        return estimate_ols(design)
    if len(design.periods) < 2:
        estimate = estimate_gwr(design, spec)
        return replace(
            estimate, notices=("There is one period, so this is GWR.", *estimate.notices)
        )
    check_estimable(design)
    check_spread(design)
    solver, distances = Solver(design.x), Distances(design.places, keep=KEPT_PAIRS)
    with stage("Searching for the two bandwidths", 0.0, 0.85):
        kernel, curves = _search(design, spec, Regression(solver, design.y), distances)
    with stage("Fitting each district and period", 0.85, 0.95):
        local = LocalSmoother(solver, design.places, kernel).fit(design.y, distances)
    if not local.hat.sum() < len(design) - 2:
        where = districts(design.names[np.isnan(local.hat)], 1) or "each district"
        raise InputError(
            f"At these bandwidths the rows around {where} are too few or too alike to estimate "
            f"{len(design.terms)} coefficients. Widen either bandwidth, or let it be searched."
        )
    notices = [notice for curve in curves.values() for notice in end_notices(curve)]
    return local_estimate(design, spec, kernel, local, distances, notices, curves=curves)


def _search(
    design: Design, spec: Spec, regression: Regression, distances: Distances
) -> tuple[SpaceTimeKernel, dict[str, Curve]]:
    """Start from a grid over both bandwidths, then search each in turn with the other held."""
    criterion, kernels = spec.criterion or "aicc", coarse_kernels(design, spec)

    def score(kernels: list[SpaceTimeKernel]) -> Floats:
        return getattr(score_weightings(regression, distances, kernels), criterion)

    def along(kernel: SpaceTimeKernel, field: str, values: Floats) -> Floats:
        return score([replace(kernel, **{field: value}) for value in values.tolist()])

    axes = {}
    if spec.criterion:
        grid = first_grid(design.places, spec.kernel, spec.adaptive, EFFORT)
        axes[SPACE] = "bandwidth", grid, bandwidth_unit(spec.adaptive, design.places)
    if spec.time_bandwidth is None:
        axes[TIME] = "time_bandwidth", time_grid(design.places, 14), "periods"
    if not axes:
        return kernels[0], {}
    with stage("", 0.0, 0.3):
        kernel = kernels[::-1][int(score(kernels)[::-1].argmin())]
    curves: dict[str, Curve] = {}
    for number in range(MOST_ROUNDS if len(axes) > 1 else 1):
        before = [curve.scores.min() for curve in curves.values()]
        for name, (field, grid, unit) in axes.items():
            with stage("", 1 - 0.7 * 0.5**number, 1 - 0.35 * 0.5**number):
                # The current value stays among those tried, so that no round can do worse.
                tried, line = (
                    np.union1d(grid, [getattr(kernel, field)]),
                    partial(along, kernel, field),
                )
                curve = search(
                    line, tried, EFFORT, criterion=criterion, rows=len(design), unit=unit
                )
            require_found(design, curve)
            best = int(curve.best) if unit == "neighbours" else curve.best
            kernel, curves[name] = replace(kernel, **{field: best}), curve  # type: ignore[arg-type]
        if before and before[-1] - curve.scores.min() < 1e-5 * abs(before[-1]):
            break
    return kernel, curves
