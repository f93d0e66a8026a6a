"""The larger areas that districts belong to, such as provinces or states.

A province shifts all its districts alike, up to a sharp border. No model of smooth or neighbouring
errors holds that, and the jumps at the borders pass for slopes that vary.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from engine.base.arrays import Integers
from engine.core.design import Design
from engine.data.dataset import Dataset
from engine.data.tables.roles import as_text, is_code_name

FEWEST_DISTRICTS = 50  # fewer are usually one province
SMALLEST_MEAN = 4  # districts in a province
LEAST_ASSORTATIVITY = 0.5  # 1 if no border is crossed, and 0 for groups drawn at random
MOST_PIECES = 3  # to a province: classes of a figure cluster too, but in many patches
LONGEST_PREFIX = 8


@dataclass(frozen=True, eq=False)
class Provinces:
    """Each row's province, numbered from zero, and the column that tells it."""

    numbers: Integers
    column: str

    @property
    def count(self) -> int:
        """How many there are."""
        return int(self.numbers.max()) + 1


def _groupings(data: Dataset, design: Design) -> Iterator[Provinces]:
    """Yield the groups of each column of names or codes, and of the codes' first characters."""
    labels = data.panel_index if design.index.nlevels > 1 else data.frame.index
    rows, figures = labels.get_indexer(design.index), data.frame.select_dtypes(["number", "bool"])
    for name in data.frame:
        if name == data.time or (name in figures and not is_code_name(name)):
            continue
        numbers, values = pd.factorize(data.frame[name].iloc[rows], use_na_sentinel=False)
        yield Provinces(numbers, name)
        text = as_text(pd.Series(values))
        if text.str.contains("[0-9]").all() and not _is_serial(text):
            yield from (Provinces(groups[numbers], name) for groups in _by_prefix(text))


def _is_serial(codes: pd.Series) -> bool:
    """Tell a mere count, which may run along the map, from codes with room for each province."""
    numbers = codes.str.replace("[^0-9]", "", regex=True).str[-15:]
    return bool(np.ptp(pd.to_numeric(numbers).to_numpy()) < 2 * len(codes))


def _by_prefix(codes: pd.Series) -> Iterator[Integers]:
    # A code that was stored as a number has lost its leading zero: 1001 beside 13001.
    codes = codes.str.zfill(codes.str.len().max()) if codes.str.isdigit().all() else codes
    for length in range(1, min(LONGEST_PREFIX + 1, codes.str.len().max())):
        yield pd.factorize(codes.str[:length])[0]


def find_provinces(
    data: Dataset, design: Design, weights: sparse.csr_array, choice: str = "auto"
) -> Provinces | None:
    """Return the grouping that best follows the map, by modularity (Newman 2003), if any does."""
    if choice == "none" or (districts := len(design.places.sites)) < FEWEST_DISTRICTS:
        return None
    links, best, highest = np.array(weights.nonzero()), None, 0.0
    periods = max(1, len(design.periods))  # links stay within a period, so each has its own pieces
    for one in _groupings(data, design):
        first, second = one.numbers[links]
        by_chance = np.sum((np.bincount(first) / len(first)) ** 2)
        modularity = np.mean(first == second) - by_chance
        if modularity <= max(highest, LEAST_ASSORTATIVITY * (1 - by_chance)):
            continue
        inside = sparse.csr_array((first == second, tuple(links)), shape=weights.shape)
        inside.eliminate_zeros()
        pieces = connected_components(inside, directed=False)[0] / periods
        if pieces / MOST_PIECES <= one.count <= districts / SMALLEST_MEAN:
            best, highest = one, modularity
    return best
