"""Files as they arrive, from disk or from the browser."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from engine.base.messages import Caution, InputError, Message
from engine.data.files import limits

TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
BOUNDARY_ENDINGS = (".zip", ".geojson", ".json", ".gpkg", ".shp", ".shx", ".dbf", ".prj", ".cpg")
# Indexes and metadata that GIS programs leave beside a shapefile.
SIDE_ENDINGS = (
    *(".sbn", ".sbx", ".fbn", ".fbx", ".ain", ".aih", ".atx", ".ixs", ".mxs", ".qix"),
    *(".qpj", ".qmd", ".qml", ".sld", ".cst", ".fix", ".lyr", ".shp.xml"),
)


@dataclass(frozen=True)
class Upload:
    """The name and the bytes of one file."""

    name: str
    content: bytes = field(repr=False)


def as_upload(source: Upload | str | os.PathLike[str]) -> Upload:
    """Return the file's name and bytes, refusing one that is missing or too large."""
    if isinstance(source, Upload):
        limits.require_within(source.name, size=len(source.content))
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "A file is given by its path, not by a {kind}.", kind=type(source).__name__
        )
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


def sort_uploads(uploads: Iterable[Upload]) -> tuple[list[Upload], list[Upload]]:
    """Return the boundary files and the table files, told apart by the ends of their names."""
    boundaries, tables = [], []
    for upload in uploads:
        name = upload.name.lower()
        if name.endswith(BOUNDARY_ENDINGS + SIDE_ENDINGS):
            boundaries.append(upload)
        elif name.endswith(TABLE_ENDINGS):
            tables.append(upload)
        else:
            raise InputError(
                "{file} is not a kind of file that can be read. Give boundaries as a "
                "shapefile (zipped or in parts), GeoJSON or GeoPackage, and tables as CSV, TSV, "
                "TXT, XLSX, XLSM, XLS or ODS.",
                file=upload.name,
            )
    return boundaries, tables


def about_file(name: str, notices: Iterable[str]) -> list[str]:
    """Put a file's name before each notice on it."""
    named = [(notice, Message("{file}: {notice}", file=name, notice=notice)) for notice in notices]
    return [Caution(text) if isinstance(notice, Caution) else text for notice, text in named]


def describe(rows: Message, columns: int, form: str) -> Message:
    """Return the line that the list of files shows."""
    width = Message("1 column", "{count:,} columns", count=columns)
    return Message("{rows}, {columns}, {form}", rows=rows, columns=width, form=form)


def damaged(name: str) -> InputError:
    """Return the refusal of a file that cannot be made sense of."""
    return InputError(
        "{file} is damaged or is not a file of the kind that its name says. Download it again, "
        "or open it in its program and save it again.",
        file=name,
    )
