"""Which districts border on which, for Moran's I and the spatial models."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from engine.base.arrays import Flags, Integers
from engine.base.messages import Message, sentences
from engine.core.design import Design
from engine.data.dataset import Dataset
from engine.data.geometry.measures import GAP, touching_pairs
from engine.spatial.distance import Places, nearest_pairs

CORNER = 8  # in units of `GAP`: a shorter contact may be only a corner
NEAREST = 6  # neighbours of a point
MOST_ISLANDS = 0.5  # with a larger share of islands, borders do not say who is a neighbour

_borders: WeakKeyDictionary[Dataset, Integers] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Row-standardised weights, and a sentence on how they were found."""

    weights: sparse.csr_array
    description: str


def _bordering(data: Dataset) -> Integers:
    """Return the pairs of drawn districts that touch, overlap or nearly touch."""
    if data not in _borders:
        _borders[data] = touching_pairs(data.districts.geometry.to_numpy())
    return _borders[data]


def _nearest(places: Places, ids: pd.Index, rows: Integers, number: int) -> Integers:
    """Return each of `rows` paired with its `number` nearest other places and any that tie."""
    first, second = nearest_pairs(places, ids, places.cartesian[rows], number + 1)
    return np.array([rows[first], second])[:, rows[first] != second]


def borders_among(data: Dataset, ids: pd.Index, rook: bool = False) -> Integers:
    """Return the pairs of some districts that share a border or, unless `rook`, a corner."""
    position = np.full(len(data.districts), -1)
    position[data.districts.index.get_indexer(ids)] = np.arange(len(ids))
    drawn = _bordering(data)
    drawn = drawn[:, (position[drawn] >= 0).all(axis=0)]
    if rook:
        drawn = drawn[:, drawn[0] < drawn[1]]
        drawn = drawn[:, _share_an_edge(*data.districts.geometry.to_numpy()[drawn])]
        drawn = np.hstack([drawn, drawn[::-1]])
    return position[drawn]


def _share_an_edge(first: np.ndarray, second: np.ndarray) -> Flags:
    """Say which pairs of shapes share a border, even a short or gapped one, and not a corner."""
    shared = shapely.relate_pattern(first, second, "****1****")
    first, second = first[~shared], second[~shared]
    gaps = GAP * np.sqrt(np.minimum(shapely.area(first), shapely.area(second)))
    near = shapely.buffer(shapely.simplify(second, gaps / 4), 1.5 * gaps, quad_segs=2)
    shared[~shared] = (
        shapely.length(shapely.intersection(shapely.boundary(first), near)) > CORNER * gaps
    )
    return shared


def row_standardised(pairs: Integers, shape: tuple[int, int]) -> sparse.csr_array:
    """Return the weights that take the mean over each row's neighbours."""
    shares = 1 / np.bincount(pairs[0], minlength=shape[0])[pairs[0]]
    return sparse.csr_array((shares, tuple(pairs)), shape=shape)


def nearest_neighbours(places: Places, ids: pd.Index, number: int) -> Neighbours:
    """Return the weights that make each place's `number` nearest places its neighbours."""
    number = min(number, (size := len(places)) - 1)
    pairs = _nearest(places, ids, np.arange(size), number)
    description = Message("Each place's neighbours are the {count} nearest.", count=number)
    if pairs.shape[1] > number * size:
        description = sentences(description, Message("Places that tie with the last count too."))
    return Neighbours(row_standardised(pairs, (size, size)), description)


def island_share(borders: Integers, size: int) -> float:
    """Return the share of `size` districts that border on no other."""
    return 1 - len(np.unique(borders[0])) / size


def contiguous_neighbours(
    borders: Integers, places: Places, ids: pd.Index, names: np.ndarray, rook: bool = False
) -> Neighbours:
    """Return the neighbours by their borders. An island is joined to its nearest district."""
    description = Message("Neighbours share a border or a corner, allowing for small gaps.")
    if rook:
        description = Message("Neighbours share more than a corner, allowing for small gaps.")
    if len(islands := np.setdiff1d(np.arange(len(places)), borders[0])):
        bridges = _nearest(places, ids, islands, 1)
        borders = np.unique(np.hstack([borders, bridges, bridges[::-1]]), axis=1)
        joined = Message("Joined to the nearest, for lack of any: {n:districts}.", n=names[islands])
        description = sentences(description, joined)
    return Neighbours(row_standardised(borders, (len(places),) * 2), description)


def find_neighbours(data: Dataset, ids: pd.Index, places: Places) -> Neighbours:
    """Return the neighbours among some districts: by their borders, or without any the nearest."""
    drawn = data.districts.index.get_indexer(ids)
    if len(ids) == 1:
        return Neighbours(sparse.csr_array((1, 1)), "")
    if not shapely.area(data.districts.geometry.to_numpy()[drawn]).all():
        return nearest_neighbours(places, ids, NEAREST)
    if island_share(borders := borders_among(data, ids), len(ids)) > MOST_ISLANDS:
        return nearest_neighbours(places, ids, NEAREST)
    names = data.districts["name"].to_numpy()[drawn]
    return contiguous_neighbours(borders, places, ids, names)


def neighbours_of(data: Dataset, design: Design) -> Neighbours:
    """Return the neighbours of a model's rows; in a panel, those of the same period."""
    ids = design.index.get_level_values(0)
    if (times := design.places.times) is None:
        return find_neighbours(data, ids, design.places)
    periods = [np.flatnonzero(times == time) for time in np.unique(times)]
    parts = [find_neighbours(data, ids[rows], design.places.take(rows)) for rows in periods]
    back = np.argsort(np.concatenate(periods))
    weights = sparse.csr_array(sparse.block_diag([part.weights for part in parts]))
    return Neighbours(weights[back][:, back], parts[-1].description)
