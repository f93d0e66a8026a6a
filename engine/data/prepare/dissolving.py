"""Merge the shapes of a map that is finer than the table, and notice when that is needed."""

from collections.abc import Iterator
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import shapely

from engine.base.messages import Caution, InputError, Message, require_columns
from engine.data.geometry.boundaries import Boundaries
from engine.data.join.keys import match_keys
from engine.data.tables import roles
from engine.data.tables.table import Table

MOST = 0.8  # the share of a column's values that must find a partner
COARSER = 0.75  # the most distinct values for each shape in a column of wider areas

# The last merger of each map, since a change of any other step prepares the data again.
_merged: WeakKeyDictionary[Boundaries, tuple[str, Boundaries]] = WeakKeyDictionary()


class FinerMapError(InputError):
    """The table cannot be joined until the shapes that share a value of `column` are merged."""

    column: str


def dissolve(boundaries: Boundaries | None, column: str) -> Boundaries:
    """Return one shape for each value of a column, with the columns that its parts agree on."""
    if boundaries is None:
        raise InputError("There are no boundaries to merge by `{name}`. Add a map.", name=column)
    if boundaries not in _merged or _merged[boundaries][0] != column:
        _merged[boundaries] = column, _dissolved(boundaries, column)
    return _merged[boundaries][1]


def _dissolved(boundaries: Boundaries, column: str) -> Boundaries:
    require_columns([column], list(boundaries.columns), boundaries.name)
    keys = roles.as_text(boundaries.columns[column])
    filled = (keys != "").to_numpy()
    if keys[filled].nunique() < 2:
        raise InputError(
            "Merging by `{name}` would leave fewer than two districts. Choose another column.",
            name=column,
        )
    columns, shapes = boundaries.columns[filled], boundaries.shapes[filled]
    groups = pd.factorize(keys[filled])[0]
    parts = columns.groupby(groups)
    merged = np.empty(parts.ngroups, dtype=object)
    for group, rows in parts.indices.items():
        merged[group] = shapely.union_all(shapes[rows])
    differs = parts.nunique(dropna=False).drop(columns=column) > 1
    kept = parts.first().drop(columns=differs.columns[differs.any()])
    notices = [
        Message(
            "The {shapes:,} shapes of the boundaries were merged by `{name}` into {merged:,} "
            "districts.",
            shapes=len(shapes),
            name=column,
            merged=len(merged),
        ),
        *_losses(columns, differs, roles.as_text(kept[column]), int((~filled).sum())),
    ]
    return replace(boundaries, columns=kept, shapes=merged, notices=boundaries.notices + notices)


def _losses(
    columns: pd.DataFrame, differs: pd.DataFrame, keys: pd.Series, blanks: int
) -> Iterator[str]:
    """Report what a merger drops. `differs` tells, by district and column, if its parts differ."""
    if blanks:
        yield Caution(
            "1 shape has no `{name}`, and is left out.",
            "{count:,} shapes have no `{name}`, and are left out.",
            count=blanks,
            name=keys.name,
        )
    if dropped := list(differs.columns[differs.any()]):
        yield Message(
            "The merged boundaries lack {names:names}, in which their parts differ.", names=dropped
        )
    for name in dropped:
        if roles.is_key_name(name) and columns[name].nunique() <= len(keys) / COARSER:
            yield Caution(
                "The parts of {districts:districts} differ in `{name}`, so namesakes may have been "
                "merged. If so, merge by a column of codes.",
                districts=keys[differs[name]].tolist(),
                name=name,
            )


def column_to_merge_by(boundaries: Boundaries, table: Table, fewest: int = 0) -> str | None:
    """Return the boundaries' column of wider areas for which the table has one row each, if any.

    It must match at least `fewest` areas.
    """
    periods = [table.values[name].nunique() for name in roles.period_columns(table.values)]
    in_table = [
        keys
        for keys in _possible_keys(table.values, table.columns).values()
        if len(keys) * max(periods, default=1) >= MOST * len(table.values)
    ]
    in_map = _possible_keys(boundaries.columns, boundaries.columns)
    matched = {
        name: max((len(set(match_keys(rows, keys).values())) for rows in in_table), default=0)
        for name, keys in in_map.items()
        if 2 <= len(keys) <= COARSER * boundaries.columns[name].count()
    }
    likely = [name for name in matched if matched[name] >= max(fewest, MOST * len(in_map[name]))]
    return max(likely, key=lambda name: (matched[name], roles.is_code_name(name)), default=None)


def _possible_keys(values: pd.DataFrame, written: pd.DataFrame) -> dict[str, list[str]]:
    """Return the distinct texts of each column that could hold codes or names."""
    return {
        name: [key for key in roles.as_text(written[name]).unique().tolist() if key]
        for name in values
        if name in written
        and (roles.is_key_name(name) or not pd.api.types.is_numeric_dtype(values[name]))
    }


def merging_offer(column: str, table: Table) -> Message:
    """Return the advice to merge the boundaries by a column."""
    return Message(
        "The map is finer than {file}, which has a row for each `{name}`. Merge the boundaries by "
        "`{name}` (`dissolve`).",
        file=table.name,
        name=column,
    )
