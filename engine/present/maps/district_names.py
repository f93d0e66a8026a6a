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
DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
GRID = 9  # places tried along each side of a district


def _anchor(shape: shapely.Geometry) -> Floats:
    """Return the point of a district that lies farthest from its border."""
    if shape.area > 0:
        largest = max(shapely.get_parts(shape), key=shapely.area)
        circle = shapely.maximum_inscribed_circle(largest, np.sqrt(largest.area) / 50)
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


def _are_clear(boxes: Floats, obstacles: Floats) -> Flags:
    """Say of each box whether it misses every obstacle. Both are rows of x0, y0, x1 and y1."""
    starts_before_end = (boxes[:, None, :2] < obstacles[:, 2:]).all(axis=2)
    ends_after_start = (boxes[:, None, 2:] > obstacles[:, :2]).all(axis=2)
    return ~(starts_before_end & ends_after_start).any(axis=1)


def write_names(axes: Axes, shapes: np.ndarray, names: list[str], colour: str) -> None:
    """Name the districts, the smallest first, and leave out a name that finds no free place.

    A district that its name would hide has the name beside it, with a line that points to it.
    """
    shapes = shapely.transform(shapes, axes.transData.transform)  # from here on, all is in pixels
    to_map, pixels_per_point = axes.transData.inverted().transform, axes.figure.dpi / 72
    order = np.argsort(shapely.area(shapes), kind="stable")[:MOST_NAMES]
    shapes = shapes[order]
    halo = [patheffects.withStroke(linewidth=1.4, foreground="white")]
    look: dict = {"size": TYPE_SIZE, "ha": "center", "va": "center", "path_effects": halo}
    lines = [textwrap.fill(names[row], 12, break_long_words=False) for row in order]
    texts = [axes.text(0, 0, name, color=colour, **look) for name in lines]
    sizes = np.array([text.get_window_extent().size for text in texts])
    half_sizes = sizes / 2 + MARGIN * pixels_per_point
    is_small = shapely.area(shapes) < sizes.prod(axis=1)
    small_districts, written = shapely.bounds(shapes[is_small]), np.empty((0, 4))
    frame = shapely.box(*axes.bbox.extents)
    for text, shape, half_size, small in zip(texts, shapes, half_sizes, is_small, strict=True):
        anchor = _anchor(shape)
        inside, beside = (
            _places_inside(shape, anchor),
            _places_beside(shape, half_size, pixels_per_point),
        )
        centres = np.vstack([beside, inside] if small else [inside, beside])
        boxes = np.hstack([centres - half_size, centres + half_size])
        is_free = _are_clear(boxes, written) & shapely.within(shapely.box(*boxes.T), frame)
        if not is_free.any():
            text.remove()
            continue
        hides_nothing = is_free & _are_clear(boxes, small_districts)
        if small and not hides_nothing.any():  # on a crowded map, a line would be hard to follow
            hides_nothing = is_free & shapely.intersects_xy(shape, *centres.T)
        best = np.argmax(hides_nothing if hides_nothing.any() else is_free)
        text.set_position(tuple(to_map(centres[best])))
        written = np.vstack([written, boxes[best]])
        if not shapely.intersects_xy(shape, *centres[best]):
            ends = to_map([anchor, np.clip(anchor, boxes[best, :2], boxes[best, 2:])])
            dot: dict = {"marker": "o", "markevery": [0], "markersize": 0.6}
            axes.add_artist(Line2D(*ends.T, color=colour, linewidth=0.35, **dot))
