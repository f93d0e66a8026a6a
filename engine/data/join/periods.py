"""Recognise a panel, and write its periods in one way."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from engine.base.messages import Caution, InputError, Message
from engine.data.dataset import period_order
from engine.data.join.keys import key_text
from engine.data.options import Key, key_columns
from engine.data.tables import roles
from engine.data.tables.dates import DAY, calendars
from engine.data.tables.table import Table


def find_period(keys: pd.Series, values: pd.DataFrame, key: Key) -> str | None:
    """Return the period column that explains most repeats of the keys."""
    filled = keys != ""
    repeats = keys[filled].duplicated().sum()
    if not repeats:
        return None
    remaining_repeats = {
        name: pd.DataFrame({"key": keys, "period": values[name]})[filled].duplicated().sum()
        for name in roles.period_columns(values)
        if name not in key_columns(key) and values[name].duplicated().any()
    }
    best = min(remaining_repeats, key=remaining_repeats.__getitem__, default=None)
    return best if best is not None and remaining_repeats[best] <= repeats / 2 else None


def find_panel_key(
    text: pd.DataFrame, values: pd.DataFrame, time: str | None, sites: pd.Series | None
) -> str | None:
    """Return the column that names the districts or `sites` of a lone table that is a panel."""
    codes = [name for name in values if roles.is_code_name(name)]
    named = codes + [name for name in values if roles.holds_names(values[name])]
    options: list[tuple[bool, float, bool, int, str]] = []
    for name in dict.fromkeys([*named, *_site_columns(text, values, sites)]):
        if name != time and (clashes := panel_clashes(text[name], values, time)) < 0.05:
            options.append(
                (name not in named, clashes, roles.is_serial(values[name]), len(options), name)
            )
    return min(options)[-1] if options else None


def _site_columns(text: pd.DataFrame, values: pd.DataFrame, sites: pd.Series | None) -> list[str]:
    """Return the columns of text, such as `S07`, that have one value for each site."""
    if sites is None or sites.is_unique:
        return []
    return [
        name
        for name in values.select_dtypes(exclude="number")
        if text[name].nunique() == sites.nunique() == text[name].groupby(sites).nunique().sum()
    ]


def panel_clashes(keys: pd.Series, values: pd.DataFrame, time: str | None) -> float:
    """Return the share of rows that repeat a key within a period and indicator; 1 if no panel."""
    if keys.duplicated(keep=False).mean() <= 0.5:
        return 1
    indicators = [values[name] for name in values if roles.is_indicator_name(name)]
    periods = [[values[name]] for name in ([time] if time else roles.period_columns(values))]
    slots = (
        pd.concat([keys, *period, *indicators], axis=1, ignore_index=True)
        for period in periods or [[]]
    )
    return min(rows.duplicated().mean() for rows in slots)


def period_column_of_each(
    tables: Sequence[Table], keys: Sequence[Key | None], time: str | None
) -> list[str | None]:
    """Return each table's period column. A table of one period has one if another table does."""

    def named(table: Table, names: Sequence[str | None]) -> str | None:
        wanted = {name.casefold() for name in names if name}
        return next((name for name in table.values if name.casefold() in wanted), None)

    columns = [
        named(table, [time])
        or (find_period(key_text(table.columns, key), table.values, key) if key else None)
        for table, key in zip(tables, keys, strict=True)
    ]
    if not any(columns):
        return columns
    for number, table in enumerate(tables):
        # One table's `Year` beside another's `Tahun`, but not a `time` that is a measurement.
        other = named(table, sorted(roles.PERIOD_WORDS))
        single = other if other and table.values[other].nunique() == 1 else None
        columns[number] = columns[number] or named(table, columns) or single
    return columns


def spelling(labels: pd.Series) -> frozenset[str]:
    """Return the labels' patterns, with each digit as 0, which tell `2020-07` from `2020M07`."""
    return frozenset(re.sub(r"\d", "0", label) for label in labels.unique().tolist() if label)


