"""Which districts border on which, for Moran's I."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from engine.base.arrays import Integers
from engine.base.messages import Message, sentences
from engine.core.design import Design
from engine.data.dataset import Dataset
from engine.spatial.distance import Places

GAP = 0.002  # of the smaller district's width: hand-drawn borders seldom meet exactly
NEAREST = 6  # neighbours of a point

_borders: WeakKeyDictionary[Dataset, Integers] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Row-standardised weights, and a sentence on how they were found."""

    weights: sparse.csr_array
    description: str


def _bordering(data: Dataset) -> Integers:
    """Return the pairs of drawn districts that touch, overlap or nearly touch."""
    if data not in _borders:
        shapes = data.districts.geometry.to_numpy()
        gaps = GAP * np.sqrt(shapely.area(shapes))
        light = shapely.simplify(shapes, gaps / 4)
        first, second = shapely.STRtree(light).query(light, "dwithin", gaps)
        pairs = sparse.csr_array((first != second, (first, second)), shape=(len(shapes),) * 2)
        _borders[data] = np.array(pairs.multiply(pairs.T).nonzero())
    return _borders[data]


def _nearest(places: Places, rows: Integers, number: int) -> Integers:
    from scipy.spatial import KDTree

    found = KDTree(places.cartesian).query(places.cartesian[rows], number + 1)[1]
    # With several rows on one point, a row is not always the first of its own neighbours.
    others = np.argsort(found == rows[:, None], axis=1, kind="stable")[:, :number]
    return np.array([rows.repeat(number), np.take_along_axis(found, others, 1).ravel()])


def find_neighbours(data: Dataset, ids: pd.Index, places: Places) -> Neighbours:
    """Return the neighbours among some districts. An island is joined to its nearest district."""
    size, drawn = len(ids), data.districts.index.get_indexer(ids)
    if size == 1:
        return Neighbours(sparse.csr_array((1, 1)), "")
    if not shapely.area(data.districts.geometry.to_numpy()[drawn]).all():
        number = min(NEAREST, size - 1)
        pairs = _nearest(places, np.arange(size), number)
        description = Message("Each place's neighbours are the {count} nearest.", count=number)
    else:
        position = np.full(len(data.districts), -1)
        position[drawn] = np.arange(size)
        pairs = position[_bordering(data)]
        pairs = pairs[:, (pairs >= 0).all(axis=0)]
        description = Message("Neighbours share a border or a corner, allowing for small gaps.")
        if len(islands := np.setdiff1d(np.arange(size), pairs[0])):
            bridges = _nearest(places, islands, 1)
            pairs = np.unique(np.hstack([pairs, bridges, bridges[::-1]]), axis=1)
            names = data.districts["name"].to_numpy()[drawn[islands]]
            joined = Message("Joined to the nearest, for lack of any: {n:districts}.", n=names)
            description = sentences(description, joined)
    shares = 1 / np.bincount(pairs[0], minlength=size)[pairs[0]]
    return Neighbours(sparse.csr_array((shares, tuple(pairs)), shape=(size, size)), description)


def neighbours_of(data: Dataset, design: Design) -> Neighbours:
    """Return the neighbours of a model's rows; in a panel, those of the same period."""
    ids = design.index.get_level_values(0)
    times = np.zeros(len(design)) if design.places.times is None else design.places.times
    periods = [np.flatnonzero(times == time) for time in np.unique(times)]
    parts = [find_neighbours(data, ids[rows], design.places.take(rows)) for rows in periods]
    back = np.argsort(np.concatenate(periods))
    weights = sparse.csr_array(sparse.block_diag([part.weights for part in parts]))
    return Neighbours(weights[back][:, back], parts[-1].description)
