"""Join the boundaries and all the tables into one frame, finding keys and periods on the way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd
import shapely

from engine.base.messages import InputError, Message, require_columns
from engine.data.dataset import THE_DATA
from engine.data.geometry.boundaries import Boundaries
from engine.data.join import periods
from engine.data.join.combine import Piece, combine
from engine.data.join.key_search import find_keys
from engine.data.join.keys import key_text
from engine.data.join.matching import join_table
from engine.data.join.names import parse_name
from engine.data.join.report import Join
from engine.data.join.roster import Roster, build_roster
from engine.data.join.spellings import without_level
from engine.data.join.written import WrittenKeys, written_keys
from engine.data.options import Key, Options, key_columns
from engine.data.steps import Step, taking
from engine.data.tables import roles
from engine.data.tables.long_form import widen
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
        require_columns(key_columns(key), list(table.columns), table.name)
    sources = [table.values for table in tables] + ([boundaries.columns] if boundaries else [])
    known = list(dict.fromkeys(name for source in sources for name in source))
    require_columns(filter(None, [options.label, options.time]), known, THE_DATA)

    if boundaries is None:
        roster, options = _roster_of_table(tables, options, notices)
    elif tables:
        roster, options = _roster_of_boundaries(boundaries, tables, options, notices)
    else:
        return _boundaries_alone(boundaries, options, notices)
    keys = [
        written_keys(table, roster, boundary_key, key) if key and boundary_key else None
        for table, boundary_key, key in zip(
            tables, options.boundary_key, options.table_key, strict=True
        )
    ]
    notices += _check_matches(options, keys, roster)
    tables = [
        widen(table, written.rows, options.time, notices) if written else table
        for table, written in zip(tables, keys, strict=True)
    ]
    times = periods.period_column_of_each(tables, options.table_key, options.time)
    time = options.time or next(filter(None, times), None)
    if time is not None and not any(times):
        raise InputError("`{time}` is in the boundaries only. Give a table's column.", time=time)

    pieces, joins = [], []
    spellings = {
        periods.spelling(table.columns[at]) for table, at in zip(tables, times, strict=True) if at
    }
    rules = {"respell": len(spellings) > 1, "need_order": options.needs_period_order}
    for table, written, column in zip(tables, keys, times, strict=True):
        values, key = table.values, key_columns(written.table_key if written else None)
        dates = (
            periods.as_periods(values[column], table.columns[column], notices, **rules)
            if column
            else None
        )
        if written is None:
            ids = pd.Series(roster.ids, values.index)
            if dates is not None and dates.isna().any():
                raise InputError(
                    "`{time}` is empty in row {row}. Fill it in.",
                    time=time,
                    row=dates.isna().idxmax(),
                )
        else:
            ids, join = join_table(table, roster, written, dates, options, notices)
            joins.append(join)
            # Codes keep their written form, but a site's coordinates stay numbers.
            if tuple(key) not in (*roles.coordinate_pairs(values), (options.x, options.y)):
                values = values.assign(**table.columns[key])
                as_figures = table.notices_of(key)
                notices[:] = [notice for notice in notices if notice not in as_figures]
        pieces.append(Piece(table.name, values, ids, dates, key, table.empty))
    parse_name.cache_clear()
    without_level.cache_clear()
    frame = combine(pieces, roster, time, notices)
    roster = _named_from_tables(roster, frame, options.label)
    options = replace(options, time=time, label=roster.label)
    if boundaries is None:
        options = replace(options, boundary_key=[None, *options.boundary_key[1:]])
    return Study(frame, roster, joins, options)


def _find_keys(
    name: str, columns: pd.DataFrame, table: Table, keys: Sequence[Key | None], notices: list[str]
) -> tuple[Key, Key]:
    """Return the boundary key and the table key, searching for any that is not given."""
    boundary_key, table_key = keys
    require_columns(key_columns(boundary_key), list(columns), name)
    if boundary_key and table_key:
        return boundary_key, table_key
    return find_keys(name, columns, table, keys, notices)


def _with_keys(options: Options, pairs: Sequence[tuple[Key | None, Key | None]]) -> Options:
    boundary_keys, table_keys = map(list, zip(*pairs, strict=True))
    return replace(options, boundary_key=boundary_keys, table_key=table_keys)


def _label(columns: pd.DataFrame, key: Key | None, label: str | None) -> str | None:
    """Return the column of `columns` that names the districts."""
    if label in columns:
        return label
    parts = [name for name in key_columns(key) if not roles.is_code_name(name)]
    if named := [name for name in parts if roles.holds_names(columns[name])]:
        return max(reversed(named), key=lambda name: columns[name].nunique())
    rows_per_name = len(columns) / max(1, key_text(columns, key).nunique()) if key else 1
    return roles.name_column(columns, rows_per_name)


def _roster_of_boundaries(
    boundaries: Boundaries, tables: Sequence[Table], options: Options, notices: list[str]
) -> tuple[Roster, Options]:
    """Return the districts of the boundaries, and the options with every table's keys."""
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
    """Return the districts of the first table, and the options with every table's keys."""
    first, key = tables[0], options.table_key[0] or options.boundary_key[0]
    require_columns(key_columns(key), list(first.columns), first.name)
    key = key or _panel_key(first, options)
    named = [
        name for given in (key, options.label, *options.boundary_key) for name in key_columns(given)
    ]
    numeric = first.values.select_dtypes("number").columns
    # Codes keep their written form; periods and figures identify no district.
    identifiers = pd.DataFrame(
        {
            name: first.columns[name].mask(first.values[name].isna())
            for name in first.values
            if name in named
            or roles.is_code_name(name)
            or not (name in numeric or (key and roles.is_indicator_name(name)))
        },
        index=first.values.index,
    ).reset_index(drop=True)
    others = zip(tables[1:], options.boundary_key[1:], options.table_key[1:], strict=True)
    pairs = [_find_keys(first.name, identifiers, table, keys, notices) for table, *keys in others]
    key = key or next((pair[0] for pair in pairs), None)
    if key:
        identifiers[key_columns(key)] = first.columns[key_columns(key)].to_numpy()
        identifiers = identifiers[key_text(identifiers, key) != ""]
    roster = build_roster(identifiers, None, key, _label(identifiers, key, options.label), notices)
    return roster, _with_keys(options, [(key, key), *pairs])


