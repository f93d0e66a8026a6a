"""Spell out the keys of one table and of the districts, with the names that check them."""

from dataclasses import dataclass

import pandas as pd

from engine.data.join.keys import holds_both, key_text, rough_forms, split_cell
from engine.data.join.names import with_types
from engine.data.join.roster import Roster
from engine.data.options import Key, key_columns
from engine.data.tables import roles
from engine.data.tables.table import Table


@dataclass(frozen=True, eq=False)
class WrittenKeys:
    """The key of each row and of each district. A join on codes has the rows' `names` too."""

    boundary_key: Key
    table_key: Key
    rows: pd.Series
    districts: pd.Series
    names: pd.Series | None


def written_keys(table: Table, roster: Roster, boundary_key: Key, table_key: Key) -> WrittenKeys:
    """Return the keys, with a twin's type where another column gives it."""
    rows, districts = key_text(table.columns, table_key), key_text(roster.columns, boundary_key)
    names = None
    if isinstance(table_key, str) and isinstance(boundary_key, str):
        rows = with_types(rows, table.columns, districts.unique().tolist())
        districts = with_types(districts, roster.columns, rows.unique().tolist())
    if roster.label is not None and roster.label not in key_columns(boundary_key):
        names = _names(table, table_key, roster)
    if names is not None:
        rows = rows.mask(rows == "", names)  # so that `matches` can point at a row with no code
    return WrittenKeys(boundary_key, table_key, rows, districts, names)


def _names(table: Table, key: Key, roster: Roster) -> pd.Series | None:
    """Return the table's names of districts, from a column of their own or from beside the code."""
    if isinstance(key, str) and holds_both(table.columns[key].head(roles.SAMPLE).tolist()):
        return table.columns[key].map(lambda cell: split_cell(cell)[1])
    others = [name for name in table.values if name not in key_columns(key)]
    columns = [name for name in others if roles.holds_names(table.values[name])]
    known = set(rough_forms(roster.names.tolist())) if columns else set()
    shared = {
        name: len(known.intersection(rough_forms(table.columns[name].unique()[:5000].tolist())))
        for name in columns
    }
    best = max(shared, key=shared.__getitem__, default=None)
    if best is None or shared[best] < min(3, len(known) / 2):
        label = roles.words(roster.label or "")
        best = next((name for name in columns if roles.words(name) == label), None)
    return None if best is None else table.columns[best]
