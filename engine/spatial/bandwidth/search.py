"""Find the bandwidth with the lowest criterion.

The curve has many local minima, so golden section is not used. Small problems try every
number of neighbours; others scan a grid and refine around its best local minima.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats, Integers
from engine.base.work import stage
from engine.spatial.distance import Distances, Places
from engine.spatial.kernels import COMPACT

CRITERIA = {"aicc": "AICc", "cv": "cross-validation"}
CHI_SQUARED_95 = 3.841


@dataclass(frozen=True)
class SearchPlan:
    """How many bandwidths a search can afford to try."""

    every_up_to: int  # rows up to which every number of neighbours is tried
    grid: int  # bandwidths in the first grid
    dips: int  # how many of the grid's local minima are refined
    zoom: int  # bandwidths tried per local minimum and round
    precision: float = 3e-4  # the relative gap between bandwidths at which refining stops


SCANNED = SearchPlan(every_up_to=1000, grid=600, dips=3, zoom=64)
REFITTED = SearchPlan(every_up_to=300, grid=16, dips=1, zoom=4)
COSTLY = SearchPlan(every_up_to=12, grid=9, dips=1, zoom=2, precision=0.04)


def lowest(scores: Floats) -> Integers:
    """Return the position of the lowest score along the last axis; of equal ones, the last."""
    least = scores.min(axis=-1, keepdims=True)
    return scores.shape[-1] - 1 - np.argmax(scores[..., ::-1] <= least + 1e-12 * abs(least), -1)


@dataclass(frozen=True, eq=False)
class Curve:
    """Every bandwidth that a search tried, in rising order, with its score."""

    criterion: str
    bandwidths: Floats
    scores: Floats  # infinite where inadmissible
    rows: int
    unit: str

    @property
    def found(self) -> bool:
        """Whether any bandwidth was admissible."""
        return bool(np.isfinite(self.scores).any())

    @property
    def best(self) -> float:
        """The bandwidth with the lowest score; of equal ones, the widest."""
        return float(self.bandwidths[lowest(self.scores)])

    @property
    def smallest(self) -> float:
        """The smallest admissible bandwidth."""
        return float(self.bandwidths[np.isfinite(self.scores)][0])

    @property
    def end(self) -> str | None:
        """'upper' or 'lower' if the best bandwidth lies at that end of the range."""
        if self.best == self.bandwidths[-1]:
            return "upper"
        return "lower" if self.best == self.smallest else None

    def interval(self) -> tuple[float, float]:
        """Return the range of bandwidths within 3.84 of the best, on the deviance scale."""
        deviance = self.rows * np.log(self.scores) if self.criterion == "cv" else self.scores
        close = self.bandwidths[deviance <= deviance.min() + CHI_SQUARED_95]
        return float(close[0]), float(close[-1])


def plan_for(kernel: str) -> SearchPlan:
    """Return the plan for a plain local regression: running sums make bandwidths nearly free."""
    return SCANNED if kernel in COMPACT else REFITTED


def neighbour_distances(places: Places, neighbours: int) -> Floats:
    """Return each distinct place's distance to its k-th nearest other one."""
    from scipy.spatial import KDTree

    points = np.unique(places.cartesian, axis=0)
    return KDTree(points).query(points, [min(neighbours + 1, len(points))])[0][:, 0]


def first_grid(places: Places, kernel: str, adaptive: bool, plan: SearchPlan) -> Floats:
    """Return the bandwidths that a search starts from. Their range comes from the data."""
    rows = len(places.sites)
    if adaptive:
        if rows <= plan.every_up_to:
            return np.arange(2.0, rows + 1)
        return np.unique(np.geomspace(2, rows, plan.grid).round())
    if kernel == "boxcar" and plan is SCANNED and rows <= REFITTED.every_up_to:
        # A boxcar's score is a step function: try the middle of every step.
        distances = Distances(places)
        steps = np.unique(np.concatenate([distances.block(b) for b in distances.blocks]))
        middles = ((steps[1:] + steps[:-1]) / 2)[np.diff(steps) > 1e-7 * steps[1:]]
        return np.append(middles, 2 * places.extent())
    spacing = float(np.median(neighbour_distances(places, 1)))
    size = 3 * plan.grid if plan is REFITTED and rows <= plan.every_up_to else plan.grid
    return np.geomspace(spacing / 4, 2 * places.extent(), size)


def coarse_grid(places: Places, kernel: str, adaptive: bool, size: int) -> Floats:
    """Return about `size` bandwidths, or a fine grid if the kernel is cheap to scan."""
    if kernel in COMPACT:
        return first_grid(places, kernel, adaptive, SCANNED)
    return first_grid(places, kernel, adaptive, SearchPlan(size if adaptive else 0, size, 0, 0))


def _refinements(curve: Curve, plan: SearchPlan) -> Floats:
    """Return untried bandwidths on both sides of the curve's lowest local minima."""
    padded = np.concatenate([[np.inf], curve.scores, [np.inf]])
    is_dip = np.isfinite(curve.scores) & (curve.scores <= padded[:-2]) & (curve.scores < padded[2:])
    dips = np.flatnonzero(is_dip)
    wanted, steps = [np.empty(0)], np.arange(1, plan.zoom // 2 + 1) / (plan.zoom // 2 + 1)
    for dip in dips[np.argsort(curve.scores[dips], kind="stable")][: plan.dips]:
        for side in (dip - 1, dip + 1):
            if not 0 <= side < len(curve.bandwidths):
                continue
            here, there = curve.bandwidths[dip], curve.bandwidths[side]
            if abs(there - here) > plan.precision * here:
                wanted.append(here * (there / here) ** steps)
    merged = np.concatenate(wanted)
    merged = merged.round() if curve.unit == "neighbours" else merged
    return np.array(sorted({*merged.tolist()} - {*curve.bandwidths.tolist()}))


def search(
    score: Callable[[Floats], Floats],
    grid: Floats,
    plan: SearchPlan,
    *,
    criterion: str,
    rows: int,
    unit: str,
) -> Curve:
    """Return every bandwidth tried in minimising `score`, with its score.

    The search starts from `grid`, and always gives `score` bandwidths in increasing order.
    """
    bandwidths = scores = np.empty(0)
    wanted, done = grid, 0.0
    while True:
        with stage("", done, done := (1 + done) / 2):
            scores = np.append(scores, score(wanted))
        bandwidths = np.append(bandwidths, wanted)
        order = np.argsort(bandwidths)
        curve = Curve(criterion, bandwidths[order], scores[order], rows, unit)
        wanted = _refinements(curve, plan)
        if not len(wanted):
            return curve
