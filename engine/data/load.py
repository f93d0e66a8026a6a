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
    dissolve: str | None = None,
    exclude: Sequence[str | int] | None = None,
    rename: Mapping[str, str] | None = None,
    compute: Mapping[str, str] | None = None,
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
    r"""Read boundaries and tables, join them by key, and check the result.

    Whatever is left out is found from the files. A file is a path, bytes or an open file. The two
    keys and the last six keywords take one value for all tables, or a list with one for each, in
    which `None` or "" means automatic.

    Parameters
    ----------
    boundaries : file, list of files or GeoDataFrame, optional
        A shapefile (its zip, its .shp or a list of its parts), GeoJSON, TopoJSON or GeoPackage.
        A list of whole maps, such as one for each province, becomes one map. Not needed when the
        first table has coordinates.
    tables : list of files or DataFrames, optional
        Not needed when the boundaries hold the figures.
    boundary_key : str or list, optional
        The boundaries' column of codes or names, or several, as `["state", "county"]`. The key
        used for the first table becomes each district's `id`, written `Ohio | Kent` for two.
        With several tables, nest every key of several columns: `[["state", "county"], "code"]`.
    table_key : str or list, optional
        The table's column of the same codes or names. Several columns are a list within the list
        of tables: `[["state", "county"]]`.
    x, y : str, optional
        The columns of longitudes and latitudes, or of eastings and northings, to use in place of
        the districts' centres.
    crs : int or str, optional
        For coordinates that state no system: an EPSG code, or "planar" for plain units.
    time : str, optional
        The period column of a panel.
    stack : bool, default False
        Whether to make a panel of columns such as `rate 2020` and `rate 2021`.
    period : optional
        The one period of a panel to keep.
    label : str, optional
        The column of district names. Without one, a code stands in.
    matches : mapping, optional
        Confirmed near misses, from a table's key to an `id`: `{"Majalenka": "Majalengka"}`.
    dissolve : str, optional
        A column of the boundaries. Shapes that share a value are merged before the join, as
        villages into districts.
    exclude : list, optional
        Districts to leave out, each by its `id` or its name. Maps draw them as left out.
    rename : mapping, optional
        New names for columns, as `{"old": "new"}`, applied once the tables are joined. The next
        five keywords, and models, use the new names; the others use the files'.
    compute : mapping, optional
        New columns, as `{"rate": "1000 * cases / people"}`, made in order. A formula has
        `+ - * / ^`, comparisons, `and`, `or`, `not`, `log`, `log10`, `sqrt`, `exp`, `abs`, `min`,
        `max`, `where(condition, a, b)`, `area_km2`, `lag(x)` for the previous period and
        `neighbours(x)` for the neighbours' mean. A name with spaces goes in backticks. Where the
        result is undefined it is left blank, with a notice.
    filter : mapping, optional
        The rows to keep: `{"province": ["Aceh"], "rate": {"min": 0, "max": 100}}`.
    log : list of str, optional
        Columns whose natural logarithm is added as `log_<column>`.
    standardise : list of str, optional
        Columns whose standard score is added as `z_<column>`.
    dummies : list of str, optional
        Columns of categories. Each category but the commonest is added as a 0/1 column,
        `<column>_<category>`.
    layer : str, optional
        The layer of the boundaries, when they have several.
    sheet : str, optional
        The sheet of a workbook.
    encoding, separator : str, optional
        Those of a text file, such as "windows-1250" and ";".
    header_rows : int, optional
        The number of rows above the data, titles and empty rows included; 0 for no header.
    decimal : {".", ","} or mapping, optional
        The decimal mark, or by column as `{"midwives": ","}`. It settles only numbers that can be
        read in two ways.
    dash : {"missing", "zero"}, default "missing"
        What `-` among numbers means.

    Returns
    -------
    Dataset
        The joined data, with notices of what was assumed, repaired or left out.

    Raises
    ------
    InputError
        The files or keywords cannot be used. The message names the cause and the cure.

    Examples
    --------
    >>> import gwatlas
    >>> table = b"name;east;north;rate\nAsh;0;0;1,5\nBeech;3;1;2,5\nCedar;1;4;4,0\n"
    >>> data = gwatlas.load(tables=[table], x="east", y="north", crs="planar", log=["rate"])
    >>> data.frame["log_rate"].round(2).tolist()
    [0.41, 0.92, 1.39]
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