def _panel_key(table: Table, options: Options) -> Key | None:
    """Return what names the districts or sites of a lone table: at the least, their coordinates."""
    time = options.time if options.time in table.values else None
    pairs = (
        [(options.x, options.y)]
        if options.x and options.y
        else roles.coordinate_pairs(table.values)
    )
    xy = [name for pair in pairs[:1] for name in pair if name in table.values]
    sites = key_text(table.columns, xy) if len(xy) == 2 else None
    key = periods.find_panel_key(table.columns, table.values, time, sites)
    is_panel = sites is not None and periods.panel_clashes(sites, table.values, time) < 0.05
    return key or (xy if is_panel else None)


def _boundaries_alone(boundaries: Boundaries, options: Options, notices: list[str]) -> Study:
    """Return the study when there is no table, so that the boundaries hold the figures."""
    columns, key, time = boundaries.columns, options.boundary_key[0], options.time
    require_columns(key_columns(key), list(columns), boundaries.name)
    if time is not None or roles.period_columns(columns):
        sites = pd.Series(pd.factorize(shapely.to_wkb(boundaries.shapes))[0], columns.index)
        key = key or periods.find_panel_key(columns.apply(roles.as_text), columns, time, sites)
        time = time or (periods.find_period(key_text(columns, key), columns, key) if key else None)
    key = key or _key_of_split_districts(columns)
    label = _label(columns, key, options.label)
    options = replace(options, boundary_key=[key], time=time, label=label)
    if time is None:
        roster = build_roster(columns, boundaries.shapes, key, label, notices)
        return Study(roster.columns, roster, [], options)

    # A panel repeats each shape in every period, which calls for no notice of merging.
    identifiers = columns[list(dict.fromkeys(key_columns(key) + key_columns(label)))]
    roster = build_roster(identifiers, boundaries.shapes, key, label, [])
    written, need_order = roles.as_text(columns[time]), options.needs_period_order
    dates = periods.as_periods(
        columns[time], written, notices, respell=False, need_order=need_order
    )
    ids = key_text(columns, key) if key else pd.Series(roster.ids, columns.index)
    unclear = dates.isna() | ~ids.isin(roster.ids) | pd.concat([ids, dates], axis=1).duplicated()
    if unclear.any():
        raise InputError(
            "The boundaries need one feature, under one name, for each district and period, which "
            "`{id}` lacks. Correct it, or give the figures as a table.",
            id=ids[unclear].iloc[0],
        )
    frame = combine(
        [Piece(boundaries.name, columns, ids, dates, key_columns(key))], roster, time, notices
    )
    return Study(frame, roster, [], options)


def _key_of_split_districts(columns: pd.DataFrame) -> str | None:
    """Return the code or name of districts whose figures are copied onto several features."""
    compared = [name for name in columns if not roles.is_counter_name(name)]
    distinct = len(columns[compared].drop_duplicates()) if compared else len(columns)
    if distinct == len(columns):
        return None
    options = [*(name for name in compared if roles.is_code_name(name)), roles.name_column(columns)]
    return next((name for name in options if name and columns[name].nunique() == distinct), None)


def _check_matches(
    options: Options, keys: Sequence[WrittenKeys | None], roster: Roster
) -> Iterator[str]:
    """Refuse a confirmed match to an unknown district, and yield a notice of each other one."""
    for row, district in options.matches.items():
        with taking(Step("matches", row)):
            if district not in roster.ids:
                raise InputError(
                    "`matches` names `{id}`, but no district has that id. Use a value of the "
                    "boundaries' key as text, such as `{example}`.",
                    id=district,
                    example=roster.ids[0],
                )
        if any((written.rows == row).any() for written in keys if written):
            name = roster.names[district]
            yield Message("`{row}` is matched to {name}, as confirmed.", row=row, name=name)
        else:
            yield Message("`matches` names `{row}`, which no table has as a key.", row=row)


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
