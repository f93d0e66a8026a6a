"""Take a pandas DataFrame as a table."""

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api import types

from engine.base.messages import Caution, InputError, Message
from engine.data.files import limits
from engine.data.tables.conversion import Converter
from engine.data.tables.grid import trimmed
from engine.data.tables.headers import distinct_names


def convert_frame(frame: pd.DataFrame, notices: list[str], dash_is_zero: bool) -> Converter:
    """Keep the numbers exactly, and treat text as it would be treated in a file."""
    limits.require_within("DataFrame", rows=len(frame), columns=frame.shape[1], cells=frame.size)
    levels = [
        (label, pd.Series(frame.index.get_level_values(level)))
        for level, label in enumerate(frame.index.names)
        if label is not None and not _also_column(frame, label, level)
    ]
    columns = [*levels, *frame.items()]
    if not len(frame) or not columns:
        raise InputError("The table is empty. Give one with a row for each district.")
    numbered = not levels and types.is_integer_dtype(frame.index) and frame.index.is_unique
    rows = np.asarray(frame.index if numbered else range(len(frame)))
    converter = Converter(rows, notices, dash_is_zero)
    labels = [_label(label) for label, _ in columns]
    names = distinct_names(labels, list(range(len(labels))), notices)
    for name, (_, column) in zip(names, columns, strict=True):
        if column.dtype.name == "geometry":
            notices.append(Message("The shapes in `{name}` are not part of the table.", name=name))
        elif types.is_any_real_numeric_dtype(column) or types.is_bool_dtype(column):
            _add_numbers(converter, name, column)
        else:
            _add_text(converter, name, column)
    return converter


def _also_column(frame: pd.DataFrame, label: object, level: int) -> bool:
    """Say whether the index was made with `set_index(..., drop=False)`."""
    values = frame.index.get_level_values(level)
    return any(name == label and values.equals(pd.Index(cells)) for name, cells in frame.items())


def _label(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(" ".join(str(part) for part in parts if part is not None).split())


def _add_numbers(converter: Converter, name: str, column: pd.Series) -> None:
    """Add a numeric column to the converter, both as exact numbers and as text."""
    values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if (infinite := np.isinf(values)).any():
        values[infinite] = np.nan
        notice = Caution(
            "`{column}` has infinite values, left missing; the first is in row {row}.",
            column=name,
            row=converter.rows[infinite][0],
        )
        converter.notices.append(notice)
    whole = np.nan_to_num(values)
    if types.is_integer_dtype(column):
        kind = pa.uint64() if types.is_unsigned_integer_dtype(column) else pa.int64()
        written = pa.array(column.to_numpy(dtype=object, na_value=None), kind)
    elif (whole == whole.round()).all() and np.abs(whole).max() < 2**53:
        # Codes become floats as soon as one is missing, and must not be written as 3.2e+10.
        written = pa.array(values, from_pandas=True).cast(pa.int64())
    else:
        written = pa.array(values, from_pandas=True)
    converter.text[name] = written.cast(pa.large_string())
    converter.numbers[name] = values


def _add_text(converter: Converter, name: str, column: pd.Series) -> None:
    stored = None
    if not isinstance(column.dtype, pd.StringDtype):
        cells = column.to_numpy(dtype=object)
        stored = np.array([types.is_number(cell) for cell in cells], dtype=bool)
        column = pd.Series(map(_cell_text, cells), dtype="str").mask(column.isna().to_numpy())
    written = pa.array(column, pa.large_string())
    if isinstance(written, pa.ChunkedArray):
        written = written.combine_chunks()
    converter.add(name, trimmed(written), stored)


def _cell_text(cell: object) -> str:
    if isinstance(cell, pd.Timestamp):
        return cell.isoformat().removesuffix("T00:00:00")
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
