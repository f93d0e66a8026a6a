"""Files as they arrive, from disk or from the browser."""

import bz2
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import IO, Any

from engine.base.messages import Caution, InputError, Message
from engine.data.files import limits

TABLE_ENDINGS = (
    *(".csv", ".tsv", ".txt", ".gz", ".xlsx", ".xlsm", ".xls", ".ods"),
    *(".dbf", ".dta", ".sav", ".zsav", ".rds", ".rdata", ".rda"),
)
WHOLE_BOUNDARIES = (".zip", ".geojson", ".topojson", ".json", ".gpkg")
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# For bytes that come without a name. A table's format is found from its content in any case.
ENDING_BY_START = {
    rb"(?s)PK\x03\x04.{26}(\[Content_Types\]|_rels/|docProps/|xl/|mimetype)": ".xlsx",
    rb"PK\x03\x04": ".zip",
    rb"SQLite format 3": ".gpkg",
    rb"(\xef\xbb\xbf)?\s*\{": ".json",
    rb"": ".txt",
}
PACKERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ\0": lzma}
# Indexes and metadata that GIS programs leave beside a shapefile.
SIDE_ENDINGS = (
    *(".sbn", ".sbx", ".fbn", ".fbx", ".ain", ".aih", ".atx", ".ixs", ".mxs", ".qix"),
    *(".qpj", ".qmd", ".qml", ".sld", ".cst", ".fix", ".lyr", ".shp.xml"),
)
# An invisible ending for a saved column such as `fid`, or `NAME` beside `name`. Reading drops it.
NAME_MARK = "\N{INVISIBLE SEPARATOR}"


@dataclass(frozen=True)
class Upload:
    """The name and the bytes of one file."""

    name: str
    content: bytes = field(repr=False)


File = Upload | str | os.PathLike[str] | bytes | IO[Any]


def as_upload(source: File) -> Upload:
    """Return the file's name and bytes, refusing one that is missing or too large."""
    if isinstance(source, str | os.PathLike):
        return _from_path(source)
    upload = source if isinstance(source, Upload) else _from_memory(source)
    limits.require_within(upload.name, size=len(upload.content))
    return upload


def _from_memory(source: Any) -> Upload:
    stream = io.BytesIO(source) if isinstance(source, bytes | bytearray | memoryview) else source
    if not hasattr(stream, "read"):
        raise InputError(
            "A file is given by its path, as bytes or as an open file, not as a {kind}.",
            kind=type(source).__name__,
        )
    try:
        if hasattr(stream, "seekable") and stream.seekable():
            stream.seek(0)
        content = stream.read(limits.UPLOAD_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError('An open file cannot be read. Open it with the mode "rb".') from error
    content = content.encode() if isinstance(content, str) else content
    name = getattr(source, "name", None)
    name = PurePath(name).name if name and isinstance(name, str | PurePath) else "data"
    if not name.lower().endswith(TABLE_ENDINGS + WHOLE_BOUNDARIES + SHAPEFILE_PARTS + SIDE_ENDINGS):
        name += next(end for start, end in ENDING_BY_START.items() if re.match(start, content))
    return Upload(name, content)


def _from_path(source: str | os.PathLike[str]) -> Upload:
    try:
        path = Path(source).expanduser()
        if path.is_dir():
            raise InputError("{path} is a folder. Give the path of a file inside it.", path=path)
        if not path.is_file():
            raise InputError(
                "There is no file {path}. Check the folder and the spelling.", path=path
            )
        limits.require_within(path.name, size=path.stat().st_size)
        return Upload(path.name, path.read_bytes())
    except (OSError, RuntimeError) as error:
        raise InputError(
            "{path} cannot be opened ({why}). Check the path, and close it in other programs.",
            path=source,
            why=getattr(error, "strerror", str(error)),
        ) from error


def unpacked(upload: Upload) -> Upload:
    """Return the content of a file packed with gzip, bzip2 or xz, and any other file as it is."""
    packer = next((one for start, one in PACKERS.items() if re.match(start, upload.content)), None)
    if packer is None:
        return upload
    try:
        content = packer.open(io.BytesIO(upload.content)).read(limits.UPLOAD_BYTES + 1)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise damaged(upload.name) from error
    return as_upload(Upload(upload.name, content))


def sort_uploads(uploads: Iterable[Upload]) -> tuple[list[Upload], list[Upload]]:
    """Return the boundary files and the table files, told apart by the ends of their names."""
    named = [(upload, PurePath(upload.name.lower())) for upload in uploads]
    shapefiles = {name.stem for _, name in named if name.suffix in (".shp", ".shx", ".prj")}
    boundaries, tables = [], []
    for upload, name in named:
        is_part = name.suffix in SHAPEFILE_PARTS and name.stem in shapefiles
        if is_part or name.name.endswith(WHOLE_BOUNDARIES + SIDE_ENDINGS):
            boundaries.append(upload)
        elif name.suffix in TABLE_ENDINGS:
            tables.append(upload)
        elif name.suffix != ".cpg":  # beside a lone .dbf, whose letters are found from its bytes
            raise InputError(
                "{file} is not a kind of file that can be read. Give boundaries as a shapefile "
                "(zipped or in parts), GeoJSON, TopoJSON or GeoPackage, and tables as CSV, TSV, "
                "TXT, Excel, ODS, dBase, Stata, SPSS or R.",
                file=upload.name,
            )
    return boundaries, tables


def about_file(name: str, notices: Iterable[str]) -> list[str]:
    """Return the notices, each with the file's name before it."""
    named = [(notice, Message("{file}: {notice}", file=name, notice=notice)) for notice in notices]
    return [Caution(text) if isinstance(notice, Caution) else text for notice, text in named]


def describe(rows: Message, columns: int, form: str) -> Message:
    """Return a file's one-line description: its rows, its columns and its format."""
    width = Message("1 column", "{count:,} columns", count=columns)
    return Message("{rows}, {columns}, {form}", rows=rows, columns=width, form=form)


def damaged(name: str) -> InputError:
    """Return the refusal of a file that cannot be made sense of."""
    return InputError(
        "{file} is damaged or is not a file of the kind that its name says. Download it again, "
        "or open it in its program and save it again.",
        file=name,
    )
