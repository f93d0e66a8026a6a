"""Choose each term's bandwidth by backfitting (Fotheringham, Yang and Kang 2017).

Any number of responses are searched side by side, as the bootstrap needs. Arrays have a row for
each response.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.base.arrays import Floats, Integers
from engine.base.messages import Message
from engine.base.work import advance, on_threads, stage
from engine.core.design import Design
from engine.families.multiscale.banded import runs
from engine.families.multiscale.loops import find_band, scan_term, weighted_sums
from engine.families.multiscale.smoother import precision_for, term_smoother
from engine.spatial.bandwidth.scores import LEVERAGE_LIMIT, Scores, aicc
from engine.spatial.bandwidth.search import Curve, coarse_grid, lowest
from engine.spatial.compiled.ranking import rank_rows
from engine.spatial.compiled.running_sums import LANES, Sums, aligned, in_strips
from engine.spatial.compiled.solver import RANK_TOLERANCE, Solver
from engine.spatial.compiled.vectors import WIDTH
from engine.spatial.distance import Distances
from engine.spatial.kernels import COMPACT, KERNELS, TIE, weigh

GRID = 64  # bandwidths of a kernel that has no running sums
MOST_ROUNDS = 40
SWEEPS = 8  # at held bandwidths after each round of searches; they cost far less than a search
TOLERANCE = 1e-5
KEPT_WEIGHTS = 16_000_000
SHARED_PAIRS = 1_000_000  # of places, in one thread's turn at a sweep


@dataclass
class Search:
    """The rounds of one response's search, and how it ended."""

    curves: dict[int, Curve] = field(default_factory=dict)
    bandwidths: list[tuple[float, ...]] = field(default_factory=list)
    rss: list[float] = field(default_factory=list)
    changes: list[float] = field(default_factory=list)
    criteria: list[float] = field(default_factory=list)
    outcome: str = "unfinished"  # or "converged", or "cycling"

    def add(self, chosen: tuple[float, ...], rss: float, change: float, criterion: float) -> None:
        """Record a round."""
        if [chosen] == self.bandwidths[-1:]:
            self.outcome = "converged"
        elif self.bandwidths.count(chosen) > 1:
            self.outcome = "cycling"
        self.bandwidths.append(chosen)
        self.rss.append(rss)
        self.changes.append(change)
        self.criteria.append(criterion)

    @property
    def best(self) -> tuple[float, ...]:
        """The bandwidths that it settled on, or else the best of its last few rounds."""
        recent = 1 if self.outcome == "converged" else 6
        return self.bandwidths[-recent:][int(np.argmin(self.criteria[-recent:]))]


