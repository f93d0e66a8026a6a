"""What happened when the files were put together, ready to show."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from engine.data.options import Key


@dataclass(frozen=True, eq=False)
class Join:
    """The outcome of joining one table to the districts.

    `matched` counts districts.

    `near_misses` has the columns `row` (the table's key as written), `district`, `id` and
    `similarity` (0 to 1). Passing `{row: id}` as `matches` confirms one.
    """

    table: str
    table_key: Key
    boundary_key: Key
    matched: int
    unmatched_districts: pd.DataFrame
    unmatched_rows: pd.DataFrame
    repeated: pd.DataFrame
    disagreements: pd.DataFrame
    near_misses: pd.DataFrame
    open_keys: list[str]  # of the unmatched rows that the user might match by hand


@dataclass(frozen=True, eq=False)
class Report:
    """The joins, and what was found or chosen.

    `unprepared` is the joined table before `period`, `rename`, `filter` and the new columns.
    `incomplete` lists the rows with missing values. `crs` is the system of the places, if known.
    """

    joins: list[Join]
    time: str | None
    periods: list[Any]
    x: str | None
    y: str | None
    crs: str | None
    unprepared: pd.DataFrame
    incomplete: pd.DataFrame
    computed: pd.DataFrame  # all periods, after `exclude`, `rename` and `compute`
    merge_by: str | None  # a column by which the boundaries should be merged, if they are finer
