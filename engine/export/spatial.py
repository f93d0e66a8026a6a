"""The local results with their shapes, for a GIS."""

import errno
import os
import re
import struct
import unicodedata
import warnings
from collections.abc import Callable, Iterable

import geopandas as gpd
import numpy as np
import pandas as pd

from engine.base.messages import InputError
from engine.data.files.archive import zip_bytes
from engine.data.files.origin import geo_bytes, layer_bytes
from engine.export.csv import csv_bytes, local_table
from engine.fitting.fit import Fit
from engine.present.text import flat

SHAPEFILE_COLUMNS = 255
PREFIXES = {"significant_": "sig_", "coef_": "b_", "percent_": "pct_", "residual": "resid"}
PREFIXES |= {"rate_ratio_": "rr_", "odds_ratio_": "or_", "observed_rate": "obs_rate"}
PREFIXES |= {"deviance_residual": "dev_resid", "local_r2": "r2", "cluster": "clus", "fitted": "fit"}


def _distinct(names: Iterable[str], shorten: Callable[[str, str], str]) -> list[str]:
    """Return column names that differ even if case is ignored, by numbering any repeats."""
    taken, result = {"fid", "geom", "geometry"}, []
    for name in names:
        candidate, number = shorten(name, ""), 1
        while candidate.lower() in taken:
            number += 1
            candidate = shorten(name, f"_{number}")
        taken.add(candidate.lower())
        result.append(candidate)
    return result


def _short(name: str, ending: str) -> str:
    """Return a column's name in at most ten ASCII letters, as a shapefile needs, with an ending."""
    for long, short in PREFIXES.items():
        name = re.sub(f"^{long}", short, name)
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"\W+", "_", plain).strip("_")
    return (plain if plain[:1].isalpha() else f"c{plain}")[: 10 - len(ending)] + ending


def _with_shapes(
    fit: Fit, shorten: Callable[[str, str], str]
) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    """Return the local results with the districts' shapes, and a key to their column names."""
    table = flat(local_table(fit)).replace([np.inf, -np.inf], np.nan)
    key = pd.DataFrame({"short": _distinct(table.columns, shorten), "full": table.columns})
    shapes = fit.data.districts.geometry.reindex(fit.design.index.get_level_values(0))
    table = table.set_axis(list(key["short"]), axis=1)
    return gpd.GeoDataFrame(table, geometry=shapes.to_numpy(), crs=shapes.crs), key


def geopackage_bytes(fit: Fit) -> bytes:
    """Return the local results with the districts' shapes as a GeoPackage."""
    return layer_bytes(_with_shapes(fit, str.__add__)[0], "GPKG", "local")


def geojson_bytes(fit: Fit) -> bytes:
    """Return the local results with the districts' shapes as GeoJSON, by RFC 7946.

    Shapes with no coordinate system keep their own coordinates.
    """
    frame = _with_shapes(fit, str.__add__)[0]
    frame = frame.set_geometry(frame.orient_polygons())
    rules = {"RFC7946": "YES", "COORDINATE_PRECISION": 15} if frame.crs else {}
    return layer_bytes(frame, "GeoJSON", "local", AUTODETECT_JSON_STRINGS="NO", **rules)


def _require_whole(files: dict[str, bytes], count: int) -> None:
    """Raise a full-disk error if a part of a shapefile is shorter than its header states.

    GDAL does not always report that the disk is full.
    """
    shapes, index, table = (files[f"local.{part}"] for part in ("shp", "shx", "dbf"))
    rows, start, width = struct.unpack_from("<IHH", table.ljust(12), 4)
    is_whole = all(2 * int.from_bytes(part[24:28]) == len(part) > 100 for part in (shapes, index))
    is_whole &= rows == count and len(table) >= start + rows * width
    if not is_whole or not all(files.values()):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def _with_all_digits(table: bytes, frame: pd.DataFrame) -> bytes:
    """Rewrite a .dbf's numbers with exponents, as ArcGIS does. GDAL stops at 15 decimals."""
    content = bytearray(table)
    rows, start, width = struct.unpack_from("<IHH", content, 4)
    records = np.frombuffer(content, np.uint8, rows * width, start).reshape(rows, width)
    end = 1  # a record starts with its mark of deletion
    for position, (_, column) in enumerate(frame.items(), start=1):
        size = content[32 * position + 16]
        end += size
        if pd.api.types.is_float_dtype(column):
            cells = "".join(f"{x:{size}.16e}" if x == x else " " * size for x in column)
            records[:, end - size : end] = np.frombuffer(cells.encode(), f"{size}u1")
    return bytes(content)


def shapefile_bytes(fit: Fit, separator: str = ",") -> bytes:
    """Return a zipped shapefile, with `columns.csv` as the key to its ten-letter names."""
    frame, key = _with_shapes(fit, _short)
    if len(key) > SHAPEFILE_COLUMNS:
        raise InputError(
            "A shapefile holds {most} columns, and these results have {count}. Use the GeoPackage.",
            most=SHAPEFILE_COLUMNS,
            count=len(key),
        )
    with warnings.catch_warnings():
        # Numbers are written again below, and text ends at the format's 254 bytes.
        warnings.filterwarnings("ignore", "(?s)Value .* (not successfully written|truncated)")
        is_multiple = bool((frame.geom_type == "MultiPoint").any())  # they cannot mix with points
        files = geo_bytes(frame, "local.shp", promote_to_multi=is_multiple)
    _require_whole(files, len(frame))
    files["local.dbf"] = _with_all_digits(files["local.dbf"], frame.drop(columns="geometry"))
    return zip_bytes(files | {"columns.csv": csv_bytes(key, separator)})
