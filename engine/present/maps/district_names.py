"""Write the districts' names on a printed map, so that no two of them touch."""

import textwrap

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from engine.base.arrays import Flags, Floats

MOST_NAMES = 2000
TYPE_SIZE, MARGIN = 5, 0.8  # points: the letters, and the clear space around a name
DISTANCES = (2, 8, 16)  # points between a small district and a name that stands beside it
# Diagonals come first, as they leave the places above and below to a district's neighbours.
DIRECTIONS = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0)])
SMALL_SHARE = 0.6  # a district with less than this share of its name's area is hidden by it
GRID = 9  # places tried along each side of a district


def _anchor(shape: shapely.Geometry) -> Floats:
    """Return the point of a district that lies farthest from its border."""
    if shape.area > 0:
        circle = shapely.maximum_inscribed_circle(shape, np.sqrt(shape.area) / 50)
        return shapely.get_coordinates(circle)[0]
    return shapely.get_coordinates(shapely.point_on_surface(shape))[0]


def _places_inside(shape: shapely.Geometry, anchor: Floats) -> Floats:
    """Return points spread over a district, from its anchor outwards, shape (n_points, 2)."""
    west, south, east, north = shape.bounds
    x, y = np.meshgrid(np.linspace(west, east, GRID), np.linspace(south, north, GRID))
    points = np.column_stack([x.ravel(), y.ravel()])[shapely.contains_xy(shape, x, y).ravel()]
    return np.vstack([anchor, points[np.argsort(np.hypot(*(points - anchor).T))]])


def _places_beside(shape: shapely.Geometry, half_size: Floats, pixels_per_point: float) -> Floats:
    """Return centres for a name around a district, the nearest first, shape (n_points, 2)."""
    low, high = np.reshape(shape.bounds, (2, 2))
    reaches = [(high - low) / 2 + half_size + gap * pixels_per_point for gap in DISTANCES]
    return np.vstack([(low + high) / 2 + DIRECTIONS * reach for reach in reaches])


def _are_clear(shapes: np.ndarray, obstacles: shapely.STRtree) -> Flags:
    """Say of each shape whether it misses every obstacle."""
    return ~np.isin(np.arange(len(shapes)), obstacles.query(shapes, "intersects")[0])


def write_names(axes: Axes, shapes: np.ndarray, names: list[str], colour: str) -> None:
    """Name the districts, the smallest first, and leave out a name that finds no free place.

    A district that its name would hide has the name beside it, with a line that points to it.
    """
    shapes = shapely.transform(shapes, axes.transData.transform)  # from here on, all is in pixels
    to_map, pixels_per_point = axes.transData.inverted().transform, axes.figure.dpi / 72
    # A district of several islands is named at the largest.
    shapes = np.array([max(shapely.get_parts(one), key=shapely.area) for one in shapes])
    order = np.argsort(shapely.area(shapes), kind="stable")[:MOST_NAMES]
    shapes = shapes[order]
    halo = [patheffects.withStroke(linewidth=1.4, foreground="white")]
    look: dict = {"size": TYPE_SIZE, "ha": "center", "va": "center", "path_effects": halo}
    wrapped = [textwrap.fill(names[row], 12, break_long_words=False) for row in order]
    texts = [axes.text(0, 0, name, color=colour, **look) for name in wrapped]
    sizes = np.array([text.get_window_extent().size for text in texts])
    half_sizes = sizes / 2 + MARGIN * pixels_per_point
    is_small = shapely.area(shapes) < SMALL_SHARE * sizes.prod(axis=1)
    districts, small_districts = shapely.STRtree(shapes), shapely.STRtree(shapes[is_small])
    page = shapely.box(*axes.bbox.extents)
    drawn: list[shapely.Geometry] = []  # the boxes of the names so far, and their lines
    for text, shape, half_size, small in zip(texts, shapes, half_sizes, is_small, strict=True):
        anchor = _anchor(shape)
        inside = _places_inside(shape, anchor)
        beside = _places_beside(shape, half_size, pixels_per_point)
        centres = np.vstack([beside, inside] if small else [inside, beside])
        low, high = centres - half_size, centres + half_size
        boxes = shapely.box(*low.T, *high.T)
        ends = np.stack(np.broadcast_arrays(anchor, np.clip(anchor, low, high)), axis=1)
        lines, taken = shapely.linestrings(ends), shapely.STRtree(drawn)
        is_inside = shapely.intersects_xy(shape, *centres.T)
        is_free = _are_clear(boxes, taken)
        is_free &= is_inside | (shapely.within(boxes, page) & _are_clear(lines, taken))
        is_offshore = _are_clear(boxes, districts)
        hides_no_small = _are_clear(boxes, small_districts)
        if small:
            preferences = [is_offshore, hides_no_small, is_inside]
        else:
            preferences = [is_inside & hides_no_small, is_offshore, is_inside, hides_no_small]
        choices = [place for wish in preferences for place in np.flatnonzero(is_free & wish)]
        if not choices:
            text.remove()
            continue
        best = choices[0]
        text.set_position(tuple(to_map(centres[best])))
        drawn.append(boxes[best])
        if not is_inside[best]:
            drawn.append(lines[best])
            dot: dict = {"marker": "o", "markevery": [0], "markersize": 0.6, "path_effects": halo}
            axes.add_artist(Line2D(*to_map(ends[best]).T, color=colour, linewidth=0.35, **dot))
