"""Choose each term's bandwidth by backfitting (Fotheringham, Yang and Kang 2017).

Any number of responses are searched side by side, as the bootstrap needs. Arrays have a row for
each response.
"""

from dataclasses import dataclass, field

import numpy as np

from engine.base.arrays import Floats, Integers
from engine.base.messages import Message
from engine.base.work import advance, stage
from engine.families.multiscale.ground import Ground, usable
from engine.families.multiscale.loops import find_band, weighted_sums
from engine.spatial.bandwidth.scores import Scores, aicc
from engine.spatial.bandwidth.search import Curve, lowest
from engine.spatial.kernels import COMPACT, TIE

MOST_ROUNDS = 40
SWEEPS = 8  # at held bandwidths after each round of searches; they cost far less than a search
TOLERANCE = 1e-5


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
        self.gains[live] = self.x / usable(squares, 0.0)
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
