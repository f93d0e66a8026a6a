"""Check a shapefile, GeoPackage or GeoJSON file, then let GDAL read a private copy of it."""

import codecs
import json
import re
import sqlite3
import struct
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from engine.base.messages import InputError, count
from engine.data.files import limits
from engine.data.files.archive import BoundaryFile
from engine.data.files.uploads import NAME_MARK

SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
SQLITE_MARK = b"SQLite format 3\x00"
HEADER_BYTES = 100
LINES_AND_POLYGONS = (3, 5, 13, 15, 23, 25, 31)
MULTIPOINTS = (8, 18, 28)
MOST_BYTES_PER_VERTEX = 32  # x, y, z and m


def read_shapefile(file: BoundaryFile, folder: Path, notices: list[str]) -> gpd.GeoDataFrame:
    """Read a shapefile, making up for a missing `.shx` or `.cpg`."""
    name, stem = file.path.name, file.path.stem
    parts = {ending: read() for ending, read in file.parts.items()}
    if not parts[".shp"].startswith(SHAPEFILE_MARK) or len(parts[".shp"]) < HEADER_BYTES:
        raise _damaged(name, "shapefile")
    if ".dbf" not in parts:
        raise InputError(
            f"{stem}.dbf, the part of the shapefile that holds the names and codes, is missing. "
            "Give the .shp, .dbf, .shx and .prj files together, or as one zip."
        )
    index = parts.get(".shx", b"")
    if not index.startswith(SHAPEFILE_MARK) or len(index) < HEADER_BYTES or len(index) % 8 != 4:
        parts[".shx"] = _rebuild_index(parts[".shp"], name)
        notices.append(f"{stem}.shx is missing or damaged, and was rebuilt from {name}.")
    header_length = _check_sizes(parts, name, stem)
    encoding = _choose_encoding(
        parts[".dbf"][header_length:], parts.pop(".cpg", b""), name, notices
    )
    for ending, content in parts.items():
        (folder / f"layer{ending}").write_bytes(content)

    def decode(text: str) -> str:
        return text.encode("latin-1", "replace").decode(encoding, "replace")

    # Latin-1 hands over every byte unchanged, so one bad letter cannot stop the reading.
    frame = _read(str(folder / "layer.shp"), name, "shapefile", encoding="ISO-8859-1")
    for column in frame.columns:
        if pd.api.types.is_string_dtype(frame[column]):
            frame[column] = frame[column].map(decode, na_action="ignore")
    return frame.rename(columns=decode)


