"""Project the districts onto a flat page, for printing."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from matplotlib.path import Path

from engine.base.arrays import Floats
from engine.data.dataset import Dataset
from engine.present.maps.shapes import PRINT_VERTICES, simplified
from engine.present.print_files import Printer


@dataclass(frozen=True, eq=False)
class ProjectedDistricts:
    """The districts projected for print: in km with north up, if they have a coordinate system."""

    shapes: np.ndarray
    outlines: list[Path | None]  # None for a point
    bounds: Floats
    unit: str
    is_on_earth: bool
    last: dict[Hashable, Printer] = field(default_factory=dict)  # the picture last laid out on them


_projections: WeakKeyDictionary[Dataset, ProjectedDistricts] = WeakKeyDictionary()


def _outline(shape: shapely.Geometry) -> Path | None:
    """Return a polygon's rings as one matplotlib path, or None for a point."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    paths = [Path(shapely.get_coordinates(ring), closed=True) for ring in rings]
    return Path.make_compound_path(*paths) if paths else None


def projected(data: Dataset) -> ProjectedDistricts:
    """Return the districts in an equal-area projection, simplified for print and cached."""
    if data not in _projections:
        geometry, is_on_earth = data.districts.geometry, data.districts.crs is not None
        if is_on_earth:
            west, south, east, north = geometry.total_bounds
            projection = "laea" if east - west < 150 else "eqearth"
            centre = f"+lon_0={(west + east) / 2} +lat_0={(south + north) / 2}"
            geometry = geometry.to_crs(f"+proj={projection} {centre} +datum=WGS84 +units=km")
        shapes = simplified(geometry.to_numpy(), PRINT_VERTICES)
        outlines = [_outline(shape) for shape in shapes]
        unit = "km" if is_on_earth else "units"
        _projections[data] = ProjectedDistricts(
            shapes, outlines, geometry.total_bounds, unit, is_on_earth
        )
    return _projections[data]
