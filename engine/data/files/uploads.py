"""Files as they arrive, from disk or from the browser."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from engine.base.messages import InputError
from engine.data.files import limits

TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
BOUNDARY_ENDINGS = (".zip", ".geojson", ".json", ".gpkg", ".shp", ".shx", ".dbf", ".prj", ".cpg")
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


def as_upload(source: Upload | str | os.PathLike[str]) -> Upload:
    """Return the file's name and bytes, refusing one that is missing or too large."""
    if isinstance(source, Upload):
        limits.require_within(len(source.content), limits.UPLOAD_BYTES, "bytes", source.name)
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A file is given by its path, not by a {type(source).__name__}.")
    try:
        path = Path(source).expanduser()
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the path of a file inside it.")
        if not path.is_file():
            raise InputError(f"There is no file {path}. Check the folder and the spelling.")
        limits.require_within(path.stat().st_size, limits.UPLOAD_BYTES, "bytes", path.name)
        return Upload(path.name, path.read_bytes())
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"{source} cannot be opened ({getattr(error, 'strerror', error)}). "
            "Check the path, and close the file in other programs."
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
                f"{upload.name} is not a kind of file that can be read. Give boundaries as a "
                "shapefile (zipped or in parts), GeoJSON or GeoPackage, and tables as CSV, TSV, "
                "TXT, XLSX, XLSM, XLS or ODS."
            )
    return boundaries, tables
