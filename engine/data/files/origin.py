"""What a `Dataset` was read from, so that a project can hold it and read it again."""

import io
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from engine.data.files.uploads import NAME_MARK, Upload


@dataclass(frozen=True, eq=False)
class Origin:
    """The inputs of `load`, and the keywords that repeat the reading."""

    boundaries: list[Upload] | gpd.GeoDataFrame
    tables: list[Upload | pd.DataFrame]
    keywords: dict[str, Any]
    credit: str = ""

    def files(self) -> tuple[list[Upload], list[Upload], dict[str, Any]]:
        """Return the boundary files, the table files and their keywords. Frames become files."""
        keywords, boundaries = dict(self.keywords), self.boundaries
        if isinstance(boundaries, gpd.GeoDataFrame):
            boundaries = [Upload("boundaries.gpkg", as_geopackage(boundaries))]
        is_frame = [isinstance(table, pd.DataFrame) for table in self.tables]
        if any(is_frame):
            # Nothing is left to be guessed about a file that was written here.
            known = {"decimal": ".", "header_rows": 1, "separator": ",", "encoding": "utf-8"}
            for name, value in known.items():
                given = keywords.get(name, "")
                given = given if isinstance(given, list) else [given] * len(is_frame)
                keywords[name] = [
                    value if was_frame else other
                    for was_frame, other in zip(is_frame, given, strict=True)
                ]
        return boundaries, [_as_file(table) for table in self.tables], keywords


def as_geopackage(frame: gpd.GeoDataFrame) -> bytes:
    """Write the columns that `load` reads, marking the names that a GeoPackage cannot hold."""
    table, taken, columns = pd.DataFrame(frame), {"", "fid", "geom", "geometry"}, {}
    if frame.index.name not in (None, "fid", *frame.columns):
        table = table.reset_index()
    for label, column in table.reset_index(drop=True).items():
        if column.dtype.name != "geometry":
            name = str(label)
            while name.lower() in taken:
                name += NAME_MARK
            taken.add(name.lower())
            if not pd.api.types.is_numeric_dtype(column):
                column = column.astype("str")
            columns[name] = column if column.dtype.kind != "f" else column.astype(float)
    shapes = gpd.GeoDataFrame(columns, geometry=frame.geometry.to_numpy(), crs=frame.crs)
    return layer_bytes(shapes, "GPKG", "boundaries")


def layer_bytes(frame: gpd.GeoDataFrame, driver: str, layer: str, **options: Any) -> bytes:
    """Return shapes as the bytes of a single-file format, without using the disk."""
    import pyogrio

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        pyogrio.write_dataframe(frame, content := io.BytesIO(), layer, driver, **options)
    return content.getvalue()


def _as_file(table: Upload | pd.DataFrame) -> Upload:
    """Return an upload as it is, and a DataFrame as a CSV file."""
    if isinstance(table, Upload):
        return table
    named = any(name is not None and name not in table for name in table.index.names)
    table = pd.DataFrame(table.select_dtypes(exclude="geometry"))
    table = table.astype(dict.fromkeys(table.select_dtypes(["bool", "float32"]), float))
    if table.columns.nlevels > 1:
        table.columns = [" ".join(map(str, parts)).strip() for parts in table.columns]
    return Upload("the DataFrame.csv", table.to_csv(index=named, lineterminator="\n").encode())


def geo_bytes(frame: gpd.GeoDataFrame, name: str, **options: Any) -> dict[str, bytes]:
    """Write shapes in the format that the name's ending says, and return each file made."""
    import pyogrio

    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "'crs' was not provided")
        try:
            pyogrio.write_dataframe(frame, Path(folder, name), **options)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise OSError(str(error)) from error
        files = {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}
        Path(folder, "room").write_bytes(bytes(65_536))  # GDAL can miss a full disk; this cannot
        return files
