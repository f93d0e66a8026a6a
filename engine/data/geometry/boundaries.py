"""Read one layer of boundaries, and repair its shapes."""

import os
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from engine.base.messages import InputError, Message
from engine.data.files import limits
from engine.data.files.archive import BoundaryFile, find_boundary_files, with_siblings
from engine.data.files.uploads import File, Upload, about_file, as_upload, describe
from engine.data.geometry import formats
from engine.data.geometry.reference import across_date_line, crs_name, is_on_earth
from engine.data.tables.conversion import clear_no_data
from engine.data.tables.roles import as_text, is_code_name, name_column

BoundarySource: TypeAlias = File | Sequence[File] | gpd.GeoDataFrame

PLAIN_NUMBER = r"-?(0|[1-9]\d{0,14})(\.\d+)?"


@dataclass(frozen=True, eq=False)
class Boundaries:
    """One layer of valid 2-D shapes in their own coordinates, one per row of `columns`."""

    name: str
    columns: pd.DataFrame = field(repr=False)
    shapes: np.ndarray = field(repr=False)
    crs: CRS | None = field(repr=False)
    layers: list[str]
    layer: str
    description: str
    notices: list[str]


def read_boundaries(source: BoundarySource, layer: str | None = None) -> Boundaries:
    """Read a shapefile (zipped, in parts, or by its .shp), GeoJSON, TopoJSON or GeoPackage."""
    if layer is not None and not isinstance(layer, str):
        raise InputError(
            "`layer` cannot be {layer!r}. Give a layer's name, in quotes.", layer=layer
        )
    if isinstance(source, gpd.GeoDataFrame):
        if source.active_geometry_name is None:
            raise InputError("The GeoDataFrame of boundaries has no active geometry. Set one.")
        return _tidy(source, Message("the boundaries"), ["boundaries"], "boundaries", [])
    uploads = boundary_uploads(source)
    name = uploads[0].name
    notices: list[str] = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        folder = Path(temporary)
        layers = _list_layers(find_boundary_files(uploads), folder)
        if not layers:
            raise InputError("{file} has no layer with shapes. Export it again.", file=name)
        chosen, known = layer or next(iter(layers)), list(layers)
        if chosen not in layers:
            raise InputError(
                "There is no layer `{name}`. Choose from {layers:names}.", name=chosen, layers=known
            )
        if len(layers) > 1 and not layer:
            notice = Message(
                "The boundaries have the layers {layers:names}. The first was read; set `layer` "
                "to use another.",
                layers=known,
            )
            notices.append(notice)
        file, copy, table = layers[chosen]
        if file.ending == ".shp":
            frame = formats.read_shapefile(file, folder, notices)
        elif file.ending == ".gpkg":
            frame = formats.read_geopackage(copy, table, file.path.name)
        else:
            frame = formats.read_json(file, table, folder, notices)
    return _tidy(frame, name if len(uploads) == 1 else file.path.name, known, chosen, notices)


def boundary_uploads(source: BoundarySource) -> list[Upload]:
    """Return the files that a path or a list of them stands for."""
    files: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if not files:
        raise InputError("The list of boundary files is empty. Give a shapefile or GeoJSON file.")
    if isinstance(files[0], str | os.PathLike) and len(files) == 1:
        files = list(with_siblings(Path(files[0])))
    return [as_upload(file) for file in files]


def _list_layers(
    files: list[BoundaryFile], folder: Path
) -> dict[str, tuple[BoundaryFile, Path, str]]:
    """Map each layer's name to its file, the place of a GeoPackage's copy, and its short name."""
    entries = []
    for number, file in enumerate(files):
        copy = folder / f"{number}.gpkg"
        if file.ending == ".gpkg":
            names = formats.geopackage_layers(file, copy)
        else:
            names = [file.path.stem] if file.ending == ".shp" else formats.json_layers(file)
        entries += [(file, copy, name) for name in names]
    uses = Counter(name for _, _, name in entries)
    layers = {}
    for file, copy, name in entries:
        full_name = (
            f"{file.path}/{name}"
            if file.ending == ".gpkg" or name != file.path.stem
            else str(file.path)
        )
        layers[name if uses[name] == 1 else full_name] = file, copy, name
    return layers


