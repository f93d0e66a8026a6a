"""Read one layer of boundaries, from one map or several, and repair its shapes."""

import os
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from engine.base.messages import Caution, InputError, Message
from engine.data.files import limits
from engine.data.files.archive import BoundaryFile, find_boundary_files, with_siblings
from engine.data.files.origin import as_geopackage
from engine.data.files.uploads import SHAPEFILE_PARTS, File, Upload, about_file, as_upload, describe
from engine.data.geometry import formats, mosaic
from engine.data.geometry.map_files import files_by_map, main_file, with_distinct_names
from engine.data.geometry.reference import across_date_line, crs_name, is_on_earth
from engine.data.tables.conversion import clear_no_data
from engine.data.tables.roles import as_text, is_code_name, name_column

BoundarySource: TypeAlias = File | Sequence[File | gpd.GeoDataFrame] | gpd.GeoDataFrame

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
    merged_maps: tuple[str, ...] = ()  # the files, if several maps were put together as one


def read_boundaries(source: BoundarySource, layer: str | None = None) -> Boundaries:
    """Read a shapefile (zipped, in parts, or by its .shp), GeoJSON, TopoJSON or GeoPackage.

    Several maps that lie side by side become one. Maps that lie on each other are its layers.
    """
    if layer is not None and not isinstance(layer, str):
        raise InputError(
            "`layer` cannot be {layer!r}. Give a layer's name, in quotes.", layer=layer
        )
    if isinstance(source, gpd.GeoDataFrame):
        frame = _with_geometry(source)
        return _tidy(frame, Message("the boundaries"), ["boundaries"], "boundaries", [])
    uploads = boundary_uploads(source)
    maps = [files for files in files_by_map(uploads) if main_file(files) or _is_part(files)]
    notices: list[str] = []
    if len(list(filter(main_file, maps))) > 1 and (whole := _read_as_one(maps, layer, notices)):
        return whole
    return _read_layer(uploads, layer, notices)


class NoSuchLayerError(InputError):
    """The boundaries lack the layer that was asked for."""


def _with_geometry(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    if frame.active_geometry_name is None:
        raise InputError("The GeoDataFrame of boundaries has no active geometry. Set one.")
    return frame


def _is_part(files: list[Upload]) -> bool:
    """Say whether some files are of a shapefile, which must not be passed over if incomplete."""
    names = [upload.name.lower() for upload in files]
    return any(name.endswith(SHAPEFILE_PARTS) and not name.startswith("._") for name in names)


def _read_as_one(
    maps: list[list[Upload]], layer: str | None, notices: list[str]
) -> Boundaries | None:
    """Return several maps as one, or None if they overlap or `layer` is not in them all."""
    try:
        parts = [_read_layer(files, layer, []) for files in maps]
    except NoSuchLayerError:
        return None
    frames = mosaic.in_one_system(
        {
            part.name: gpd.GeoDataFrame(part.columns, geometry=part.shapes, crs=part.crs)
            for part in parts
        }
    )
    if not mosaic.are_side_by_side(frames):
        notice = Caution(
            "{files:names} are not maps of separate areas, so only one is read. Remove any that "
            "you do not need.",
            files=list(frames),
        )
        notices.append(notice)
        return None
    notices += [notice for part in parts for notice in part.notices]
    layers = [parts[0].layer]
    if all(part.layer == parts[0].layer for part in parts):
        layers = list(dict.fromkeys(name for part in parts for name in part.layers))
    frame = mosaic.mosaic(frames, notices)
    whole = _tidy(frame, Message("the boundaries"), layers, parts[0].layer, notices)
    return replace(whole, merged_maps=tuple(frames))


def _read_layer(uploads: list[Upload], layer: str | None, notices: list[str]) -> Boundaries:
    """Read one layer of some files: the first, unless another is named."""
    name = uploads[0].name
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        folder = Path(temporary)
        layers = _list_layers(find_boundary_files(uploads), folder)
        if not layers:
            raise InputError("{file} has no layer with shapes. Export it again.", file=name)
        chosen, known = layer or next(iter(layers)), list(layers)
        if chosen not in layers:
            problem = Message(
                "There is no layer `{name}`. Choose from {layers:names}.", name=chosen, layers=known
            )
            raise NoSuchLayerError(problem)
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
    """Return the files that a path or a list of them stands for, no two maps under one name."""
    files: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if not files:
        raise InputError("The list of boundary files is empty. Give a shapefile or GeoJSON file.")
    paths = [Path(file) for file in files if isinstance(file, str | os.PathLike)]
    stems = Counter(path.parent / path.stem for path in paths)
    by_folder: dict[Path | None, list[Upload]] = {}
    for file in files:
        if isinstance(file, str | os.PathLike):
            path = Path(file)
            parts = with_siblings(path) if stems[path.parent / path.stem] == 1 else [path]
            by_folder.setdefault(path.parent, []).extend(map(as_upload, parts))
        elif isinstance(file, gpd.GeoDataFrame):
            content = as_geopackage(_with_geometry(file))
            by_folder.setdefault(None, []).append(Upload("boundaries.gpkg", content))
        else:
            by_folder.setdefault(None, []).append(as_upload(file))
    uploads = [upload for folder in by_folder.values() for upload in folder]
    if len({upload.name.lower() for upload in uploads}) == len(uploads):
        return uploads
    return with_distinct_names(one for folder in by_folder.values() for one in files_by_map(folder))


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
