"""Check a TopoJSON file, and cut one layer out of it for GDAL."""

import json
import re
from typing import Any

from engine.data.files import limits
from engine.data.files.uploads import damaged

MARK = re.compile(rb'"type"\s*:\s*"Topology"')


def layers(text: str, name: str) -> dict[str, dict[str, Any]]:
    """Return a topology of its own for each object in the file."""
    try:
        whole = json.loads(text, strict=False)
        lengths = [len(arc) for arc in whole["arcs"]]
        shared = {key: whole[key] for key in ("type", "transform", "arcs", "crs") if key in whole}
        topologies = {}
        for title, layer in whole["objects"].items():
            shapes = layer.get("geometries", [layer])
            # Shapes share arcs, so a small file can stand for very many vertices.
            vertices = sum(_vertices(shape.get("arcs", []), lengths) for shape in shapes)
            limits.require_within(name, shapes=len(shapes), vertices=vertices)
            collection = {"type": "GeometryCollection", "geometries": shapes}
            topologies[title] = shared | {"objects": {"layer": collection}}
    except (json.JSONDecodeError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise damaged(name) from error
    return topologies


def _vertices(arcs: list | int, lengths: list[int]) -> int:
    """Return the number of vertices in a nested list of arcs."""
    if isinstance(arcs, int):
        return lengths[~arcs if arcs < 0 else arcs]  # a negative number is an arc run backwards
    return sum(_vertices(part, lengths) for part in arcs)
