"""Name the period that a map, a table or a file describes."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.base.messages import Message, joined
from engine.core.design import Design
from engine.data.dataset import Dataset


class Period(NamedTuple):
    """One period, such as 2021, and the name of the data's column of periods."""

    column: str
    value: Any


def period_of(data: Dataset, chosen: object = None) -> Period | None:
    """Return the `chosen` period of a panel, or else the only period that the data hold.

    It is None for data that have no periods, and for a panel of which none is chosen.
    """
    if data.time is not None:
        values = data.frame[data.time].unique().tolist() if chosen is None else [chosen]
        return Period(data.time, values[0]) if len(values) == 1 else None
    if (value := data.settings.get("period")) is None:
        return None
    column = data.settings.get("time", "year")  # stacking names its new column `year`
    return Period(data.settings.get("rename", {}).get(column, column), value)


def title_with_period(title: str, period: Period | None) -> str:
    """Return a title followed by the period, unless there is none or the title ends with it."""
    if period is None or re.search(rf"(?<!\w){re.escape(str(period.value))}\)?$", title):
        return title
    return joined(", ", [title, period.value])


def period_sentence(period: Period | None) -> str:
    """Return the sentence that names the period, or no text if there is none."""
    if period is None:
        return ""
    return Message("The figures are those of {period}.", period=str(period.value))


def table_with_period(table: pd.DataFrame, period: Period | None) -> pd.DataFrame:
    """Return a table with the period as its last column, unless there is none or it has one."""
    if period is None or period.column in [*table.index.names, *table.columns]:
        return table
    table = table.copy()
    table[period.column] = period.value
    return table


def with_row_periods(table: pd.DataFrame, rows: pd.Index) -> pd.DataFrame:
    """Return a table with each row's period as its last column, if `rows` index a panel."""
    if rows.nlevels == 1:
        return table
    table = table.copy()
    periods = rows.get_level_values(1)
    table.insert(table.shape[1], periods.name, periods.to_numpy(), allow_duplicates=True)
    return table


def row_names(design: Design) -> np.ndarray:
    """Return the name of each row's district, followed in a panel by the row's period."""
    if design.index.nlevels == 1:
        return design.names
    pairs = zip(design.names, design.index.get_level_values(1), strict=True)
    return np.array([f"{name}, {period}" for name, period in pairs], dtype=object)
