"""Check a file of boundaries, then let GDAL read a private copy of it.

GDAL picks a format by content, and some formats only point at other files. So each file is opened
with its format named before the path or, as a shapefile has no such prefix, must start like one.
"""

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

from engine.base.messages import InputError, Message
from engine.data.files import dbase, foxpro, limits
from engine.data.files.archive import BoundaryFile, missing_part
from engine.data.files.decoding import guess_encoding
from engine.data.files.uploads import NAME_MARK, about_file, damaged
from engine.data.geometry import topojson

SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
SQLITE_MARK = b"SQLite format 3\x00"
SPATIAL_INDEX = re.compile(r'CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING rtree ?\(', re.IGNORECASE)
HEADER_BYTES = 100
LINES_AND_POLYGONS = (3, 5, 13, 15, 23, 25, 31)
MULTIPOINTS = (8, 18, 28)
MOST_BYTES_PER_VERTEX = 32  # x, y, z and m


def read_shapefile(file: BoundaryFile, folder: Path, notices: list[str]) -> gpd.GeoDataFrame:
    """Read a shapefile, making up for a missing `.shx` or `.cpg`."""
    name, stem = file.path.name, file.path.stem
    parts = {ending: read() for ending, read in file.parts.items()}
    if not parts[".shp"].startswith(SHAPEFILE_MARK) or len(parts[".shp"]) < HEADER_BYTES:
        raise damaged(name)
    if ".dbf" not in parts:
        raise missing_part(f"{stem}.dbf")
    index = parts.get(".shx", b"")
    if not index.startswith(SHAPEFILE_MARK) or len(index) < HEADER_BYTES or len(index) % 8 != 4:
        parts[".shx"] = _rebuild_index(parts[".shp"], name)
        notices.append(Message("{stem}.shx is missing or damaged, and was rebuilt.", stem=stem))
    _check_sizes(parts, name, stem)
    stated = parts.pop(".cpg", b"")[:40].decode("ascii", "ignore")
    for ending, content in parts.items():
        (folder / f"layer{ending}").write_bytes(content)
    guesses: list[str] = []
    frame = _read(str(folder / "layer.shp"), name, encoding=dbase.RAW)
    frame = foxpro.with_binary_fields(frame, parts[".dbf"], f"{stem}.dbf", guesses)
    frame = dbase.decoded(frame, parts[".dbf"], stated, guesses)
    notices += about_file(name, guesses)
    return frame


