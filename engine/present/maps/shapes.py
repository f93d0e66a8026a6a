"""Simplify the boundaries for drawing. Models always use the full ones."""

import numpy as np
import shapely

from engine.data.dataset import Dataset

SCREEN_VERTICES = 50_000
PRINT_VERTICES = 400_000
PLANE_SIZE = 256.0  # Leaflet's plain coordinates work best at about one tile


def simplified(shapes: np.ndarray, vertices: int) -> np.ndarray:
    """Return shapes with about `vertices` in all, keeping shared borders shared where they are."""
    if shapely.get_num_coordinates(shapes).sum() <= vertices:
        return shapes
    areas = shapely.get_dimensions(shapes) == 2
    if not areas.any():
        return shapes
    # A polygon needs about a dozen vertices to look like itself.
    spacing = shapely.length(shapes[areas]).sum() / max(vertices, 12 * areas.sum())
    result = shapes.copy()
    if shapely.coverage_is_valid(shapes[areas][:500]):
        result[areas] = shapely.coverage_simplify(shapes[areas], spacing / 2)
    else:
        # Keeping the topology takes ten times as long, so it is only for what would vanish.
        result[areas] = shapely.simplify(shapes[areas], spacing / 8, preserve_topology=False)
        lost = shapely.is_empty(result)
        result[lost] = shapely.simplify(shapes[lost], spacing / 8)
    return result


def screen_geojson(data: Dataset) -> str:
    """Return the districts as GeoJSON, with nothing but their position as `id`."""
    shapes = simplified(data.districts.geometry.to_numpy(), SCREEN_VERTICES)
    west, south, east, north = data.districts.total_bounds
    span = max(east - west, north - south) or 1.0
    origin, scale = np.zeros(2), 1.0
    if data.districts.crs is None:
        origin, scale = np.array([west, south]), PLANE_SIZE / span
    decimals = int(np.ceil(np.log10(20_000 / (span * scale))))
    shapes = shapely.transform(shapes, lambda xy: ((xy - origin) * scale).round(decimals))
    features = ",".join(
        f'{{"type":"Feature","id":{position},"geometry":{text or "null"}}}'
        for position, text in enumerate(shapely.to_geojson(shapes))
    )
    return f'{{"type":"FeatureCollection","features":[{features}]}}'
