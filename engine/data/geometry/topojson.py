"""Check a TopoJSON file, and cut one layer out of it for GDAL."""

import json
import re
from typing import Any

import pandas as pd

from engine.data.files import limits
from engine.data.files.uploads import damaged

MARK = re.compile(rb'"type"\s*:\s*"Topology"')
# GDAL takes a code such as 33-01-01 for a date, unless something stands before it.
TEXT_MARK = "\N{INVISIBLE SEPARATOR}"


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
            collection = {"type": "GeometryCollection", "geometries": list(map(_marked, shapes))}
            topologies[title] = shared | {"objects": {"layer": collection}}
    except (json.JSONDecodeError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise damaged(name) from error
    return topologies


def _marked(shape: dict[str, Any]) -> dict[str, Any]:
    """Return a shape with `TEXT_MARK` before each of its properties that is text."""
    properties = {
        name: TEXT_MARK + value if isinstance(value, str) else value
        for name, value in (shape.get("properties") or {}).items()
    }
    return shape | {"properties": properties}


def unmarked(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a layer that GDAL has read, with its text as the file has it."""
    for name in frame.select_dtypes(["str", "object"]):
        frame[name] = frame[name].astype("str").str.removeprefix(TEXT_MARK)
    return frame


def _vertices(arcs: list | int, lengths: list[int]) -> int:
    """Return the number of vertices in a nested list of arcs."""
    if isinstance(arcs, int):
        return lengths[~arcs if arcs < 0 else arcs]  # a negative number is an arc run backwards
    return sum(_vertices(part, lengths) for part in arcs)