def _rebuild_index(shapes: bytes, name: str) -> bytes:
    """Return a `.shx` index built from the record headers of a `.shp` file."""
    entries, position = bytearray(), HEADER_BYTES
    while position + 12 <= len(shapes):
        (words,) = struct.unpack_from(">I", shapes, position + 4)
        entries += struct.pack(">II", position // 2, words)
        limits.require_within(name, shapes=len(entries) // 8)
        position += 8 + 2 * words
    length = struct.pack(">I", (HEADER_BYTES + len(entries)) // 2)
    return shapes[:24] + length + shapes[28:HEADER_BYTES] + entries


def _check_sizes(parts: dict[str, bytes], name: str, stem: str) -> None:
    """Refuse an oversized or inconsistent shapefile."""
    shapes = np.frombuffer(parts[".shp"], np.uint8)
    entries = np.frombuffer(parts[".shx"], ">u4", offset=HEADER_BYTES).reshape(-1, 2)
    limits.require_within(name, shapes=len(entries))
    starts = 2 * entries[:, 0].astype(np.int64) + 8

    def integers(positions: np.ndarray) -> np.ndarray:
        return shapes.take(positions[:, None] + np.arange(4), mode="clip").view("<u4").ravel()

    if (starts + 2 * entries[:, 1].astype(np.int64) > len(shapes)).any():
        raise damaged(name)
    kinds = integers(starts)
    vertices = np.select(
        [np.isin(kinds, LINES_AND_POLYGONS), np.isin(kinds, MULTIPOINTS)],
        [integers(starts + 40), integers(starts + 36)],
        1,
    )
    limits.require_within(name, vertices=int(vertices.sum()))

    if (rows := dbase.count_rows(parts[".dbf"], f"{stem}.dbf")) != len(entries):
        raise InputError(
            "{stem}.shp has {shapes:,} shapes but {stem}.dbf has {rows:,} rows, so they do not "
            "belong together. Export the shapefile again.",
            stem=stem,
            shapes=len(entries),
            rows=rows,
        )


def _require_table_size(rows: int, columns: int, name: str) -> None:
    limits.require_within(name, shapes=rows, columns=columns, cells=rows * columns)


def geopackage_layers(file: BoundaryFile, path: Path) -> list[str]:
    """Copy a GeoPackage to `path` and return the names of its layers with shapes."""
    name, content = file.path.name, file.parts[".gpkg"]()
    if not content.startswith(SQLITE_MARK):
        raise damaged(file.path.name)
    path.write_bytes(content)
    # Views run queries and virtual tables can open other files. Plain tables do neither.
    schema = _query(path, name, "SELECT type, name, rootpage, sql FROM sqlite_master")
    for kind, table, page, statement in schema:
        is_index = SPATIAL_INDEX.match(str(statement))
        is_catalogue = str(table).lower() in ("gpkg_contents", "gpkg_geometry_columns")
        if (kind == "table" and not page and not is_index) or (kind == "view" and is_catalogue):
            raise InputError(
                "{file} has a table, `{table}`, that is computed or linked from elsewhere. Export "
                "the layer of boundaries to a new GeoPackage.",
                file=file.path.name,
                table=table,
            )
    tables = {str(table).lower() for kind, table, page, _ in schema if kind == "table" and page}
    layers = _query(path, name, "SELECT table_name FROM gpkg_geometry_columns ORDER BY rowid")
    return [layer for (layer,) in layers if str(layer).lower() in tables]


def read_geopackage(path: Path, layer: str, name: str) -> gpd.GeoDataFrame:
    """Read one layer of a GeoPackage that `geopackage_layers` has accepted."""
    statement = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
    shape = _query(path, name, statement, layer)[0][0]
    shape, table = ('"' + str(word).replace('"', '""') + '"' for word in (shape, layer))
    rows, size = _query(path, name, f"SELECT COUNT(*), TOTAL(LENGTH({shape})) FROM {table}")[0]
    columns = _query(path, name, "SELECT name, pk FROM pragma_table_info(?)", layer)
    _require_table_size(rows, len(columns), name)
    limits.require_within(name, vertices=int(size) // MOST_BYTES_PER_VERTEX - 3 * rows)
    frame = _read(f"GPKG:{path}", name, layer=layer, fid_as_index=True)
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
        raise damaged(name) from error


def json_layers(file: BoundaryFile) -> list[str]:
    """Return the objects of a TopoJSON file, or the one name of a GeoJSON file."""
    if not topojson.MARK.search(file.parts[file.ending]()):
        return [file.path.stem]
    return list(topojson.layers(_json_text(file, []), file.path.name))


def read_json(file: BoundaryFile, layer: str, folder: Path, notices: list[str]) -> gpd.GeoDataFrame:
    """Read GeoJSON, or one object of a TopoJSON file."""
    name, path, text = file.path.name, folder / "layer.json", _json_text(file, notices)
    ids = _check_geojson(text, name)
    if not topojson.MARK.search(file.parts[file.ending]()):
        path.write_text(text, encoding="utf-8")
        frame = _read(f"GeoJSON:{path}", name, DATE_AS_STRING="YES")  # 33-01-01 may be a code
        # GDAL hides ids that are whole numbers. Those that count from 0 say nothing.
        is_telling = any(ids) and ids != [str(row) for row in range(len(frame))]
        if is_telling and "id" not in frame and len(ids) == len(frame):
            frame.insert(0, "id", ids)
        return frame
    path.write_text(json.dumps(topojson.layers(text, name)[layer]), encoding="utf-8")
    frame = topojson.unmarked(_read(f"TopoJSON:{path}", name))
    # GDAL adds this column whether or not the shapes have an id.
    return frame.drop(columns="id") if "id" in frame and frame["id"].isna().all() else frame


def _json_text(file: BoundaryFile, notices: list[str]) -> str:
    """Return a JSON file's text, guessing its encoding if it is not Unicode."""
    name, content = file.path.name, file.parts[file.ending]()
    # Every vertex opens one bracket, and rings of four or more add at most as many again.
    limits.require_within(
        name, vertices=content.count(b"[") // 2, shapes=content.count(b'"Feature"')
    )
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        guesses: list[str] = []
        special = b"\n".join(cell for cell in content.split(b'"') if not cell.isascii())
        encoding = guess_encoding(special, guesses)
        notices += about_file(name, guesses)
        return content.decode(encoding, "replace")


def _check_geojson(text: str, name: str) -> list[str | None]:
    """Return each feature's id. Refuse JSON that is damaged, is too large, or links to its CRS."""
    ids: list[str | None] = []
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
                    "{file} gives its coordinate system as a link, which is never followed. "
                    "Export it again in longitude and latitude (EPSG:4326).",
                    file=name,
                )
            is_link = key == "type" and str(value).lower().startswith(("link", "url"))
            kept[written] = "link" if is_link else ""
        if ("type", "Feature") in pairs:
            ids.append(given if isinstance(given := dict(pairs).get("id"), str) else None)
        return kept

    try:
        json.loads(text, object_pairs_hook=inspect, parse_float=bool, parse_int=str, strict=False)
    except (json.JSONDecodeError, RecursionError) as error:
        raise damaged(name) from error
    _require_table_size(rows, len(columns), name)
    return ids


def _read(address: str, name: str, **options: Any) -> gpd.GeoDataFrame:
    import pyogrio
    from pyproj.exceptions import CRSError

    failures = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, CRSError, ValueError)
    try:
        with warnings.catch_warnings():
            # GDAL warns of ring order and the like, which the repairs report in plain words.
            warnings.simplefilter("ignore")
            frame = pyogrio.read_dataframe(address, force_2d=True, on_invalid="fix", **options)
    except failures as error:
        raise damaged(name) from error
    if not isinstance(frame, gpd.GeoDataFrame):
        raise InputError("{file} holds no shapes. Choose another layer or file.", file=name)
    return frame
