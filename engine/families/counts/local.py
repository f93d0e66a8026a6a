"""Run the scoring loop over places and bandwidths, and search for the best bandwidth."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Integers
from engine.families.counts.design import CountDesign
from engine.families.counts.distribution import Distribution
from engine.spatial.bandwidth.search import Curve, SearchPlan, first_grid, search
from engine.spatial.compiled.scoring import score_places
from engine.spatial.compiled.solver import LocalFit, Solver
from engine.spatial.distance import Distances, Places
from engine.spatial.kernels import KERNELS, Kernel, bandwidth_unit
from engine.spatial.tiles import TILED_FROM, at_each_place

THOROUGH = SearchPlan(every_up_to=300, grid=14, dips=2, zoom=4, precision=2e-3)
ROUGH = SearchPlan(every_up_to=0, grid=14, dips=1, zoom=2, precision=0.05)
EVERYWHERE = Kernel("boxcar", False, 1.0)


@dataclass(frozen=True, eq=False)
class Solutions:
    """Fits at some places, for standardised columns Z; not-a-number where there is no maximum."""

    coefficients: Floats
    inverse: Floats  # of the information, Z'WVZ
    covariance: Floats  # the sandwich: kernel weights are not frequencies
    hat: Floats


class Scan(NamedTuple):
    """The fits at several bandwidths, one entry each. An inadmissible one scores infinity."""

    scores: Floats
    deviances: Floats
    traces: Floats
    coefficients: Floats


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The kernel-weighted likelihood of some rows (Nakaya and others 2005)."""

    design: CountDesign
    distribution: Distribution
    solver: Solver
    distances: Distances

    @classmethod
    def of(cls, design: CountDesign, distribution: Distribution) -> "Likelihood":
        """Return the likelihood of a design, with its distances kept for repeated fits."""
        distances = Distances(design.places, keep=TILED_FROM**2)
        return cls(design, distribution, Solver(design.x), distances)

    def with_dispersion(self, dispersion: float) -> "Likelihood":
        """Return this likelihood with another negative binomial dispersion α."""
        return replace(self, distribution=replace(self.distribution, dispersion=dispersion))

    @cached_property
    def _columns(self) -> Floats:
        """The data as the compiled loop reads them, shape (3 + n_terms, n_rows)."""
        y, sizes = self.design.y, self.design.sizes
        if self.distribution.is_binomial:
            return np.vstack([y, sizes - y, 0 * y, self.solver.z.T])
        return np.vstack([y, np.ones(len(y)), np.log(sizes), self.solver.z.T])

    def _run(
        self,
        ordered: tuple,
        taken: Integers | slice,
        focal_rows: Integers,
        kernel: Kernel,
        bandwidths: Floats,
        start: Floats,
        leave_out: bool = False,
        is_final: bool = False,
    ) -> tuple[Floats, Floats, Floats]:
        """Return a block of places' coefficients, leverages and sums, for falling bandwidths.

        `focal_rows` gives each place's own row, or -1 if it has none. The sums are the bread and
        the meat of the sandwich, and are computed only if `is_final`.
        """
        (ranked, order), size, alpha = ordered, self.solver.size, self.distribution.dispersion
        radii = ranked[:, bandwidths.astype(int) - 1] if kernel.adaptive else bandwidths
        leverages = np.empty((len(focal_rows), len(bandwidths)))
        coefficients = np.empty((*leverages.shape, size))
        coefficients[:, 0] = start
        sums = np.zeros((len(focal_rows) * is_final, 2, size, size))
        score_places(
            ranked,
            order,
            np.ascontiguousarray(self._columns[:, taken]),
            1.0 if self.distribution.is_binomial else float(alpha),
            bool(alpha),
            KERNELS.index(kernel.name),
            np.array(np.broadcast_to(radii, leverages.shape), float, order="C"),
            focal_rows,
            leave_out,
            coefficients,
            leverages,
            sums,
        )
        return coefficients, leverages, sums

    def _solutions(self, table: Floats) -> Solutions:
        """Unpack a table with one row per place: coefficients, leverage and sandwich sums."""
        size = self.solver.size
        sums = table[:, size + 1 :].reshape(-1, 2, size, size)
        sums = sums + np.tril(sums, -1).mT
        is_solved = ~np.isnan(table[:, 0])
        inverse = np.full((len(table), size, size), np.nan)
        inverse[is_solved] = np.linalg.inv(sums[is_solved, 0])
        return Solutions(table[:, :size], inverse, inverse @ sums[:, 1] @ inverse, table[:, size])

    def solve_globally(self, start: Floats | None = None) -> Solutions:
        """Return the global fit, as that of one place at which every row has full weight."""
        rows, design = len(self.design), self.design
        if start is None:
            start = np.zeros(self.solver.size)
            start[0] = self.distribution.link((design.y.sum() + 0.5) / (design.sizes.sum() + 1))
        ordered = np.zeros((1, rows)), np.arange(rows, dtype=np.int32)[None]
        no_focal_row, bandwidths = np.array([-1]), np.ones(1)
        parts = self._run(
            ordered, slice(None), no_focal_row, EVERYWHERE, bandwidths, start, is_final=True
        )
        return self._solutions(np.hstack([part.reshape(1, -1) for part in parts]))

    def _table(
        self, kernel: Kernel, bandwidths: Floats, start: Floats, at: Places | None, **options: bool
    ) -> Floats:
        """Return one row per place: its coefficients, leverages and any sandwich sums."""
        distances = self.distances if at is None else Distances(self.design.places, at)
        start = np.broadcast_to(start, (len(distances.at), self.solver.size))

        def work(near: Distances, block: slice) -> Floats:
            focal_rows = np.arange(block.start, block.stop)
            block_start = start[
                focal_rows if isinstance(near.taken, slice) else near.taken[focal_rows]
            ]
            focal_rows = focal_rows if at is None else np.full(len(focal_rows), -1)
            ordered = near.ordered(block)
            parts = self._run(
                ordered, near.taken, focal_rows, kernel, bandwidths, block_start, **options
            )
            return np.hstack([part.reshape(len(focal_rows), -1) for part in parts if len(part)])

        return at_each_place(work, distances, replace(kernel, bandwidth=bandwidths[0]))

    def solve(
        self, kernel: Kernel | None, start: Floats, at: Places | None = None, **options: bool
    ) -> Solutions:
        """Fit to full precision at every row or at other places; with no kernel, only once."""
        if kernel is None:
            return self.solve_globally(start)
        bandwidths = np.array([kernel.bandwidth], float)
        return self._solutions(self._table(kernel, bandwidths, start, at, is_final=True, **options))

    def eta(self, coefficients: Floats) -> Floats:
        """Return each row's x'b under its own coefficients, or under the one global set."""
        return np.vecdot(self.solver.z, coefficients)

    def deviance(self, eta: Floats) -> Floats:
        """Return the deviance of the rows, for one x'b of each or for several."""
        return self.distribution.deviances(self.design.y, eta, self.design.sizes).sum(axis=-1)

    def local_fit(self, solutions: Solutions) -> LocalFit:
        """Return fits at the rows in the data's units. S is the hat matrix of Pearson residuals."""
        z, basis = self.solver.z, self.solver.basis
        information = self.distribution.information(
            self.eta(solutions.coefficients), self.design.sizes
        )
        hat_squares = information * (z[:, None] @ solutions.covariance @ z[:, :, None]).ravel()
        variance = np.einsum("ijk,jk->ij", basis @ solutions.covariance, basis)
        return LocalFit(
            coefficients=np.broadcast_to(solutions.coefficients @ basis.T, z.shape),
            variance=np.broadcast_to(variance, z.shape),
            hat=solutions.hat if len(solutions.hat) > 1 else hat_squares,
            hat_squares=hat_squares,
        )

    def aic(self, deviance: Floats | float, trace: Floats | float) -> Floats | float:
        """Return Akaike's criterion with the full log-likelihood, so that families compare."""
        design, distribution = self.design, self.distribution
        saturated = distribution.saturated(design.y, design.sizes).sum()
        return deviance + 2 * (trace + distribution.has_dispersion - saturated)

    def aicc(self, deviance: Floats | float, trace: Floats | float) -> Floats:
        """Return the AICc of Nakaya and others (2005, equation 36); not-a-number if undefined."""
        effective_parameters = trace + self.distribution.has_dispersion
        denominator = len(self.design) - effective_parameters - 1
        return self.aic(deviance, trace) + 2 * effective_parameters * (
            effective_parameters + 1
        ) / np.where(denominator > 0, denominator, np.nan)

    def scan(
        self, kernel: Kernel, bandwidths: Floats, start: Floats, criterion: str = "aicc"
    ) -> Scan:
        """Fit at each of some ascending bandwidths, and return the fits with their scores."""
        table = self._table(kernel, bandwidths[::-1], start, None, leave_out=criterion != "aicc")
        count = len(bandwidths)
        coefficients = table[:, :-count].reshape(len(table), count, -1).transpose(1, 0, 2)[::-1]
        deviance, trace = self.deviance(self.eta(coefficients)), table[:, -count:].sum(axis=0)[::-1]
        scores = self.aicc(deviance, trace) if criterion == "aicc" else deviance
        usable = np.isfinite(scores) & (trace < len(self.design) - 2)
        return Scan(np.where(usable, scores, np.inf), deviance, trace, coefficients)

    def search(self, kernel: Kernel, start: Floats, criterion: str, plan: SearchPlan) -> Curve:
        """Minimise "aicc" or the leave-one-out "deviance". The kernel's bandwidth is ignored."""
        places, solved = self.design.places, {np.inf: start}

        def score(bandwidths: Floats) -> Floats:
            wider = min(bandwidth for bandwidth in solved if bandwidth > bandwidths[-1])
            scores, *_, coefficients = self.scan(kernel, bandwidths, solved[wider], criterion)
            usable = np.isfinite(scores)
            solved.update(zip(bandwidths[usable], coefficients[usable], strict=True))
            return scores

        grid = first_grid(places, kernel.name, kernel.adaptive, plan)
        unit = bandwidth_unit(kernel.adaptive, places)
        return search(score, grid, plan, criterion=criterion, rows=len(places), unit=unit)
