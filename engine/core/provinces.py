"""The larger areas that districts belong to, such as provinces or states.

A province shifts all its districts alike, up to a sharp border. No model of smooth or neighbouring
errors captures that, and the jumps at the borders pass for slopes that vary.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from engine.base.arrays import Integers
from engine.core.design import Design
from engine.core.groupings import groupings, may_name_provinces, usable_groupings
from engine.core.neighbours import find_neighbours
from engine.data.dataset import Dataset

FEWEST_DISTRICTS = 50  # fewer are usually one province
SMALLEST_MEAN = 4  # districts in a province
LEAST_ASSORTATIVITY = 0.5  # 1 if no border is crossed, and 0 for groups drawn at random
MOST_PIECES = 3  # per province: the classes of a variable also adjoin, but in many patches


@dataclass(frozen=True, eq=False)
class Provinces:
    """Each row's province, numbered from zero, and the column that tells it."""

    numbers: Integers
    column: str

    @property
    def count(self) -> int:
        """The number of provinces."""
        return int(self.numbers.max()) + 1


def find_provinces(
    data: Dataset, design: Design, weights: sparse.csr_array, choice: str = "auto"
) -> Provinces | None:
    """Return the provinces of a design's rows. `choice` is "auto", "none" or a column."""
    if choice == "none":
        return None
    labels = data.panel_index if design.index.nlevels > 1 else data.frame.index
    rows = labels.get_indexer(design.index)
    if choice == "auto":
        return _guess(data, rows, weights, max(1, len(design.periods)))
    if choice not in data.frame:  # a project whose files no longer read as they did
        return None
    options = [
        Provinces(numbers, choice) for numbers in usable_groupings(data.frame[choice].iloc[rows])
    ]
    return max(options, key=lambda option: _modularity(option, weights)[0], default=None)


def likely_provinces(data: Dataset) -> Provinces | None:
    """Return the provinces that `provinces="auto"` finds among the districts of one period."""
    if len(data.frame) < FEWEST_DISTRICTS:
        return None
    weights = find_neighbours(data, data.frame.index, data.places).weights
    return _guess(data, np.arange(len(data.frame)), weights, periods=1)


def _modularity(provinces: Provinces, weights: sparse.csr_array) -> tuple[float, float]:
    """Return the modularity (Newman 2003), and what it would be if no link crossed a border."""
    first, second = provinces.numbers[np.array(weights.nonzero())]
    by_chance = np.sum((np.bincount(first) / len(first)) ** 2)
    return float(np.mean(first == second) - by_chance), float(1 - by_chance)


def _candidates(data: Dataset, rows: Integers) -> Iterable[Provinces]:
    """Yield every grouping of `rows` by a column of names or codes."""
    for name in data.frame:
        if may_name_provinces(data, name):
            yield from (
                Provinces(numbers, name) for numbers in groupings(data.frame[name].iloc[rows])
            )


def _guess(
    data: Dataset, rows: Integers, weights: sparse.csr_array, periods: int
) -> Provinces | None:
    """Return the grouping that best follows the map, by modularity, if any does."""
    if (districts := data.frame.index[rows].nunique()) < FEWEST_DISTRICTS:
        return None
    links, best, highest = np.array(weights.nonzero()), None, 0.0
    for candidate in _candidates(data, rows):
        modularity, ceiling = _modularity(candidate, weights)
        if modularity <= max(highest, LEAST_ASSORTATIVITY * ceiling):
            continue
        first, second = candidate.numbers[links]
        inside = sparse.csr_array((first == second, tuple(links)), shape=weights.shape)
        inside.eliminate_zeros()
        # Links stay within a period, so each period has its own pieces.
        pieces = connected_components(inside, directed=False)[0] / periods
        if pieces / MOST_PIECES <= candidate.count <= districts / SMALLEST_MEAN:
            best, highest = candidate, modularity
    return best