def as_periods(
    column: pd.Series, text: pd.Series, notices: list[str], *, respell: bool, need_order: bool
) -> pd.Series:
    """Return periods that sort by time: as they are written if those do, else like 2021-12-31.

    Tables that spell their periods differently must `respell` them in any case.
    """
    is_numeric = pd.api.types.is_numeric_dtype(column)
    as_written = column.astype(float) if is_numeric else text.mask(text == "").astype("str")
    labels = [label for label in text.unique().tolist() if label]
    # A spreadsheet leaves 2020.1 of October, which the 2020.09 beside it gives away.
    is_cut = is_numeric and any(re.fullmatch(r"\d{4}\.0\d", label) for label in labels)
    readings = calendars([label.ljust(7, "0") for label in labels] if is_cut else labels)
    if not readings:
        if need_order and not is_numeric:
            notices += _check_order(str(column.name), labels)
        return as_written
    first = readings[0]
    spelt = text.map(dict(zip(labels, first.labels, strict=True))).astype("str")
    for other in readings[1:] if need_order else ():
        steps = [reading.times - reading.times.min() for reading in (first, other)]
        if not np.allclose(steps[0] * steps[1].max(), steps[1] * steps[0].max()):
            at = next(n for n, label in enumerate(first.labels) if label != other.labels[n])
            raise InputError(
                "In `{column}`, `{label}` could be {one} or {other}, and no other period settles "
                "it. Write the periods like 2021-12-31.",
                column=column.name,
                label=labels[at],
                one=first.labels[at],
                other=other.labels[at],
            )
    sorts_well = as_written.rank(method="dense").equals(spelt.rank(method="dense"))
    is_plain = all(map(str.isdigit, labels)) if is_numeric else first.unit != DAY
    if sorts_well and is_plain and not respell:
        return as_written
    if changed := [pair for pair in zip(labels, first.labels, strict=True) if pair[0] != pair[1]]:
        notice = Message(
            "In `{column}`, `{pair[0]}` is read as {pair[1]}, and the others likewise. If that is "
            "wrong, write the periods like 2021-12-31.",
            column=column.name,
            pair=changed[0],
        )
        notices.append(notice)
    return spelt


def _check_order(column: str, labels: list[str]) -> list[str]:
    """Accept labels that are no dates if their numbers order them, as in `wave 3` or `2019/20`."""
    numbers = [re.findall(r"\d+", label) for label in labels]
    if len(labels) < 2:
        return []
    if not any(numbers) and not any(calendars([label]) for label in labels):
        notice = Caution(
            "The periods in `{column}` are not dates, and are taken in alphabetical order: "
            "{labels:names}. Number them to set another order.",
            column=column,
            labels=sorted(labels, key=period_order),
        )
        return [notice]
    is_alike = len({re.sub(r"\d+", "0", label) for label in labels}) == 1
    if is_alike and numbers[0] and all(len(parts) == 1 or len(parts[0]) == 4 for parts in numbers):
        return []
    raise InputError(
        "The periods in `{column}`, such as {labels:names}, cannot be put in the order of time. "
        "Write them like 2021, 2021-Q4, 2021-12 or 2021-12-31, or keep one with `period`.",
        column=column,
        labels=labels[:3],
    )


def latest_with_figures(figures: pd.DataFrame, of_rows: pd.Series, periods: list[Any]) -> Any:
    """Return the last of a panel's `periods` that has figures of its own, or else the last.

    `figures` is indexed by district. A column that never changes, such as the area, does not count.
    """

    @cache
    def changes(name: str) -> bool:
        return figures[name].groupby(level=0).nunique(dropna=False).max() > 1

    for period in reversed(periods):
        is_filled = figures[(of_rows == period).to_numpy()].notna().any()
        if any(map(changes, figures.columns[is_filled.to_numpy(dtype=bool)])):
            return period
    return periods[-1]


def choose_period(period: Any, periods: list[Any], time: str | None) -> Any:
    """Return the period that the analyst means, whether she wrote a number or text."""
    if time is None:
        raise InputError(
            "`period` is {period!r}, but the data have no periods. Name their column in `time`, "
            "or leave `period` out.",
            period=period,
        )
    for option in periods:
        if option == period or str(option) == str(period).strip():
            return option
    for reading in calendars([str(period).strip()]):
        if reading.labels[0] in periods:
            return reading.labels[0]
    raise InputError(
        "There is no period `{period}`. Choose from {all:names 12}.", period=period, all=periods
    )
