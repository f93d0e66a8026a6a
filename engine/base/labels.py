"""Build tables whose headings and cells stay messages.

pandas stores text as Arrow strings, which forget all but the English. Labels held as objects
survive selecting, sorting, `table[heading] = labels(...)`, `insert`, `set_axis` and `rename_axis`.
They do not survive `rename`, `reindex`, `reset_index`, `map`, `apply` or `concat(axis=1)`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from engine.base.messages import Message, Numeral


def labels(items: Iterable[object], name: str | None = None) -> pd.Index:
    """Return an index of objects, in which messages stay translatable.

    It serves for headings, the names of rows, or the cells of a column.
    """
    return pd.Index(list(items), dtype=object, name=name, tupleize_cols=False)


def _kept(cells: Any, rows: int | None) -> Any:
    """Return a column's cells in a form in which pandas keeps any messages."""
    if isinstance(cells, Message) and rows is not None:
        return labels([cells] * rows)
    is_worded = isinstance(cells, list | tuple) and any(
        isinstance(cell, Message | Numeral) for cell in cells
    )
    return labels(cells) if is_worded else cells


def table_of(columns: Mapping[Any, Any], index: pd.Index | None = None) -> pd.DataFrame:
    """Return `pd.DataFrame(columns, index)`, with its messages kept translatable.

    A column of messages is a list, or one message for all rows.
    """
    sizes = (len(cells) for cells in columns.values() if pd.api.types.is_list_like(cells))
    rows = next(sizes, None) if index is None else len(index)
    table = pd.DataFrame({heading: _kept(cells, rows) for heading, cells in columns.items()}, index)
    return table.set_axis(labels(columns), axis=1)


def rows_of(
    rows: Mapping[Any, Mapping | Sequence] | Sequence[Mapping | Sequence],
    name: str | None = None,
    headings: Sequence[str] = (),
) -> pd.DataFrame:
    """Return a table from its rows: by their names, which `name` heads, or in a list.

    Each row gives its cells by heading, or in the order of `headings`.
    """
    cells = [
        row if isinstance(row, Mapping) else dict(zip(headings, row, strict=True))
        for row in (rows.values() if isinstance(rows, Mapping) else rows)
    ]
    every = dict.fromkeys([*headings, *(heading for row in cells for heading in row)])
    columns = {heading: [row.get(heading, float("nan")) for row in cells] for heading in every}
    return table_of(columns, labels(rows, name) if isinstance(rows, Mapping) else None)


def renamed(table: pd.DataFrame, names: Mapping[Any, str], axis: int = 1) -> pd.DataFrame:
    """Return the table with its headings renamed, and its messages kept translatable.

    With `axis=0`, the last level of the row index is renamed instead.
    """
    old = table.axes[axis]
    if isinstance(old, pd.MultiIndex):
        last = labels(names.get(name, name) for name in old.levels[-1])
        return table.set_axis(old.set_levels(last, level=-1), axis=axis)
    return table.set_axis(labels((names.get(name, name) for name in old), old.name), axis=axis)


def reworded(cells: Iterable[object], known: Iterable[str]) -> pd.Index:
    """Return the cells, with each text that equals a `known` message replaced by that message."""
    messages: dict[object, str] = {message: message for message in known}
    return labels(messages.get(cell, cell) for cell in cells)


def _inferred(index: pd.Index) -> pd.Index:
    if isinstance(index, pd.MultiIndex):
        return index.set_levels([level.infer_objects() for level in index.levels])
    return index.infer_objects()


def plain(table: pd.DataFrame) -> pd.DataFrame:
    """Return a copy with pandas' usual text, for a program to read."""
    table = table.infer_objects().set_axis(_inferred(table.columns), axis=1)
    return table.set_axis(_inferred(table.index)).copy()
