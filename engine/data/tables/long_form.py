"""Turn a long table, with a row for each district and indicator, into a column for each."""

from dataclasses import replace

import pandas as pd

from engine.base.messages import Message
from engine.data.files import limits
from engine.data.files.uploads import about_file
from engine.data.tables import roles
from engine.data.tables.table import Table


def widen(table: Table, keys: pd.Series, time: str | None, notices: list[str]) -> Table:
    """Return a long table with one row for each key and period, and any other table as it is."""
    if keys.duplicated(keep=False).mean() <= 0.5:
        return table
    values = table.values
    periods = [name for name in values if time and name.casefold() == time.casefold()]
    periods = periods or roles.period_columns(values)
    row_groups = min(
        (_subdivided(keys, values[name]) for name in periods), key=_repeats, default=keys
    )
    if not (indicators := _indicators(values, row_groups)):
        return table
    title = table.columns[indicators[0]].str.cat(table.columns[indicators[1:]], sep=" ").str.strip()
    spelling = title.str.normalize("NFKC").str.lower().str.rstrip(".")
    title = title.groupby(spelling).transform("first").replace("", "(blank)")
    # Rows that still repeat stay apart, for the join to report.
    row_groups = _subdivided(row_groups, row_groups.groupby([row_groups, title]).cumcount())
    varying = [name for name in values if values[name].groupby(row_groups).nunique().max() > 1]
    measures = [
        name
        for name in values[varying].select_dtypes("number")
        if not (name in indicators or roles.is_code_name(name) or roles.is_counter_name(name))
    ]
    if not measures:
        return table
    width = title.nunique() * len(measures)
    limits.require_within(table.name, columns=width, cells=width * row_groups.nunique())
    first_row = values.index.to_series().groupby(row_groups).transform("first").rename(None)
    # A lone `value` adds nothing to the indicator's name, but a lone `2021` does.
    is_plain = len(measures) == 1 and not any(map(str.isdigit, measures[0]))
    is_plain &= not (title.isin(values.columns) | title.str.isdigit()).any()

    def wide(cells: pd.DataFrame) -> pd.DataFrame:
        new = cells[measures].set_index([first_row, title]).unstack()
        new = new[pd.MultiIndex.from_product([measures, title.unique()])]
        new.columns = [label if is_plain else f"{name} {label}" for name, label in new.columns]
        return pd.concat([cells.drop(columns=varying).groupby(first_row).first(), new], axis=1)

    result = replace(table, columns=wide(table.columns).fillna(""), values=wide(values))
    messages = [
        Message(
            "The table has a row for each {indicators:names}, so {measures:names} became the "
            "columns {new:names}.",
            indicators=indicators,
            measures=measures,
            new=list(result.values.columns[-width:]),
        )
    ]
    if dropped := [name for name in varying if name not in (*indicators, *measures)]:
        messages.append(
            Message("Left out, as they differ by indicator: {names:names}.", names=dropped)
        )
    notices += about_file(table.name, messages)
    return result


def _subdivided(row_groups: pd.Series, column: pd.Series) -> pd.Series:
    """Return a group number for each distinct pair of a row's group and its value."""
    return row_groups.groupby([row_groups, column], sort=False, dropna=False).ngroup()


def _repeats(row_groups: pd.Series) -> int:
    return int(row_groups.duplicated().sum())


def _indicators(values: pd.DataFrame, row_groups: pd.Series) -> list[str]:
    """Return the columns of categories that tell apart the rows of one district and period."""
    if row_groups.duplicated(keep=False).mean() <= 0.5:
        return []
    # An indicator recurs in most districts, which the name of a village or a person does not.
    options = [
        name
        for name in values
        if (roles.is_indicator_name(name) or not pd.api.types.is_numeric_dtype(values[name]))
        and _subdivided(row_groups, values[name]).nunique()
        > values[name].nunique() * row_groups.nunique() / 3
        and values[name].value_counts().median() > 1
    ]
    options.sort(key=lambda name: (not roles.is_indicator_name(name), roles.is_code_name(name)))
    chosen: list[str] = []
    before = _repeats(row_groups)
    while options:
        best = min(options, key=lambda name: _repeats(_subdivided(row_groups, values[name])))
        finer = _subdivided(row_groups, values[best])
        if _repeats(finer) == _repeats(row_groups):
            break
        chosen, row_groups = [*chosen, best], finer
    return [name for name in values if name in chosen] if _repeats(row_groups) < before / 2 else []
