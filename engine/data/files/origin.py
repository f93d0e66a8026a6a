"""What a `Dataset` was read from, so that a project can hold it and read it again."""

import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from engine.data.files.uploads import Upload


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
            named = any(
                name is not None and name not in boundaries for name in boundaries.index.names
            )
            content = geo_bytes(boundaries.reset_index(drop=not named), "boundaries.gpkg")
            boundaries = [Upload("boundaries.gpkg", content["boundaries.gpkg"])]
        is_frame = [isinstance(table, pd.DataFrame) for table in self.tables]
        if any(is_frame):
            # Nothing is left to be guessed about a file that was written here.
            known = {"decimal": ".", "header_rows": 1, "separator": ",", "encoding": "utf-8"}
            for name, value in known.items():
                given = keywords.get(name, "")
                given = given if isinstance(given, list) else [given] * len(is_frame)
                keywords[name] = [
                    value if ours else own for ours, own in zip(is_frame, given, strict=True)
                ]
        return boundaries, [_as_file(table) for table in self.tables], keywords


def _as_file(table: Upload | pd.DataFrame) -> Upload:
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
        pyogrio.write_dataframe(frame, Path(folder, name), **options)
        return {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}
