"""From files to a `Dataset` in one call."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import geopandas as gpd
import pandas as pd

from engine.data.dataset import Dataset
from engine.data.files.origin import Origin
from engine.data.files.uploads import File, as_upload
from engine.data.geometry.boundaries import BoundarySource, boundary_uploads, read_boundaries
from engine.data.options import READING_OPTIONS, compact, per_table
from engine.data.prepare.assemble import assemble
from engine.data.tables.table import read_table

PerTable = str | Sequence[str | None] | None
Keys = str | Sequence[str | Sequence[str] | None] | None


def load(
    boundaries: BoundarySource | None = None,
    tables: Sequence[File | pd.DataFrame] | File | pd.DataFrame | None = None,
    *,
    boundary_key: Keys = None,
    table_key: Keys = None,
    x: str | None = None,
    y: str | None = None,
    crs: int | str | None = None,
    time: str | None = None,
    stack: bool = False,
    period: Any = None,
    label: str | None = None,
    matches: Mapping[str, str] | None = None,
    rename: Mapping[str, str] | None = None,
    filter: Mapping[str, Any] | None = None,
    log: Sequence[str] | None = None,
    standardise: Sequence[str] | None = None,
    dummies: Sequence[str] | None = None,
    layer: str | None = None,
    sheet: PerTable = None,
    encoding: PerTable = None,
    separator: PerTable = None,
    header_rows: int | str | Sequence[int | str | None] | None = None,
    decimal: str | Mapping[str, str] | Sequence[Any] | None = None,
    dash: PerTable = None,
) -> Dataset:
    """Read boundaries and tables, join them by key, and check the result.

    Whatever is left out is found from the files. The keys and the last six keywords take one
    value for all tables, or a list with one for each, in which `None` or "" means automatic.

    Args:
        boundaries: A shapefile (its zip, its .shp or a list of its parts), GeoJSON, TopoJSON,
            GeoPackage or GeoDataFrame. Optional when the first table has coordinates.
        tables: Files or DataFrames. Optional when the boundaries hold the figures. Any file may
            be a path, bytes or an open file.
        boundary_key: The boundaries' column of codes or names, or a list such as
            `["state", "county"]`. The key used for the first table becomes each district's `id`.
        table_key: The table's column of the same codes or names. Several columns are a list
            within the list of tables: `[["state", "county"]]`.
        x: The column of longitudes or eastings, to use in place of the districts' centres.
        y: The column of latitudes or northings.
        crs: For coordinates that state no system: an EPSG code, or "planar" for plain units.
        time: The period column of a panel.
        stack: Whether to make a panel of columns such as `rate 2020` and `rate 2021`.
        period: The one period of a panel to keep.
        label: The column of district names.
        matches: Confirmed near misses, as a mapping from a table's key to a district's `id`.
        rename: New names for columns, as `{"old": "new"}`, applied once the tables are joined.
            The next four keywords, and models, use the new names; the others use the files'.
        filter: The rows to keep, as a mapping from a column to a list of values or to a range
            such as `{"min": 0, "max": 100}`.
        log: Columns whose natural logarithm is added as `log_<column>`.
        standardise: Columns whose standard score is added as `z_<column>`.
        dummies: Columns of categories. Each category but the most common one is added as a 0/1
            column, `<column>_<category>`.
        layer: The layer of the boundaries, when they have several.
        sheet: The sheet of a workbook.
        encoding: The encoding of a text file, such as "utf-8" or "cp1252".
        separator: The character between the cells of a text file.
        header_rows: The number of rows of column names; "auto" in a list means automatic.
        decimal: The decimal mark, "." or ",", or a mapping from a column to its mark.
        dash: What `-` among numbers means: "missing", the default, or "zero".

    Returns:
        The data. `frame` is the joined table, indexed by `id`, and `notices` lists what was
        assumed, repaired or left out.

    Raises:
        InputError: When the files or keywords cannot be used. The message says what to do.
    """
    keywords = locals().copy()
    del keywords["boundaries"], keywords["tables"], keywords["layer"]
    if tables is None:
        tables = []
    sources: list[Any] = list(tables) if isinstance(tables, list | tuple) else [tables]
    sources = [one.copy() if isinstance(one, pd.DataFrame) else as_upload(one) for one in sources]
    shapes: Any = []
    if boundaries is not None:
        is_frame = isinstance(boundaries, gpd.GeoDataFrame)
        shapes = boundaries.copy() if is_frame else boundary_uploads(boundaries)  # type: ignore[union-attr]
    reading = {name: per_table(name, keywords.pop(name), len(sources)) for name in READING_OPTIONS}
    with ThreadPoolExecutor(2) as pool:  # large boundaries and a large table take seconds each
        outlines = None if boundaries is None else pool.submit(read_boundaries, shapes, layer)
        jobs = [
            pool.submit(read_table, source, **{name: reading[name][number] for name in reading})
            for number, source in enumerate(sources)
        ]
    dataset, _ = assemble(
        outlines.result() if outlines else None, [job.result() for job in jobs], **keywords
    )
    chosen = {name: compact(name, values) for name, values in reading.items()}
    settings = {name: one for name, one in chosen.items() if one is not None} | dataset.settings
    return replace(dataset, settings=settings, origin=Origin(shapes, sources, settings))