class Ground:
    """What all searches on one design share. Its rows should run along the map."""

    def __init__(self, design: Design, kernel: str, adaptive: bool) -> None:
        self.kernel, self.adaptive, self.near = kernel, adaptive, Distances(design.places)
        self.bandwidths = coarse_grid(design.places, kernel, adaptive, GRID)
        self.weights = design.weights
        self.z, self.counted = Solver(design.x).z, design.counted
        self.code, shape = KERNELS.index(self.kernel), (len(design),) * 2
        self.distances, self.ranked = np.empty(shape), np.empty(shape)
        self.order = np.empty(shape, np.int32)
        self._kept: dict[tuple[float, int], Floats] = {}

        def fill(block: slice) -> None:
            self.distances[block] = self.near.block(block)
            self.ranked[block], self.order[block] = rank_rows(self.distances[block])

        self.turns = runs(len(design), SHARED_PAIRS // len(design) + 1)
        with stage("", 0.0, 0.0):
            on_threads(fill, self.near.blocks)

    def each_turn(self, work: Callable[[slice], Any]) -> list[Any]:
        """Share some work on runs of places among the threads, unless there is little of it."""
        if len(self.turns) == 1:
            return [work(self.turns[0])]
        with stage("", 0.0, 0.0):
            return on_threads(work, self.turns)

    def errors(self, x: Floats, partials: Floats, by_cv: bool) -> tuple[Floats, Floats]:
        """Return each response's sum of squared errors at each bandwidth, and each tr S."""
        size = len(self.bandwidths)
        columns = np.column_stack([np.ones_like(x), x, partials.T])
        focal = in_strips(columns * np.sqrt(self.weights)[:, None])
        products = in_strips(focal * focal[:, 1:2])
        products[:, 0] = self.weights

        def scan(places: slice) -> Floats:
            totals = aligned(products.shape[1] // WIDTH + 1, size * WIDTH).reshape(-1, size, WIDTH)
            rows = self.ranked[places], self.order[places], products, focal[places]
            room = Sums.of(products), np.empty((2, LANES)), totals
            scan_term(*rows, self.bandwidths, self.adaptive, self.code, by_cv, *room)
            return np.vstack([totals[-1, :, 0], totals[:-1].mT.reshape(-1, size)[2:]])

        def weigh_each(places: slice) -> Floats:
            totals, own = np.empty((len(columns.T) - 1, size)), focal[places, : len(columns.T)]
            for number, bandwidth in enumerate(self.bandwidths):
                advance()
                sums = self._weights(bandwidth, places) @ products
                gains = own[:, 1] / _usable(sums[:, 1], sums[:, 0])
                leverage = own[:, 1] * gains
                errors = own[:, 2:] - gains[:, None] * sums[:, 2 : len(own.T)]
                if by_cv:
                    errors /= np.where(leverage < LEVERAGE_LIMIT, 1 - leverage, np.nan)[:, None]
                totals[0, number], totals[1:, number] = (
                    leverage.sum(),
                    np.vecdot(errors.T, errors.T),
                )
            return totals

        totals = np.sum(self.each_turn(scan if self.kernel in COMPACT else weigh_each), axis=0)
        return totals[1 : 1 + len(partials)], totals[0]

    def _weights(self, bandwidth: float, places: slice) -> Floats:
        if (weights := self._kept.get((bandwidth, places.start))) is None:
            radii = self.radii(np.array([bandwidth]))[0, places]
            weights = weigh(self.distances[places], radii, self.kernel)
            if len(self.bandwidths) * self.distances.size <= KEPT_WEIGHTS:
                self._kept[bandwidth, places.start] = weights
        return weights

    def smoother(self, term: int, bandwidth: float) -> Floats:
        """Return the map from a partial residual to one term's coefficients."""
        radii, kernel = self.radii(np.array([bandwidth]))[0], self.kernel

        def weights(block: slice) -> Floats:
            return weigh(self.distances[block], radii[block], kernel)

        x = self.z[:, term]
        return term_smoother(x, self.weights, weights, self.near, precision_for(len(x)))

    def radii(self, bandwidths: Floats) -> Floats:
        """Return the radius at each place, for each of some bandwidths."""
        if self.adaptive:
            return self.ranked.T[bandwidths.astype(int) - 1]
        return bandwidths[:, None].repeat(len(self.z), axis=1)


def _usable(squares: Floats, mass: Floats | float) -> Floats:
    return np.where(squares > RANK_TOLERANCE * (squares + mass), squares, np.nan)


class _Term:
    """One term's smoother, at each response's own bandwidth."""

    def __init__(self, ground: Ground, x: Floats, parts: Floats) -> None:
        self.ground, self.x, self.weighted, self.parts = ground, x, x * ground.weights, parts
        self.bandwidths, self.traces = np.zeros(len(parts)), np.ones(len(parts))
        self.radii, self.gains, self.sums = np.zeros((3, *parts.shape))
        self.band = np.tile([0, len(x)], (len(x), 1))

    def _weigh(self, values: Floats, live: Integers) -> Floats:
        ground, order = self.ground, live[self.bandwidths[live].argsort()]
        given = ground.distances, self.band, self.radii, ground.code, order, values
        ground.each_turn(lambda places: weighted_sums(*given, places.start, places.stop, self.sums))
        return self.sums

    def set_bandwidths(self, bandwidths: Floats, live: Integers) -> None:
        """Give some responses their bandwidths."""
        changed = bandwidths != self.bandwidths[live]
        if not len(live := live[changed]):
            return
        ground, self.bandwidths[live] = self.ground, bandwidths[changed]
        self.radii[live] = ground.radii(self.bandwidths[live])
        if ground.kernel in COMPACT:
            find_band(ground.distances, self.radii.max(axis=0) * TIE, self.band)
        squares = self._weigh(np.tile(self.x * self.weighted, (len(self.parts), 1)), live)[live]
        self.gains[live] = self.x / _usable(squares, 0.0)
        self.traces[live] = self.gains[live] @ self.weighted

    def update(self, residuals: Floats, live: Integers) -> Floats:
        """Smooth the partial residuals of some responses in place. Return their squared changes."""
        steps = self._weigh((residuals + self.parts) * self.weighted, live)[live]
        steps = steps * self.gains[live] - self.parts[live]
        self.parts[live] += steps
        residuals[live] -= steps
        return np.vecdot(steps, steps)


class Backfit:
    """The state of the backfitting, which starts from the global regression."""

    def __init__(self, ground: Ground, responses: Floats) -> None:
        z, root = ground.z, np.sqrt(ground.weights)
        centred = responses - responses.mean(axis=1, keepdims=True)
        slopes = np.linalg.lstsq(z * root[:, None], (centred * root).T)[0]
        self.ground, self.parts = ground, np.ascontiguousarray(slopes[:, :, None] * z.T[:, None])
        self.residuals = np.ascontiguousarray(centred - self.parts.sum(axis=0))
        self.terms = [_Term(ground, x, parts) for x, parts in zip(z.T, self.parts, strict=True)]

    def _scores(self, term: _Term, live: Integers, criterion: str) -> Floats:
        partials, rows = self.residuals[live] + term.parts[live], self.ground.counted
        errors, trace = self.ground.errors(term.x, partials, criterion == "cv")
        # The other terms' parameters count too, or few rows would be fitted to the last digit.
        # Their sum overstates tr S, so it may not rule out the widest bandwidth.
        others = np.sum([one.traces[live] for one in self.terms], axis=0) - term.traces[live]
        others = np.fmin(others, rows - 2.5 - trace[-1])
        scores = getattr(Scores(errors, trace + others[:, None], errors, rows), criterion)
        scores[~np.isfinite(scores).any(axis=1), -1] = 0.0  # nothing can be judged: the widest
        return scores

    def search(self, given: dict[int, float], criterion: str | None, unit: str) -> list[Search]:
        """Search the bandwidths that are not given, until a whole round changes none of them."""
        ground, live = self.ground, np.arange(len(self.residuals))
        searches, grid = [Search() for _ in live], ground.bandwidths
        criterion = criterion or "aicc"
        for position, bandwidth in given.items():
            self.terms[position].set_bandwidths(np.full(len(live), float(bandwidth)), live)
        for number in range(MOST_ROUNDS):
            before = self.parts[:, live]
            label = Message("Backfitting, round {n}", n=number + 1)
            with stage(label, 1 - 0.7**number, 1 - 0.7 ** (number + 1)):
                for position, term in enumerate(self.terms):
                    advance()
                    if position not in given:
                        scores = self._scores(term, live, criterion)
                        term.set_bandwidths(grid[lowest(scores)], live)
                        if len(searches) == 1:  # nobody looks at the curves of a bootstrap
                            curve = Curve(criterion, grid, scores[0], ground.counted, unit)
                            searches[0].curves[position] = curve
                    term.update(self.residuals, live)
                total = np.sum(self.parts.sum(axis=0) ** 2 + self.residuals**2, axis=1)
                self._sweep(live, TOLERANCE**2 * total)
            rss = self.residuals[live] ** 2 @ ground.weights
            changes = np.sqrt(np.sum((self.parts[:, live] - before) ** 2, (0, 2)) / total[live])
            criteria = aicc(rss, np.sum([t.traces[live] for t in self.terms], 0), ground.counted)
            chosen = np.array([term.bandwidths[live] for term in self.terms]).T.tolist()
            for i, response in enumerate(live):
                searches[response].add(tuple(chosen[i]), rss[i], changes[i], criteria[i])
            if not len(live := live[[searches[i].outcome == "unfinished" for i in live]]):
                break
        return searches

    def _sweep(self, live: Integers, tolerances: Floats) -> None:
        for _ in range(SWEEPS):
            changes = sum(term.update(self.residuals, live) for term in self.terms)
            if not len(live := live[~(changes < tolerances[live])]):
                break
