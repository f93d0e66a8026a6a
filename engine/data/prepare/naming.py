"""Give every district a name that can stand in a sentence, though the files may have none."""

from dataclasses import replace

import pandas as pd

from engine.data.join.roster import Roster
from engine.data.options import Options
from engine.data.tables import roles

FEWEST_TOWNS = 10  # a column of fewer different words holds categories, not places
LEAST_TOWN_SHARE = 0.1  # of the districts
LEAST_PROJECTED = 1000  # smaller coordinates, such as degrees, would need decimals


def with_readable_names(roster: Roster, frame: pd.DataFrame, options: Options) -> Roster:
    """Name districts by a code where no column names them all. Their ids stay as they are.

    The forms are "Salem (TRACT 2041)", "FIPS 13001" and, with neither, "#17 (531900, 159400)".
    """
    rows = frame[~frame.index.duplicated()]
    has_key = any(options.boundary_key + options.table_key)
    if roster.label is not None and (has_key or roster.names.is_unique):
        return roster
    codes = roster.names[rows.index] if has_key else _codes(rows)
    if roster.label is not None:
        if codes is None:
            return roster
        names = roster.names[rows.index]
        names = names.mask(names.duplicated(keep=False), names + " (" + codes + ")")
    else:
        names = _numbers(rows, options) if codes is None else codes
        if codes is not None and (towns := _towns(rows)) is not None:
            names = names.mask(towns != "", towns + " (" + codes + ")")
    return replace(roster, names=names.reindex(roster.ids).fillna(roster.names))


def _codes(rows: pd.DataFrame) -> pd.Series | None:
    """Return the column that best identifies the rows, with its title before each number."""

    def identifies(name: str) -> bool:
        column = rows[name]
        is_named = roles.is_key_name(name) or roles.is_counter_name(name)
        if pd.api.types.is_numeric_dtype(column):
            return is_named and column.is_unique and bool((column % 1 == 0).all())
        text = roles.as_text(column)
        return column.is_unique and bool(((text != "") if is_named else text.str.isdigit()).all())

    def merit(name: str) -> tuple[bool, bool, int]:
        """Prefer an office's code to a row counter. It is usually the longer one."""
        length = roles.as_text(rows[name]).str.len().max()
        return not roles.is_counter_name(name), roles.is_key_name(name), length

    if (name := max(filter(identifies, rows), key=merit, default=None)) is None:
        return None
    codes = roles.as_text(rows[name])
    return codes.mask(codes.str.isdigit(), f"{name} " + codes)


def _towns(rows: pd.DataFrame) -> pd.Series | None:
    """Return the names that several districts share, if there are enough to tell places."""
    distinct = {name: rows[name].nunique() for name in rows if roles.holds_names(rows[name])}
    name = max(distinct, key=distinct.__getitem__, default=None)
    if name is None or distinct[name] < max(FEWEST_TOWNS, LEAST_TOWN_SHARE * len(rows)):
        return None
    return roles.as_text(rows[name])


def _numbers(rows: pd.DataFrame, options: Options) -> pd.Series:
    """Return each row's id, with a point's coordinates if whole numbers tell where it is.

    A name is the same in every language, so it can hold neither a word nor a decimal mark.
    """
    names = "#" + rows.index.to_series()
    pair = [name for name in (options.x, options.y) if name in rows.select_dtypes("number")]
    if len(pair) < 2 or rows[pair].abs().max(axis=None) < LEAST_PROJECTED:
        return names
    x, y = (rows[name].map("{:.0f}".format) for name in pair)
    return names.mask(rows[pair].notna().all(axis=1), names + " (" + x + ", " + y + ")")
