"""Choose each term's bandwidth by backfitting (Fotheringham, Yang and Kang 2017).

Any number of responses are searched side by side, as the bootstrap needs. Arrays have a row for
each response.
"""

from dataclasses import dataclass, field

import numpy as np

from engine.base.arrays import Floats, Integers
from engine.base.messages import Message
from engine.base.work import advance, stage
from engine.families.multiscale.loops import find_band, weighted_sums
from engine.families.multiscale.scanner import TermScanner, nan_if_singular
from engine.spatial.bandwidth.scores import Scores, aicc
from engine.spatial.bandwidth.search import Curve, lowest
from engine.spatial.kernels import COMPACT, TIE

MOST_ROUNDS = 40
SWEEPS = 8  # at fixed bandwidths after each round of searches; they cost far less than a search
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
        """Record a round of searches, and note whether the bandwidths converged or are cycling."""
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
        """The converged bandwidths, or else those with the best criterion in the last rounds."""
        recent = 1 if self.outcome == "converged" else 6
        return self.bandwidths[-recent:][int(np.argmin(self.criteria[-recent:]))]


class _Term:
    """One term's smoother, at each response's own bandwidth.

    `components` are the term's parts of the fitted values, shape (n_responses, n_rows). In the
    methods, `active` numbers the responses whose search has not yet ended.
    """

    def __init__(self, scanner: TermScanner, x: Floats, components: Floats) -> None:
        self.scanner = scanner
        self.x = x
        self.weighted = x * scanner.weights
        self.components = components
        self.bandwidths, self.traces = np.zeros(len(components)), np.ones(len(components))
        # A place's fitted component is its gain, x / sum(w x²), times its sum(w x r).
        self.radii, self.gains, self.sums = np.zeros((3, *components.shape))
        self.band = np.tile([0, len(x)], (len(x), 1))

    def _weigh(self, values: Floats, active: Integers) -> Floats:
        """Return the kernel-weighted sums of `values` around each place, for active responses."""
        scanner, order = self.scanner, active[self.bandwidths[active].argsort()]
        arguments = scanner.distances, self.band, self.radii, scanner.kernel_code, order, values
        scanner.map_blocks(
            lambda places: weighted_sums(*arguments, places.start, places.stop, self.sums)
        )
        return self.sums

    def set_bandwidths(self, bandwidths: Floats, active: Integers) -> None:
        """Set the active responses' bandwidths, and update their smoothers and traces."""
        changed = bandwidths != self.bandwidths[active]
        if not len(active := active[changed]):
            return
        scanner, self.bandwidths[active] = self.scanner, bandwidths[changed]
        self.radii[active] = scanner.radii(self.bandwidths[active])
        if scanner.kernel in COMPACT:
            find_band(scanner.distances, self.radii.max(axis=0) * TIE, self.band)
        squares = self._weigh(np.tile(self.x * self.weighted, (len(self.components), 1)), active)[
            active
        ]
        self.gains[active] = self.x / nan_if_singular(squares, 0.0)
        self.traces[active] = self.gains[active] @ self.weighted

    def update(self, residuals: Floats, active: Integers) -> Floats:
        """Smooth the partial residuals of some responses in place. Return their squared changes."""
        steps = self._weigh((residuals + self.components) * self.weighted, active)[active]
        steps = steps * self.gains[active] - self.components[active]
        self.components[active] += steps
        residuals[active] -= steps
        return np.vecdot(steps, steps)


class Backfit:
    """The state of the backfitting, which starts from the global regression."""

    def __init__(self, scanner: TermScanner, responses: Floats) -> None:
        z, root = scanner.z, np.sqrt(scanner.weights)
        centred = responses - responses.mean(axis=1, keepdims=True)
        slopes = np.linalg.lstsq(z * root[:, None], (centred * root).T)[0]
        self.scanner = scanner
        self.components = np.ascontiguousarray(slopes[:, :, None] * z.T[:, None])
        self.residuals = np.ascontiguousarray(centred - self.components.sum(axis=0))
        self.terms = [
            _Term(scanner, x, components)
            for x, components in zip(z.T, self.components, strict=True)
        ]

    def _scores(self, term: _Term, active: Integers, criterion: str) -> Floats:
        """Return one term's criterion, shape (n_active_responses, n_bandwidths)."""
        partials, rows = self.residuals[active] + term.components[active], self.scanner.counted
        errors, trace = self.scanner.errors(term.x, partials, criterion == "cv")
        # The other terms' parameters count too, or few rows would be fitted to the last digit.
        # Their sum overstates tr S, so it may not rule out the widest bandwidth.
        others = np.sum([each.traces[active] for each in self.terms], axis=0) - term.traces[active]
        others = np.fmin(others, rows - 2.5 - trace[-1])
        scores = getattr(Scores(errors, trace + others[:, None], errors, rows), criterion)
        scores[~np.isfinite(scores).any(axis=1), -1] = 0.0  # nothing can be judged: the widest
        return scores

    def search(self, given: dict[int, float], criterion: str | None, unit: str) -> list[Search]:
        """Search the bandwidths that are not given, until a whole round changes none of them."""
        scanner, active = self.scanner, np.arange(len(self.residuals))
        searches, grid = [Search() for _ in active], scanner.bandwidths
        criterion = criterion or "aicc"
        for position, bandwidth in given.items():
            self.terms[position].set_bandwidths(np.full(len(active), float(bandwidth)), active)
        for number in range(MOST_ROUNDS):
            before = self.components[:, active]
            label = Message("Backfitting, round {n}", n=number + 1)
            with stage(label, 1 - 0.7**number, 1 - 0.7 ** (number + 1)):
                for position, term in enumerate(self.terms):
                    advance()
                    if position not in given:
                        scores = self._scores(term, active, criterion)
                        term.set_bandwidths(grid[lowest(scores)], active)
                        if len(searches) == 1:  # nobody looks at the curves of a bootstrap
                            curve = Curve(criterion, grid, scores[0], scanner.counted, unit)
                            searches[0].curves[position] = curve
                    term.update(self.residuals, active)
                total = np.sum(self.components.sum(axis=0) ** 2 + self.residuals**2, axis=1)
                self._sweep(active, TOLERANCE**2 * total)
            rss = self.residuals[active] ** 2 @ scanner.weights
            changes = np.sqrt(
                np.sum((self.components[:, active] - before) ** 2, (0, 2)) / total[active]
            )
            criteria = aicc(rss, np.sum([t.traces[active] for t in self.terms], 0), scanner.counted)
            chosen = np.array([term.bandwidths[active] for term in self.terms]).T.tolist()
            for i, response in enumerate(active):
                searches[response].add(tuple(chosen[i]), rss[i], changes[i], criteria[i])
            if not len(active := active[[searches[i].outcome == "unfinished" for i in active]]):
                break
        return searches

    def _sweep(self, active: Integers, tolerances: Floats) -> None:
        """Backfit at fixed bandwidths until the changes are within tolerance, or for `SWEEPS`."""
        for _ in range(SWEEPS):
            changes = sum(term.update(self.residuals, active) for term in self.terms)
            if not len(active := active[~(changes < tolerances[active])]):
                break
