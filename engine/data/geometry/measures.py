"""The areas of districts, and which of them touch or lie nearest."""

import numpy as np
import shapely
from pyproj import Proj

from engine.base.arrays import Floats, Integers

GAP = 0.002  # of the smaller district's width: hand-drawn borders seldom meet exactly
TIE = 1e-9  # distances that differ by less than this share are equal


def areas_km2(shapes: np.ndarray) -> Floats:
    """Return the areas on the WGS 84 ellipsoid of shapes in longitude and latitude."""
    equal_area = Proj("+proj=cea +ellps=WGS84 +over +units=km")
    return shapely.area(shapely.transform(shapes, lambda xy: np.column_stack(equal_area(*xy.T))))


def touching_pairs(shapes: np.ndarray) -> Integers:
    """Return the pairs of shapes that touch, overlap or nearly touch, shape (2, n_pairs)."""
    gaps = GAP * np.sqrt(shapely.area(shapes))
    light = shapely.simplify(shapes, gaps / 4)
    reach = shapely.box(*(shapely.bounds(light) + gaps[:, None] * [-1, -1, 1, 1]).T)
    pairs = shapely.STRtree(light).query(reach)
    pairs = pairs[:, pairs[0] < pairs[1]]  # each distance is measured once
    shapely.prepare(light)
    pairs = pairs[:, shapely.dwithin(*light[pairs], gaps[pairs].min(axis=0))]
    pairs = np.hstack([pairs, pairs[::-1]])
    return pairs[:, np.lexsort(pairs[::-1])]


def nearest_pairs(points: Floats, rows: Integers, number: int) -> Integers:
    """Pair each of `rows` with its `number` nearest points and any that tie with the last."""
    from scipy.spatial import KDTree

    if not len(rows):
        return np.empty((2, 0), dtype=int)
    tree = KDTree(points)
    radii = tree.query(points[rows], [min(number + 1, len(points))])[0][:, 0]
    found = tree.query_ball_point(points[rows], radii * (1 + TIE))
    pairs = np.array([rows.repeat([len(one) for one in found]), np.concatenate(found)])
    return pairs[:, pairs[0] != pairs[1]]
