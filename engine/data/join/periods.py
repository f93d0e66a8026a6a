"""Recognise a panel, and write its periods in one way."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from engine.base.messages import InputError, quoted
from engine.data.tables import roles
from engine.data.tables.table import Table

ISO_DATE = r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T]00:00(?::00)?)?"
LOCAL_DATE = r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})"


def find_period(keys: pd.Series, values: pd.DataFrame, key: str) -> str | None:
    """Return the period column that explains most repeats of the keys."""
    filled = keys != ""
    repeats = keys[filled].duplicated().sum()
    if not repeats:
        return None
    left = {
        name: pd.DataFrame({"key": keys, "period": values[name]})[filled].duplicated().sum()
        for name in roles.period_columns(values)
        if name != key and values[name].duplicated().any()
    }
    best = min(left, key=left.__getitem__, default=None)
    return best if best is not None and left[best] <= repeats / 2 else None


def find_panel_key(text: pd.DataFrame, values: pd.DataFrame, time: str | None) -> str | None:
    """Return the column that names the districts of a lone table, if that table is a panel."""
    periods = [time] if time else roles.period_columns(values)
    if not periods:
        return None
    codes = [name for name in values if roles.is_code_name(name)]
    options: list[tuple[float, bool, int, str]] = []
    for name in codes + [name for name in values if roles.holds_names(values[name])]:
        keys = text[name]
        if name not in periods and keys.duplicated(keep=False).mean() > 0.5:
            pairs = (pd.DataFrame({"key": keys, "period": values[period]}) for period in periods)
            if (clashes := min(pair.duplicated().mean() for pair in pairs)) < 0.05:
                options.append((clashes, roles.is_serial(values[name]), len(options), name))
    return min(options)[-1] if options else None


def period_column_of_each(
    tables: Sequence[Table], keys: Sequence[str | None], time: str | None
) -> list[str | None]:
    """Return each table's period column. A table of one period has one if another table does."""

    def named(table: Table, names: Sequence[str | None]) -> str | None:
        wanted = {name.casefold() for name in names if name}
        return next((name for name in table.values if name.casefold() in wanted), None)

    found = [
        named(table, [time])
        or (find_period(table.columns[key], table.values, key) if key else None)
        for table, key in zip(tables, keys, strict=True)
    ]
    if not any(found):
        return [None] * len(tables)
    for number, table in enumerate(tables):
        # One table's `Year` beside another's `Tahun`, but not a `time` that is a measurement.
        other = named(table, sorted(roles.PERIOD_WORDS))
        single = other if other and table.values[other].nunique() == 1 else None
        found[number] = found[number] or named(table, found) or single
    return found


def as_periods(column: pd.Series, place: str, notices: list[str]) -> pd.Series:
    """Return periods as numbers, or as text with dates in the form 2021-12-31."""
    if pd.api.types.is_numeric_dtype(column):
        return column.astype(float)
    text = roles.as_text(column)
    written = [period for period in text.unique() if period]
    dates = {}
    if all(re.fullmatch(ISO_DATE, period) for period in written):
        dates = {period: re.findall(ISO_DATE, period)[0] for period in written}
    elif all(re.fullmatch(LOCAL_DATE, period) for period in written):
        parts = {period: re.findall(LOCAL_DATE, period)[0] for period in written}
        month_first = any(int(second) > 12 for _, second, _ in parts.values())
        dates = {p: (y, a, b) if month_first else (y, b, a) for p, (a, b, y) in parts.items()}
        notices.append(
            f"The dates in `{column.name}` of {place} were read with the "
            f"{'month' if month_first else 'day'} first. Write them like 2021-12-31 to be sure."
        )
    iso = {period: f"{y}-{m:0>2}-{d:0>2}" for period, (y, m, d) in dates.items()}
    return (text.map(iso) if iso else text.mask(text == "")).astype("str")


def choose_period(period: Any, periods: list[Any], time: str | None) -> Any:
    """Return the period that the analyst means, whether she wrote a number or text."""
    if time is None:
        raise InputError(
            f"`period` is {period!r}, but the data have no periods. Name their column in `time`, "
            "or leave `period` out."
        )
    for option in periods:
        if option == period or str(option) == str(period).strip():
            return option
    raise InputError(f"`{time}` has no period `{period}`. Choose from {quoted(periods, 12)}.")
