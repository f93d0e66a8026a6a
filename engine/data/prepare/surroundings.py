"""What a formula can ask beyond a row's own cells: its area, its past and its neighbours."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from engine.base.arrays import Floats, Integers
from engine.base.messages import InputError
from engine.data.dataset import period_order
from engine.data.geometry import measures, reference
from engine.data.geometry.places import Outlines

NEAREST = 6  # neighbours of a point


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The district and any period of each row. Shapes are found only if a formula needs them."""

    ids: pd.Index
    periods: pd.Series | None
    find_outlines: Callable[[], Outlines]

    @cached_property
    def _outlines(self) -> Outlines:
        """The shapes of the rows' districts, in longitude and latitude if the system is known."""
        found = self.find_outlines()
        shapes = found.shapes.reindex(self.ids.unique()).dropna()
        if found.crs is None or found.crs == reference.DEGREES:
            return Outlines(shapes, found.crs)
        in_degrees = reference.shapes_in_degrees(shapes.to_numpy(), found.crs)
        return Outlines(pd.Series(in_degrees, shapes.index), reference.DEGREES)

    @cached_property
    def _districts(self) -> Integers:
        """The position of each row's district among the shapes, or -1 if it has none."""
        return self._outlines.shapes.index.get_indexer(self.ids)

    @cached_property
    def _times(self) -> Integers:
        """The position of each row's period among all periods, in order."""
        if self.periods is None:
            return np.zeros(len(self.ids), dtype=int)
        order = sorted(self.periods.unique().tolist(), key=period_order)
        return pd.Index(order).get_indexer(self.periods)

    @property
    def _has_polygons(self) -> bool:
        return bool((shapely.get_dimensions(self._outlines.shapes.to_numpy()) == 2).any())

    @cached_property
    def areas(self) -> Floats:
        """The area of each row's district, in square kilometres."""
        if not self._has_polygons:
            raise InputError("Points have no area. Add boundaries, or use a column of areas.")
        if self._outlines.crs is None:
            raise InputError(
                "The boundaries have no coordinate system, so their areas are unknown. Give their "
                "coordinate system (`crs`), or use a column of areas."
            )
        return measures.areas_km2(self._outlines.shapes.to_numpy())[self._districts]

    def previous(self, values: Floats) -> Floats:
        """Return each district's value in the period before, or NaN if it has no row there."""
        if not self._times.any():
            raise InputError(
                "`lag` needs several periods, and the data have one. If each year has a column of "
                "its own, name that column instead."
            )
        # The stride leaves a free number before each district's first period.
        keys = pd.factorize(self.ids)[0] * (self._times.max() + 2) + self._times
        return pd.Series(values, keys).reindex(keys - 1).to_numpy()

    @cached_property
    def _adjacency(self) -> sparse.csr_array:
        """Which districts are neighbours: those that touch or, failing that, the nearest."""
        shapes = self._outlines.shapes.to_numpy()
        xy = shapely.get_coordinates(shapely.centroid(shapes))
        crs = self._outlines.crs
        points = reference.as_places(xy, crs, spherical=crs is not None).cartesian
        rows = np.arange(len(shapes))
        if self._has_polygons:
            pairs = measures.touching_pairs(shapes)
            islands = np.setdiff1d(rows, pairs[0])
            pairs = np.hstack([pairs, measures.nearest_pairs(points, islands, 1)])
        else:
            pairs = measures.nearest_pairs(points, rows, NEAREST)
        return sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(shapes),) * 2)

    def neighbours_mean(self, values: Floats) -> Floats:
        """Return the mean over each row's neighbours that have a value in the same period."""
        placed = self._districts >= 0
        cells = self._districts[placed], self._times[placed]
        table = np.full((self._adjacency.shape[0], self._times.max() + 1), np.nan)
        table[cells] = values[placed]
        is_known = ~np.isnan(table)
        means = (self._adjacency @ np.where(is_known, table, 0)) / (self._adjacency @ is_known)
        result = np.full(len(values), np.nan)
        result[placed] = means[cells]
        return result
