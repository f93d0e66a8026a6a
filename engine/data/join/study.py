"""Join the boundaries and all the tables into one frame, finding keys and periods on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from engine.base.messages import InputError, require_columns
from engine.data.geometry.boundaries import Boundaries
from engine.data.join import periods
from engine.data.join.combine import Piece, combine
from engine.data.join.key_search import candidates, find_keys
from engine.data.join.matching import join_table
from engine.data.join.report import Join
from engine.data.join.roster import Roster, build_roster
from engine.data.options import Options
from engine.data.tables import roles
from engine.data.tables.table import Table


@dataclass(frozen=True, eq=False)
class Study:
    """The joined figures. `options` has the keys, `time` and `label` that were found."""

    frame: pd.DataFrame
    roster: Roster
    joins: list[Join]
    options: Options


def join_study(
    boundaries: Boundaries | None, tables: Sequence[Table], options: Options, notices: list[str]
) -> Study:
    """Join the tables to the boundaries or, without boundaries, to the first table."""
    tables = [replace(table, columns=table.columns.fillna("")) for table in tables]
    for table, key in zip(tables, options.table_key, strict=False):
        require_columns([key] if key else [], list(table.columns), table.name)
    sources = [table.values for table in tables] + ([boundaries.columns] if boundaries else [])
    known = list(dict.fromkeys(name for source in sources for name in source))
    require_columns(filter(None, [options.label, options.time]), known, "the data")

    if boundaries is None:
        roster, options = _roster_of_table(tables, options, notices)
    elif tables:
        roster, options = _roster_of_boundaries(boundaries, tables, options, notices)
    else:
        return _boundaries_alone(boundaries, options, notices)
    _check_matches(options, tables, roster, notices)
    times = periods.period_column_of_each(tables, options.table_key, options.time)
    time = options.time or next(filter(None, times), None)
    if time is not None and not any(times):
        raise InputError(f"`{time}` is in the boundaries only. `time` must be a table's column.")

    pieces, joins = [], []
    for table, boundary_key, key, own_time in zip(
        tables, options.boundary_key, options.table_key, times, strict=True
    ):
        dates = (
            periods.as_periods(table.values[own_time], table.name, notices) if own_time else None
        )
        values = table.values
        if key is None or boundary_key is None:
            ids = pd.Series(roster.ids, values.index)
            if dates is not None and dates.isna().any():
                rows = dates.index[dates.isna()]
                raise InputError(f"`{time}` is empty in row {rows[0]} of {table.name}. Fill it in.")
        else:
            keys = boundary_key, key
            ids, join = join_table(table, roster, keys, dates, options.matches, notices)
            joins.append(join)
            values = values.assign(**{key: table.columns[key]})
        pieces.append(Piece(table.name, values, ids, dates, key))
    frame = combine(pieces, roster, time, notices)
    roster = _named_from_tables(roster, frame, options.label)
    options = replace(options, time=time, label=roster.label)
    if boundaries is None:
        options = replace(options, boundary_key=[None, *options.boundary_key[1:]])
    return Study(frame, roster, joins, options)


def _find_keys(
    name: str, columns: pd.DataFrame, table: Table, keys: Sequence[str | None], notices: list[str]
) -> tuple[str, str]:
    boundary_key, table_key = keys
    require_columns([boundary_key] if boundary_key else [], list(columns), name)
    if boundary_key and table_key:
        return boundary_key, table_key
    ours = candidates(None, columns, boundary_key)
    theirs = candidates(table.columns, table.values, table_key)
    return find_keys(ours, theirs, (name, table.name), notices)


def _with_keys(options: Options, pairs: Sequence[tuple[str | None, str | None]]) -> Options:
    return replace(
        options, boundary_key=[pair[0] for pair in pairs], table_key=[pair[1] for pair in pairs]
    )


def _label(columns: pd.DataFrame, key: str | None, label: str | None) -> str | None:
    """Return the column of `columns` that names the districts."""
    if label in columns:
        return label
    if key and roles.holds_names(columns[key]) and not roles.is_code_name(key):
        return key
    rows_per_name = len(columns) / max(1, columns[key].nunique()) if key else 1
    return roles.name_column(columns, rows_per_name)


def _roster_of_boundaries(
    boundaries: Boundaries, tables: Sequence[Table], options: Options, notices: list[str]
) -> tuple[Roster, Options]:
    columns = boundaries.columns
    pairs = [
        _find_keys(boundaries.name, columns, table, keys, notices)
        for table, *keys in zip(tables, options.boundary_key, options.table_key, strict=True)
    ]
    key = pairs[0][0]
    label = _label(columns, key, options.label)
    return build_roster(columns, boundaries.shapes, key, label, notices), _with_keys(options, pairs)


def _roster_of_table(
    tables: Sequence[Table], options: Options, notices: list[str]
) -> tuple[Roster, Options]:
    first, key = tables[0], options.table_key[0] or options.boundary_key[0]
    require_columns([key] if key else [], list(first.columns), first.name)
    time = options.time if options.time in first.values else None
    key = key or periods.find_panel_key(first.columns, first.values, time)
    # Codes keep their written form; periods and figures identify no district.
    identifiers = pd.DataFrame(
        {
            name: first.columns[name].mask(first.values[name].isna())
            for name in first.values
            if name in (key, options.label, *options.boundary_key)
            or roles.is_code_name(name)
            or not pd.api.types.is_numeric_dtype(first.values[name])
        },
        index=first.values.index,
    ).reset_index(drop=True)
    others = zip(tables[1:], options.boundary_key[1:], options.table_key[1:], strict=True)
    pairs = [_find_keys(first.name, identifiers, table, keys, notices) for table, *keys in others]
    key = key or next((pair[0] for pair in pairs), None)
    if key:
        identifiers[key] = first.columns[key].to_numpy()
        identifiers = identifiers[identifiers[key] != ""]
    roster = build_roster(identifiers, None, key, _label(identifiers, key, options.label), notices)
    return roster, _with_keys(options, [(key, key), *pairs])


def _boundaries_alone(boundaries: Boundaries, options: Options, notices: list[str]) -> Study:
    columns, key, time = boundaries.columns, options.boundary_key[0], options.time
    require_columns([key] if key else [], list(columns), boundaries.name)
    if time is not None or roles.period_columns(columns):
        text = columns.apply(roles.as_text)
        key = key or periods.find_panel_key(text, columns, time)
        time = time or (periods.find_period(text[key], columns, key) if key else None)
    key = key or _key_of_split_districts(columns)
    label = _label(columns, key, options.label)
    options = replace(options, boundary_key=[key], time=time, label=label)
    if time is None:
        roster = build_roster(columns, boundaries.shapes, key, label, notices)
        return Study(roster.columns, roster, [], options)

    # A panel repeats each shape in every period, which calls for no notice of merging.
    identifiers = columns[list(dict.fromkeys(filter(None, [key, label])))]
    roster = build_roster(identifiers, boundaries.shapes, key, label, [])
    dates = periods.as_periods(columns[time], boundaries.name, notices)
    ids = roles.as_text(columns[key]) if key else pd.Series(roster.ids, columns.index)
    unclear = dates.isna() | ~ids.isin(roster.ids) | pd.concat([ids, dates], axis=1).duplicated()
    if unclear.any():
        raise InputError(
            f"{boundaries.name} needs one feature, under one name, for each district and "
            f"`{time}`, which `{ids[unclear].iloc[0]}` lacks. Correct it, or give the figures "
            "as a table."
        )
    frame = combine([Piece(boundaries.name, columns, ids, dates, key)], roster, time, notices)
    return Study(frame, roster, [], options)


def _key_of_split_districts(columns: pd.DataFrame) -> str | None:
    """Return the code or name of districts whose figures are copied onto several features."""
    figures = [name for name in columns if not roles.is_counter_name(name)]
    distinct = len(columns[figures].drop_duplicates()) if figures else len(columns)
    if distinct == len(columns):
        return None
    options = [*(name for name in figures if roles.is_code_name(name)), roles.name_column(columns)]
    return next((name for name in options if name and columns[name].nunique() == distinct), None)


def _check_matches(
    options: Options, tables: Sequence[Table], roster: Roster, notices: list[str]
) -> None:
    keys = [table.columns[key] for table, key in zip(tables, options.table_key, strict=True) if key]
    for row, district in options.matches.items():
        if district not in roster.ids:
            raise InputError(
                f"`matches` sends `{row}` to `{district}`, but no district has that id. Use a "
                f"value of the boundaries' key as text, such as `{roster.ids[0]}`."
            )
        if any((column == row).any() for column in keys):
            notices.append(f"`{row}` is matched to {roster.names[district]}, as confirmed.")
        else:
            notices.append(f"`matches` names `{row}`, which no table has as a key.")


def _named_from_tables(roster: Roster, frame: pd.DataFrame, label: str | None) -> Roster:
    """Take the names from a table when asked to, or when the boundaries have none."""
    if roster.label is not None and label in (None, roster.label):
        return roster
    first_rows = frame[~frame.index.duplicated()]
    label = label or roles.name_column(first_rows)
    if label is None:
        return roster
    names = roles.as_text(first_rows[label])
    names = names[names != ""].reindex(roster.ids).fillna(roster.names)
    return replace(roster, names=names, label=label)
