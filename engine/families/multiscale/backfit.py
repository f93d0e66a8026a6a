"""Choose each term's bandwidth by backfitting (Fotheringham, Yang and Kang 2017)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from engine.base.arrays import Floats
from engine.base.messages import Message
from engine.base.work import on_threads, stage
from engine.core.design import Design
from engine.spatial.bandwidth.scan import BandwidthGrid, Regression
from engine.spatial.bandwidth.scores import Scores
from engine.spatial.bandwidth.search import Curve
from engine.spatial.compiled.solver import RANK_TOLERANCE, Solver
from engine.spatial.distance import Distances
from engine.spatial.kernels import Kernel, Weighting

MOST_ROUNDS = 40
SWEEPS = 8  # at held bandwidths after each round of searches; they cost far less than a search
TOLERANCE = 1e-5
SINGLE_FROM = 1000  # rows from which the n x n matrices are held in single precision


def precision_for(rows: int) -> type:
    """Return the type of the n x n matrices. Single precision halves their time and memory."""
    return np.float32 if rows >= SINGLE_FROM else np.float64


def term_smoother(
    x: Floats, kernel: Weighting, distances: Distances, precision: type = float
) -> Floats:
    """Return the map from a partial residual to one term's coefficients: places by data rows."""
    smoother: Floats = np.empty((len(distances.at), len(x)), precision)
    squared, ones, rounded = x * x, np.ones(len(x)), x.astype(smoother.dtype)

    def fill(block: slice) -> None:
        weights = kernel.weights(distances, block)
        squares, mass = weights @ squared, weights @ ones
        squares[~(squares > RANK_TOLERANCE * (squares + mass))] = np.nan
        np.multiply(weights, 1 / squares[:, None], out=smoother[block])
        smoother[block] *= rounded

    with stage("", 0.0, 0.0):  # too small a part of its callers' work to move the bar
        on_threads(fill, distances.blocks)
    return smoother


@dataclass
class Search:
    """The rounds of a backfitting search, and how it ended."""

    curves: dict[int, Curve] = field(default_factory=dict)
    bandwidths: list[tuple[float, ...]] = field(default_factory=list)
    rss: list[float] = field(default_factory=list)
    changes: list[float] = field(default_factory=list)
    criteria: list[float] = field(default_factory=list)
    outcome: str = "unfinished"  # or "converged", or "cycling"


class Backfit:
    """The state of the backfitting, which starts from the global regression."""

    def __init__(self, design: Design, grid: BandwidthGrid) -> None:
        z, y, root = Solver(design.x).z, design.y - design.y.mean(), np.sqrt(design.weights)
        self.design, self.z, self.grid = design, z, grid
        self.solvers = [Solver(x[:, None]) for x in z.T]
        self.parts = z.T * np.linalg.lstsq(z * root[:, None], y * root)[0][:, None]
        self.residuals = y - self.parts.sum(axis=0)
        self.smoothers: list[Floats] = [np.empty(0)] * z.shape[1]
        self.bandwidths = [0.0] * z.shape[1]
        self.traces = np.ones(z.shape[1])

    def set_bandwidth(self, term: int, bandwidth: float) -> None:
        """Give one term a bandwidth."""
        if bandwidth != self.bandwidths[term]:
            kernel, x = Kernel(self.grid.kernel, self.grid.adaptive, bandwidth), self.z[:, term]
            self.smoothers[term] = np.empty(0)  # let the old one go before making the new
            self.smoothers[term] = term_smoother(
                x, self.design.reweighted(kernel), self.grid.distances, precision_for(len(x))
            )
            self.bandwidths[term] = bandwidth
            self.traces[term] = x @ self.smoothers[term].diagonal()

    def _update(self, term: int) -> float:
        partial, smoother = self.residuals + self.parts[term], self.smoothers[term]
        part = self.z[:, term] * (smoother @ partial.astype(smoother.dtype))
        change = float(np.sum((part - self.parts[term]) ** 2))
        self.parts[term], self.residuals = part, partial - part
        return change

    def _curve(self, term: int, criterion: str, unit: str) -> Curve:
        partial = self.residuals + self.parts[term]
        scores = self.grid.score(Regression(self.solvers[term], partial, self.design.row_weights))
        # The other terms' parameters count too, or few rows would be fitted to the last digit.
        # Their sum overstates tr S, so it may not rule out the widest bandwidth.
        others = min(self.traces.sum() - self.traces[term], scores.rows - 2.5 - scores.trace[-1])
        values = getattr(replace(scores, trace=scores.trace + others), criterion)
        if not np.isfinite(values).any():
            values = np.append(values[:-1], 0.0)  # nothing can be judged, so take the widest
        return Curve(criterion, self.grid.bandwidths, values, scores.rows, unit)

    def search(self, terms: Sequence[int], criterion: str, unit: str) -> Search:
        """Search the bandwidths of `terms` until a whole round changes none of them."""
        search, size = Search(), len(self.parts)
        for number in range(MOST_ROUNDS):
            before = self.parts.copy()
            with stage(
                Message("Backfitting, round {n}", n=number + 1),
                1 - 0.7**number,
                1 - 0.7 ** (number + 1),
            ):
                for term in range(size):
                    if term in terms:
                        search.curves[term] = self._curve(term, criterion, unit)
                        self.set_bandwidth(term, search.curves[term].best)
                    self._update(term)
                total = float(np.sum(self.parts.sum(axis=0) ** 2) + np.sum(self.residuals**2))
                for _ in range(SWEEPS):
                    if sum(map(self._update, range(size))) < TOLERANCE**2 * total:
                        break
            chosen, rss = tuple(self.bandwidths), self.design.weights @ self.residuals**2
            seen = chosen in search.bandwidths
            search.bandwidths.append(chosen)
            search.rss.append(float(rss))
            search.changes.append(float(np.sqrt(np.sum((self.parts - before) ** 2) / total)))
            totals = np.array([[rss], [self.traces.sum()], [rss]])
            search.criteria.append(float(Scores.of(totals, self.design.counted).aicc[0]))
            if seen and chosen == search.bandwidths[-2]:
                search.outcome = "converged"
                break
            if search.bandwidths.count(chosen) > 2:
                search.outcome = "cycling"
                break
        if search.outcome != "converged":
            recent = np.array(search.criteria[-6:])
            best = search.bandwidths[-len(recent) :][int(recent.argmin())]
            for term, bandwidth in enumerate(best):
                self.set_bandwidth(term, bandwidth)
        return search
