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
    """Fits at some places, on the scale of `Solver.z`; not-a-number where there is no maximum."""

    coefficients: Floats
    inverse: Floats  # of the information, Z'WVZ
    covariance: Floats  # the sandwich: kernel weights are not frequencies
    hat: Floats


class Scan(NamedTuple):
    """One entry for each of some bandwidths. The score of an inadmissible one is infinite."""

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
        """Prepare for many passes over the rows."""
        distances = Distances(design.places, keep=TILED_FROM**2)
        return cls(design, distribution, Solver(design.x), distances)

    def dispersed(self, dispersion: float) -> "Likelihood":
        """Return the same with another α."""
        return replace(self, distribution=replace(self.distribution, dispersion=dispersion))

    @cached_property
    def _columns(self) -> Floats:
        y, sizes = self.design.y, self.design.sizes
        if self.distribution.is_binomial:
            return np.vstack([y, sizes - y, 0 * y, self.solver.z.T])
        return np.vstack([y, np.ones(len(y)), np.log(sizes), self.solver.z.T])

    def _run(
        self,
        ordered: tuple,
        taken: Integers | slice,
        own: Integers,
        kernel: Kernel,
        bandwidths: Floats,
        start: Floats,
        leave_out: bool = False,
        is_final: bool = False,
    ) -> tuple[Floats, Floats, Floats]:
        """Return the coefficients, leverages and sums of a block, for falling bandwidths."""
        (ranked, order), size, alpha = ordered, self.solver.size, self.distribution.dispersion
        radii = ranked[:, bandwidths.astype(int) - 1] if kernel.adaptive else bandwidths
        leverages = np.empty((len(own), len(bandwidths)))
        coefficients = np.empty((*leverages.shape, size))
        coefficients[:, 0] = start
        sums = np.zeros((len(own) * is_final, 2, size, size))
        score_places(
            ranked,
            order,
            np.ascontiguousarray(self._columns[:, taken]),
            1.0 if self.distribution.is_binomial else float(alpha),
            bool(alpha),
            KERNELS.index(kernel.name),
            np.array(np.broadcast_to(radii, leverages.shape), float, order="C"),
            own,
            leave_out,
            coefficients,
            leverages,
            sums,
        )
        return coefficients, leverages, sums

    def _solutions(self, table: Floats) -> Solutions:
        size = self.solver.size
        sums = table[:, size + 1 :].reshape(-1, 2, size, size)
        sums = sums + np.tril(sums, -1).mT
        found = ~np.isnan(table[:, 0])
        inverse = np.full((len(table), size, size), np.nan)
        inverse[found] = np.linalg.inv(sums[found, 0])
        return Solutions(table[:, :size], inverse, inverse @ sums[:, 1] @ inverse, table[:, size])

    def globally(self, start: Floats | None = None) -> Solutions:
        """Fit one place at which every row has full weight."""
        rows, design = len(self.design), self.design
        if start is None:
            start = np.zeros(self.solver.size)
            start[0] = self.distribution.link((design.y.sum() + 0.5) / (design.sizes.sum() + 1))
        ordered = np.zeros((1, rows)), np.arange(rows, dtype=np.int32)[None]
        nobody, once = np.array([-1]), np.ones(1)
        parts = self._run(ordered, slice(None), nobody, EVERYWHERE, once, start, is_final=True)
        return self._solutions(np.hstack([part.reshape(1, -1) for part in parts]))

    def _table(
        self, kernel: Kernel, bandwidths: Floats, start: Floats, at: Places | None, **options: bool
    ) -> Floats:
        """Return a row for each place, which holds all that `_run` gives."""
        distances = self.distances if at is None else Distances(self.design.places, at)
        start = np.broadcast_to(start, (len(distances.at), self.solver.size))

        def work(near: Distances, block: slice) -> Floats:
            own = np.arange(block.start, block.stop)
            first = start[own if isinstance(near.taken, slice) else near.taken[own]]
            own = own if at is None else np.full(len(own), -1)
            ordered = near.ordered(block)
            parts = self._run(ordered, near.taken, own, kernel, bandwidths, first, **options)
            return np.hstack([part.reshape(len(own), -1) for part in parts if len(part)])

        return at_each_place(work, distances, replace(kernel, bandwidth=bandwidths[0]))

    def solve(
        self, kernel: Kernel | None, start: Floats, at: Places | None = None, **options: bool
    ) -> Solutions:
        """Fit to full precision at every row or at other places; with no kernel, only once."""
        if kernel is None:
            return self.globally(start)
        bandwidths = np.array([kernel.bandwidth], float)
        return self._solutions(self._table(kernel, bandwidths, start, at, is_final=True, **options))

    def eta(self, coefficients: Floats) -> Floats:
        """Return each row's x'b under its own coefficients, or under the one global set."""
        return np.vecdot(self.solver.z, coefficients)

    def deviance(self, eta: Floats) -> Floats:
        """Return the deviance of the rows, for one x'b of each or for several."""
        return self.distribution.deviances(self.design.y, eta, self.design.sizes).sum(axis=-1)

    def local_fit(self, found: Solutions) -> LocalFit:
        """Return fits at the rows in the data's units. S is the hat matrix of Pearson residuals."""
        z, basis = self.solver.z, self.solver.basis
        information = self.distribution.information(self.eta(found.coefficients), self.design.sizes)
        squares = information * (z[:, None] @ found.covariance @ z[:, :, None]).ravel()
        variance = np.einsum("ijk,jk->ij", basis @ found.covariance, basis)
        return LocalFit(
            coefficients=np.broadcast_to(found.coefficients @ basis.T, z.shape),
            variance=np.broadcast_to(variance, z.shape),
            hat=found.hat if len(found.hat) > 1 else squares,
            hat_squares=squares,
        )

    def aic(self, deviance: Floats | float, trace: Floats | float) -> Floats | float:
        """Return Akaike's criterion with the full log-likelihood, so that families compare."""
        design, law = self.design, self.distribution
        perfect = law.saturated(design.y, design.sizes).sum()
        return deviance + 2 * (trace + law.has_dispersion - perfect)

    def aicc(self, deviance: Floats | float, trace: Floats | float) -> Floats:
        """Return Nakaya and others' (2005) equation 36; not-a-number if no rows are to spare."""
        spent = trace + self.distribution.has_dispersion
        room = len(self.design) - spent - 1
        return self.aic(deviance, trace) + 2 * spent * (spent + 1) / np.where(
            room > 0, room, np.nan
        )

    def scan(
        self, kernel: Kernel, bandwidths: Floats, start: Floats, criterion: str = "aicc"
    ) -> Scan:
        """Score some rising bandwidths."""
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
            wider = min(known for known in solved if known > bandwidths[-1])
            scores, *_, coefficients = self.scan(kernel, bandwidths, solved[wider], criterion)
            usable = np.isfinite(scores)
            solved.update(zip(bandwidths[usable], coefficients[usable], strict=True))
            return scores

        grid = first_grid(places, kernel.name, kernel.adaptive, plan)
        unit = bandwidth_unit(kernel.adaptive, places)
        return search(score, grid, plan, criterion=criterion, rows=len(places), unit=unit)