def _tidy(
    frame: gpd.GeoDataFrame, name: str, layers: list[str], layer: str, notices: list[str]
) -> Boundaries:
    """Return a layer as `Boundaries`, with its shapes repaired and unusable ones left out."""
    shapes = frame.geometry.to_numpy()
    limits.require_within(name, vertices=int(shapely.get_num_coordinates(shapes).sum()))
    columns = _attributes(frame)
    for title in columns.select_dtypes("floating"):
        values = columns[title].to_numpy(copy=True)
        notices += about_file(name, clear_no_data(title, values))
        columns[title] = values
    label = name_column(columns)
    names = as_text(columns[label]) if label else "row " + columns.index.astype(str)
    crs = frame.crs if frame.crs is not None and is_on_earth(frame.crs) else None

    shapes = shapely.force_2d(shapes)
    xy, owners = shapely.get_coordinates(shapes, return_index=True)
    shapes[owners[~np.isfinite(xy).all(axis=1)]] = None
    if crs is None or crs.is_geographic:
        # Before the repairs, since a shape that straddles the line looks broken until then.
        shapes = shapely.transform(shapes, across_date_line)
    shapes, repaired = _repair(shapes)
    kept = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    if not kept.any():
        raise InputError("{file} holds no shapes. Choose another layer or file.", file=name)
    dimension = shapely.get_dimensions(shapes[kept]).max()
    if dimension == 1:
        raise InputError(
            "`{layer}` holds lines, not areas or points. Choose another `layer`, or turn the "
            "lines into polygons.",
            layer=layer,
        )
    kept &= shapely.get_dimensions(shapes) == dimension
    if repaired_names := list(names[repaired & kept]):
        notices.append(
            Message("Repaired the invalid polygons of {names:districts 3}.", names=repaired_names)
        )
    if dropped_names := list(names[~kept]):
        notices.append(
            Message("Left out for lack of a usable shape: {names:districts}.", names=dropped_names)
        )
    shown = Message("1 polygon", "{count:,} polygons", count=kept.sum())
    if dimension == 0:
        shown = Message("1 point", "{count:,} points", count=kept.sum())
    system = crs_name(crs) if crs else Message("no coordinate system")
    description = describe(shown, columns.shape[1], system)
    return Boundaries(name, columns[kept], shapes[kept], crs, layers, layer, description, notices)


def _repair(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the shapes made valid, and a mask of those that were invalid."""
    invalid = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    is_collection = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    for row in np.flatnonzero(is_collection):
        parts = shapely.get_parts(shapes[row])
        widest = shapely.get_dimensions(parts) == shapely.get_dimensions(shapes[row])
        shapes[row] = shapely.union_all(parts[widest])
    return shapes, invalid


def _attributes(frame: gpd.GeoDataFrame) -> pd.DataFrame:
    """Return the columns as numbers or trimmed text, indexed by the row number from 0."""
    plain = pd.DataFrame(frame)
    if frame.index.name is not None and frame.index.name not in (*frame.columns, "fid"):
        plain = plain.reset_index()
    columns = {}
    for name, column in plain.reset_index(drop=True).items():
        if column.dtype.name == "geometry":
            continue
        if str(name) in columns:
            raise InputError("The boundaries have two columns `{name}`. Rename one.", name=name)
        if pd.api.types.is_numeric_dtype(column):
            is_plain = isinstance(column.dtype, np.dtype)
            columns[str(name)] = column if is_plain else column.astype(float)
        else:
            columns[str(name)] = _text_or_numbers(str(name), as_text(column))
    return pd.DataFrame(columns, index=pd.RangeIndex(len(frame)))


def _text_or_numbers(name: str, text: pd.Series) -> pd.Series:
    """Turn figures stored as text into numbers, leaving alone whatever might be a code."""
    text = text.mask(text == "")
    filled = text.dropna()
    if is_code_name(name) or filled.empty or not filled.str.fullmatch(PLAIN_NUMBER).all():
        return text
    numbers = text.astype(float)
    could_be_code = filled.str.len().nunique() == 1 and (as_text(numbers.dropna()) != filled).any()
    return text if could_be_code else numbers
