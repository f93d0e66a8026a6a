"""Geographically weighted panel regression (Yu 2010).

Each district's slopes come from the changes within the districts around it, and all periods of a
district share its weight. So only each district's sums are weighed, and never its rows.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.base.arrays import Flags, Floats
from engine.base.messages import Caution, InputError, Message, sentences
from engine.base.work import advance, once, single_threaded_blas, stage
from engine.core.design import Design, or_fewer
from engine.core.spec import Spec
from engine.estimation.bandwidth import (
    ALL_TERMS,
    check_extent,
    end_notices,
    given_kernel,
    inadmissible,
    require_found,
)
from engine.estimation.thin_evidence import floor_covariance, thin_notices
from engine.families.panel.estimate import FIXED, Panel
from engine.families.panel.within import Districts, check_panel, check_within, panel_notices
from engine.spatial.bandwidth.scores import Scores, tally
from engine.spatial.bandwidth.search import REFITTED, Curve, first_grid, search
from engine.spatial.compiled.solver import Solver
from engine.spatial.distance import KEPT_PAIRS, Distances, Places
from engine.spatial.kernels import Kernel, SpaceTimeKernel, bandwidth_unit

PLAN = replace(REFITTED, every_up_to=100, grid=24, dips=2, precision=2e-3)
FEW_NEIGHBOURS = 5  # effective districts behind a local slope


class WithinSums:
    """Each district's cross-products of its demeaned rows, from which local fits are made."""

    def __init__(self, design: Design) -> None:
        self.design, self.districts = design, (districts := Districts(design.places))
        self.solver = Solver(districts.changes(design.x[:, 1:]))
        self.z, self.y = self.solver.z, districts.changes(design.y)
        self.solver.pairs = districts.sums(self.solver.pairs)  # it now takes districts' weights
        self.moments = districts.sums(self.solver.moments(self.y))
        self.distances = Distances(districts.places, keep=KEPT_PAIRS)

    @once
    def thin(self) -> Flags:
        """Which slopes rest on a few districts, even with the whole map at full weight."""
        return self.districts.thin(self.z)

    def weights(self, kernel: Kernel, at: Places | None = None) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of places, the districts unless given, with the weight of each district."""
        distances = self.distances if at is None else Distances(self.districts.places, at)
        for block in distances.blocks:
            advance()
            yield block, kernel.weights(distances, block)

    def solve(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return (Z'WZ)^-1 and the slopes for each row of weights."""
        inverse = self.solver.inverse(weights)
        return inverse, np.vecdot(inverse, (weights @ self.moments)[:, None])

    def residuals(self, slopes: Floats) -> Floats:
        """Return each row's within residual, given slopes of shape (n_districts, n_slopes)."""
        return self.y - np.vecdot(self.z, slopes[self.districts.of_row])

    def smooth(self, kernel: Kernel) -> tuple[Floats, Floats]:
        """Return each row's residual and its leverage, including that of its district effect."""
        parts = [self.solve(weights) for _, weights in self.weights(kernel)]
        inverse, slopes = map(np.concatenate, zip(*parts, strict=True))
        of_row = self.districts.of_row
        hat = np.vecdot(np.vecdot(inverse[of_row], self.z[:, None]), self.z)
        return self.residuals(slopes), hat + 1 / self.districts.sizes[of_row]

    def score(self, name: str, adaptive: bool, bandwidths: Floats) -> Scores:
        """Score some bandwidths. A district that is seen once cannot be left out."""
        repeated, totals = self.districts.sizes[self.districts.of_row] > 1, []
        for bandwidth in bandwidths:
            residuals, hat = self.smooth(Kernel(name, adaptive, bandwidth))
            rss, _, left_out = tally(residuals[repeated], hat[repeated])
            totals.append([rss, hat.sum(), left_out])
        return Scores.of(np.array(totals).T, len(self.y))

    def left_out_residuals(self, kernel: Kernel) -> Floats:
        """Return each district's residuals under the slopes of its neighbours alone.

        Its own slopes would understate its errors, since it pulls the local fit towards itself.
        Where the neighbours alone give no fit, the global slopes stand in.
        """
        parts = []
        for block, weights in self.weights(kernel):
            np.fill_diagonal(weights[:, block], 0.0)
            parts.append(self.solve(weights)[1])
        slopes = np.concatenate(parts)
        global_slopes = self.solve(np.ones((1, len(self.districts))))[1]
        return self.residuals(np.where(np.isnan(slopes), global_slopes, slopes))

    def slopes(self, kernel: Kernel, at: Places | None = None) -> tuple[Floats, Floats]:
        """Return the slopes in the data's units, and their covariance clustered by district."""
        errors, to_units, parts = self.left_out_residuals(kernel), self.solver.basis, []
        scores = self.districts.sums(self.z * errors[:, None])
        score_products = scores[:, :, None] * scores[:, None]
        pooled = self.districts.pooled_products(self.z, errors)
        for _, weights in self.weights(kernel, at):
            inverse, slopes = self.solve(weights)
            covariances = inverse @ np.tensordot(weights**2, score_products, 1) @ inverse
            if self.thin.any():
                floors = inverse @ np.tensordot(weights**2, pooled, 1) @ inverse
                covariances = floor_covariance(covariances, floors, self.thin)
            parts.append((slopes @ to_units.T, to_units @ covariances @ to_units.T))
        slopes, covariances = map(np.concatenate, zip(*parts, strict=True))
        return slopes, covariances

    def describe(self, kernel: Kernel, residuals: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each district's local R², effective neighbours, and share of tr S'S."""
        squares, parts = self.districts.sums(np.column_stack([residuals, self.y]) ** 2), []
        within_df = self.districts.sizes - 1
        for block, weights in self.weights(kernel):
            rss, tss = (weights @ squares).T
            shares, focal_only = weights**2 * within_df, np.zeros_like(weights)
            np.fill_diagonal(focal_only[:, block], 1.0)
            inverse = self.solver.inverse(weights)
            sandwich = inverse @ self.solver.gram(weights**2) @ inverse
            parts.append(
                (
                    1 - rss / np.where(tss > 0, tss, np.nan),
                    shares.sum(axis=1) ** 2 / np.sum(shares**2, axis=1),  # Satterthwaite (1946)
                    np.sum(sandwich * self.solver.gram(focal_only), axis=(1, 2)),
                )
            )
        r2, neighbours, hat_squares = map(np.concatenate, zip(*parts, strict=True))
        return r2, neighbours, hat_squares


def _choose_kernel(sums: WithinSums, spec: Spec) -> tuple[Kernel, dict[str, Curve]]:
    design, criterion = sums.design, spec.criterion
    if criterion is None:
        return given_kernel(design, spec, spec.bandwidth), {}
    curve = search(
        lambda bandwidths: getattr(sums.score(spec.kernel, spec.adaptive, bandwidths), criterion),
        first_grid(sums.districts.places, spec.kernel, spec.adaptive, PLAN),
        PLAN,
        criterion=criterion,
        rows=len(design),
        unit=bandwidth_unit(spec.adaptive, design.places),
    )
    require_found(design, curve)
    return given_kernel(design, spec, curve.best), {ALL_TERMS: curve}


def _require_admissible(design: Design, hat: Floats) -> None:
    if not (cause := inadmissible(design, hat)):
        return
    if np.isnan(hat).any():
        cause = Message(
            "At this bandwidth, the predictors change too little around {where:districts 1} for "
            "their effects to be told apart.",
            where=design.names[np.isnan(hat)],
        )
    cure = Message("Widen the bandwidth, or let it be searched.")
    raise InputError(sentences(cause, cure, or_fewer(design)))


def estimate_local(design: Design, spec: Spec) -> Panel:
    """Fit b(i) = (X'W(i)X)^-1 X'W(i)y to the departures from each district's means."""
    check_panel(design)
    check_within(design)
    check_extent(design)
    sums = WithinSums(design)
    with single_threaded_blas:
        with stage(Message("Searching for the bandwidth"), 0.0, 0.85):
            kernel, curves = _choose_kernel(sums, spec)
        residuals, hat = sums.smooth(kernel)
        _require_admissible(design, hat)
        with stage(Message("Fitting each district"), 0.85, 1.0):
            slopes, covariances = sums.slopes(kernel)
            r2, neighbours, hat_squares = sums.describe(kernel, residuals)
    districts, size = sums.districts, len(design.predictors)
    means = districts.means(design.x[:, 1:])
    idiosyncratic_variance = residuals @ residuals / np.sum(1 - hat)
    to_terms = np.concatenate([-means[:, None], np.tile(np.eye(size), (len(means), 1, 1))], axis=1)
    covariances = to_terms @ covariances @ to_terms.mT
    covariances[:, 0, 0] += idiosyncratic_variance / districts.sizes
    intercepts = districts.means(design.y) - np.vecdot(means, slopes)
    median_neighbours = float(np.median(neighbours))
    narrow = Caution(
        "The bandwidth is so narrow that a district's effects rest on about {count:.1f} districts, "
        "so their standard errors are rough. Errors that drift over time favour narrow bandwidths "
        "too: compare a wider one.",
        count=median_neighbours,
    )
    notices = [notice for curve in curves.values() for notice in end_notices(design, curve)]
    notices += thin_notices(design.predictors, sums.thin)
    if median_neighbours < FEW_NEIGHBOURS:
        notices.append(narrow)
    return Panel(
        design=design,
        kernel=SpaceTimeKernel(kernel.name, kernel.adaptive, kernel.bandwidth, None),
        bandwidth_curves=curves,
        notices=(*panel_notices(design, True), *notices),
        effects=FIXED,
        values=np.column_stack([intercepts, slopes]),
        covariances=covariances,
        district_effects=np.zeros(len(districts)),
        hat=hat,
        df=min(median_neighbours, len(districts) - 1.0),
        components=(float(idiosyncratic_variance), 0.0),
        local_r2=r2,
        hat_squares=float(hat_squares.sum()),
    )


def kernel_of(estimate: Panel) -> Kernel:
    """Return a local model's kernel, as it weighs districts and not rows."""
    assert estimate.kernel is not None and isinstance(estimate.bandwidth, int | float)
    return Kernel(estimate.kernel.name, estimate.kernel.adaptive, estimate.bandwidth)
