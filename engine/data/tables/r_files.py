"""Read a data frame from an `.rds` or `.RData` file. Nothing in the file is ever run."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from engine.base.messages import InputError, Message
from engine.data.files import limits
from engine.data.files.decoding import guess_encoding
from engine.data.files.uploads import Upload, damaged
from engine.data.tables.stored_periods import PER_YEAR, dates_after, periods_after

START = re.compile(rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n")
PERIOD_CLASSES = {"yearmon": "m", "yearqtr": "q"}  # years with a fraction
LATIN_1 = 1 << 2  # among a string's flags
ROW_NAMES = "row names"
# What the parser raises on bytes that are not R's.
FAILURES = (
    *(ValueError, LookupError, TypeError, AttributeError, AssertionError),
    *(RuntimeError, OverflowError, EOFError, MemoryError),
)


def is_r_file(content: bytes) -> bool:
    """Tell an R file, once unpacked, by its first bytes."""
    return bool(START.match(content))


def read_r(
    upload: Upload, wanted: str | None, encoding: str | None, notices: list[str]
) -> tuple[pd.DataFrame, list[str], str]:
    """Return the wanted or the first data frame, the names of all, and the name of the one read."""
    try:
        frames = _data_frames(upload)
        if not frames:
            raise InputError(
                "{file} holds no data frame. In R, save the table with "
                "saveRDS(as.data.frame(x), file).",
                file=upload.name,
            )
        chosen = next(iter(frames)) if wanted is None else wanted
        if chosen not in frames:
            raise InputError(
                "There is no sheet `{sheet}` in {file}. Choose from {sheets:names 12}.",
                sheet=chosen,
                file=upload.name,
                sheets=list(frames),
            )
        return _frame(frames[chosen], encoding, notices), list(frames), chosen
    except InputError:
        raise
    except FAILURES as error:
        raise damaged(upload.name) from error


def _data_frames(upload: Upload) -> dict[str, Any]:
    """Return the parsed data frames of a workspace, of a list or of a file of one, by name."""
    from rdata import parser

    expanded = 0

    def within_limits(expand: Callable[[Any], Any], state: Any) -> Any:
        """Expand a sequence such as 1:1e10, which takes a few bytes in the file, if it is short."""
        nonlocal expanded
        expanded += abs(int(state.value[0]))
        limits.require_within(upload.name, cells=expanded)
        return expand(state)

    constructors = {
        name: partial(within_limits, expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    with warnings.catch_warnings(action="ignore"):  # of endings that do not fit the content
        root = parser.parse_data(upload.content, altrep_constructor_dict=constructors).object
    objects = {PurePath(upload.name).stem: root}
    if _kind(root) == "LIST":
        objects = _pairs(root)
    elif _kind(root) == "VEC" and "data.frame" not in _attribute(root, "class"):
        names = _attribute(root, "names")
        objects = {(names and names[at]) or str(at + 1): part for at, part in enumerate(root.value)}
    return {name: one for name, one in objects.items() if "data.frame" in _attribute(one, "class")}


def _kind(node: Any) -> str:
    return node.info.type.name


def _pairs(node: Any) -> dict[str, Any]:
    """Return the entries of one of R's linked lists, by their tags."""
    entries = {}
    while node is not None and _kind(node) == "LIST":
        symbol = node.tag.referenced_object or node.tag
        entries[symbol.value.value.decode(errors="replace")], node = node.value
    return entries


def _attribute(node: Any, name: str) -> list[str]:
    """Return an attribute that holds text, such as the classes, or else an empty list."""
    value = _pairs(node.attributes).get(name)
    if value is None or _kind(value) != "STR":
        return []
    return [(cell.value or b"").decode(errors="replace") for cell in value.value]


def _frame(node: Any, encoding: str | None, notices: list[str]) -> pd.DataFrame:
    """Return a parsed data frame, numbered from 1, without its columns of lists or matrices."""
    attributes = _pairs(node.attributes)
    read_text = partial(_text, encoding=encoding, notices=notices)
    row_names = attributes["row.names"]
    # Automatic row names are stored as a missing value and the number of rows.
    is_automatic = _kind(row_names) == "INT" and np.ma.is_masked(row_names.value)
    n_rows = abs(int(row_names.value[1])) if is_automatic else len(row_names.value)
    columns, left_out = [], []
    if _kind(row_names) == "STR":
        columns.append(read_text(row_names).rename(ROW_NAMES))
    for name, column in zip(read_text(attributes["names"]).fillna(""), node.value, strict=True):
        if _kind(column) in ("LGL", "INT", "REAL", "STR") and len(column.value) == n_rows:
            columns.append(_column(column, read_text).rename(name))
        else:
            left_out.append(name)
    if left_out:
        notices.append(
            Message(
                "Columns of shapes, lists or matrices are left out: {names:names}.", names=left_out
            )
        )
    frame = pd.concat(columns, axis=1) if columns else pd.DataFrame()
    return frame.set_axis(range(1, len(frame) + 1))


def _text(node: Any, encoding: str | None, notices: list[str]) -> pd.Series:
    """Return a vector of strings. Those with no stated encoding are UTF-8 if they can be."""
    cells = [
        cell.value.decode("cp1252", "replace")
        if cell.value and cell.info.gp & LATIN_1
        else cell.value
        for cell in node.value
    ]
    special = b"\n".join(cell for cell in cells if isinstance(cell, bytes) and not cell.isascii())
    try:
        special.decode(encoding := encoding or "utf-8")
    except UnicodeDecodeError:
        encoding = guess_encoding(special, notices)
    texts = [
        cell.decode(encoding, "replace") if isinstance(cell, bytes) else cell for cell in cells
    ]
    return pd.Series(texts, dtype="str")


def _column(node: Any, read_text: Callable[[Any], pd.Series]) -> pd.Series:
    """Return a vector as text, numbers or dates, according to its class."""
    if _kind(node) == "STR":
        return read_text(node)
    classes = _attribute(node, "class")
    if "integer64" in classes:  # whole numbers in the bytes of doubles; the smallest is NA
        whole = np.asarray(node.value, dtype=float).view(np.int64)
        return pd.Series(whole, dtype="Int64").mask(whole == np.iinfo(np.int64).min)
    numbers = np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan)
    # R's NA is a signalling NaN, on which NumPy's arithmetic would warn.
    values = pd.Series(np.where(np.isnan(numbers), np.nan, numbers))
    if "factor" in classes:
        return (values - 1).map(read_text(_pairs(node.attributes)["levels"]))
    if "Date" in classes:
        return dates_after(np.datetime64("1970-01-01"), values)
    if "POSIXct" in classes:
        times = pd.to_datetime(values, unit="s", utc=True)
        with suppress(LookupError, ValueError):  # without a zone that is known here, UTC stands
            times = times.dt.tz_convert(_attribute(node, "tzone")[0] or "UTC")
        return times.dt.tz_localize(None)
    for name, unit in PERIOD_CLASSES.items():
        if name in classes:
            return periods_after(0, (values * PER_YEAR[unit]).round(), unit)
    return values