def _rebuild_index(shapes: bytes, name: str) -> bytes:
    entries, position = bytearray(), HEADER_BYTES
    while position + 12 <= len(shapes):
        (words,) = struct.unpack_from(">I", shapes, position + 4)
        entries += struct.pack(">II", position // 2, words)
        limits.require_within(len(entries) // 8, limits.ROWS, "or more shapes", name)
        position += 8 + 2 * words
    length = struct.pack(">I", (HEADER_BYTES + len(entries)) // 2)
    return shapes[:24] + length + shapes[28:HEADER_BYTES] + entries


def _check_sizes(parts: dict[str, bytes], name: str, stem: str) -> int:
    """Refuse an oversized or inconsistent shapefile, and return the length of its .dbf header."""
    shapes, table = np.frombuffer(parts[".shp"], np.uint8), parts[".dbf"]
    entries = np.frombuffer(parts[".shx"], ">u4", offset=HEADER_BYTES).reshape(-1, 2)
    limits.require_within(len(entries), limits.ROWS, "shapes", name)
    starts = 2 * entries[:, 0].astype(np.int64) + 8

    def integers(positions: np.ndarray) -> np.ndarray:
        return shapes.take(positions[:, None] + np.arange(4), mode="clip").view("<u4").ravel()

    if (starts + 2 * entries[:, 1].astype(np.int64) > len(shapes)).any():
        raise _damaged(name, "shapefile")
    kinds = integers(starts)
    vertices = np.select(
        [np.isin(kinds, LINES_AND_POLYGONS), np.isin(kinds, MULTIPOINTS)],
        [integers(starts + 40), integers(starts + 36)],
        1,
    )
    limits.require_within(int(vertices.sum()), limits.VERTICES, "vertices", name)

    rows, header_length, row_length = struct.unpack_from("<IHH", table.ljust(12, b"\0"), 4)
    if header_length < 32 or len(table) < header_length + rows * row_length:
        raise _damaged(f"{stem}.dbf", "part of a shapefile")
    if rows != len(entries):
        raise InputError(
            f"{name} has {count(len(entries), 'shape')} but {stem}.dbf has {count(rows, 'row')}, "
            "so they do not belong together. Export the shapefile again."
        )
    _require_table_size(rows, header_length // 32 - 1, name)
    return header_length


def _require_table_size(rows: int, columns: int, name: str) -> None:
    limits.require_within(rows, limits.ROWS, "shapes", name)
    limits.require_within(columns, limits.COLUMNS, "columns", name)
    limits.require_within(rows * columns, limits.CELLS, "cells", name)


def _choose_encoding(text: bytes, code_page: bytes, name: str, notices: list[str]) -> str:
    if text.isascii():
        return "utf-8"
    decoded = text.decode("utf-8", "replace")
    broken = decoded.count("\ufffd")
    # Other encodings hardly ever form valid UTF-8, while a narrow field can cut a letter in two.
    if len(decoded) - len(decoded.encode("ascii", "ignore")) > 5 * broken:
        return "utf-8"
    stated = code_page[:40].decode("ascii", "ignore").strip().upper().removeprefix("ANSI ")
    stated = re.sub(r"^(\d+)$", r"cp\1", re.sub(r"^8859-?", "ISO-8859-", stated))
    try:
        if not codecs.lookup(stated).name.startswith("utf") and b"a".decode(stated) == "a":
            return stated
    except (LookupError, ValueError):
        pass
    notices.append(
        f"{name} has no usable .cpg file, so its text was read as Western European "
        "(Windows-1252). If names look wrong, export it again as UTF-8."
    )
    return "cp1252"


def geopackage_layers(file: BoundaryFile, path: Path) -> list[str]:
    """Copy a GeoPackage to `path` and return the names of its layers with shapes."""
    content = file.parts[".gpkg"]()
    if not content.startswith(SQLITE_MARK):
        raise _damaged(file.path.name, "GeoPackage")
    path.write_bytes(content)
    # Views run queries and virtual tables can open other files. Plain tables do neither.
    schema = _query(path, file.path.name, "SELECT type, name, rootpage, sql FROM sqlite_master")
    for kind, table, page, statement in schema:
        is_index = re.match(
            r'CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING rtree ?\(', str(statement), re.IGNORECASE
        )
        is_catalogue = str(table).lower() in ("gpkg_contents", "gpkg_geometry_columns")
        if (kind == "table" and not page and not is_index) or (kind == "view" and is_catalogue):
            raise InputError(
                f"{file.path.name} has a table, `{table}`, that is computed or linked from "
                "elsewhere. Export the layer of boundaries to a new GeoPackage."
            )
    tables = {str(table).lower() for kind, table, page, _ in schema if kind == "table" and page}
    layers = _query(
        path, file.path.name, "SELECT table_name FROM gpkg_geometry_columns ORDER BY rowid"
    )
    return [layer for (layer,) in layers if str(layer).lower() in tables]


def read_geopackage(path: Path, layer: str, name: str) -> gpd.GeoDataFrame:
    """Read one layer of a GeoPackage that `geopackage_layers` has accepted."""
    statement = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
    shape = _query(path, name, statement, layer)[0][0]
    shape, table = ('"' + str(word).replace('"', '""') + '"' for word in (shape, layer))
    rows, size = _query(path, name, f"SELECT count(*), total(length({shape})) FROM {table}")[0]
    columns = _query(path, name, "SELECT name, pk FROM pragma_table_info(?)", layer)
    _require_table_size(rows, len(columns), name)
    fewest = int(size) // MOST_BYTES_PER_VERTEX - 3 * rows
    limits.require_within(fewest, limits.VERTICES, "or more vertices", name)
    frame = _read(f"GPKG:{path}", name, "GeoPackage", layer=layer, fid_as_index=True)
    # GDAL hides the primary key, which may be the district's code.
    for column, is_key in columns:
        if is_key and column.lower() != "fid" and column not in frame:
            frame.insert(0, column, frame.index)
    marked = {name: name.rstrip(NAME_MARK) for name in frame if name.endswith(NAME_MARK)}
    return frame.rename_geometry(f"{NAME_MARK}shape").rename(columns=marked)


def _query(path: Path, name: str, statement: str, *values: str) -> list[Any]:
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
            return database.execute(statement, values).fetchall()
    except (sqlite3.Error, UnicodeError) as error:
        raise _damaged(name, "GeoPackage") from error


def read_geojson(file: BoundaryFile, folder: Path, notices: list[str]) -> gpd.GeoDataFrame:
    """Read GeoJSON in UTF-8, UTF-16 or the Western European code page."""
    name, content = file.path.name, file.parts[file.ending]()
    # Every vertex opens one bracket, and rings of four or more add at most as many again.
    fewest = content.count(b"[") // 2
    limits.require_within(fewest, limits.VERTICES, "or more vertices", name)
    limits.require_within(content.count(b'"Feature"'), limits.ROWS, "shapes", name)
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
        notices.append(f"{name} is not in UTF-8, and was read as Western European (Windows-1252).")
    _check_geojson(text, name)
    path = folder / "layer.geojson"
    path.write_text(text, encoding="utf-8")
    return _read(f"GeoJSON:{path}", name, "GeoJSON file")


def _check_geojson(text: str, name: str) -> None:
    columns: set[str] = set()
    rows = 0

    def inspect(pairs: list[tuple[str, Any]]) -> dict[str, str]:
        """Look at one JSON object, and keep only its keys and its words to save memory."""
        nonlocal rows
        kept = {}
        for written, value in pairs:
            key = written.partition("\0")[0].lower()
            if key == "properties" and isinstance(value, dict):
                rows += 1
                columns.update(value)
            # GDAL would fetch a coordinate system that is given as an address.
            elif key == "crs" and isinstance(value, dict) and "link" in value.values():
                raise InputError(
                    f"{name} gives its coordinate system as a link, which is never followed. "
                    "Export it again in longitude and latitude (EPSG:4326)."
                )
            is_link = key == "type" and str(value).lower().startswith(("link", "url"))
            kept[written] = "link" if is_link else ""
        return kept

    try:
        json.loads(text, object_pairs_hook=inspect, parse_float=bool, parse_int=bool, strict=False)
    except (json.JSONDecodeError, RecursionError) as error:
        raise _damaged(name, "GeoJSON file") from error
    _require_table_size(rows, len(columns), name)


def _read(address: str, name: str, kind: str, **options: Any) -> gpd.GeoDataFrame:
    import pyogrio
    from pyproj.exceptions import CRSError

    failures = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, CRSError, ValueError)
    try:
        with warnings.catch_warnings():
            # GDAL warns of ring order and the like, which the repairs report in plain words.
            warnings.simplefilter("ignore")
            frame = pyogrio.read_dataframe(address, force_2d=True, on_invalid="fix", **options)
    except failures as error:
        raise _damaged(name, kind) from error
    if not isinstance(frame, gpd.GeoDataFrame):
        raise InputError(f"{name} holds no shapes. Choose another layer or file.")
    return frame


def _damaged(name: str, kind: str) -> InputError:
    return InputError(f"{name} is damaged or is not a {kind}. Download or export it again.")
