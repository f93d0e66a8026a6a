"""Read a table as an analyst has it: CSV, TSV, a workbook or a DataFrame."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd

from engine.base.messages import Caution, InputError, count, quoted, require_choice, require_columns
from engine.data.files import limits
from engine.data.files.decoding import to_utf8
from engine.data.files.uploads import Upload, as_upload
from engine.data.tables.body import data_rows
from engine.data.tables.conversion import Converter
from engine.data.tables.delimited import SEPARATORS, split_text
from engine.data.tables.frames import convert_frame
from engine.data.tables.grid import Grid
from engine.data.tables.headers import distinct_names, find_header
from engine.data.tables.sheets import is_workbook, read_sheet


@dataclass(frozen=True)
class Table:
    """A table, and how it was read. Both frames are indexed by the row number in the file.

    Attributes:
        name: The file's name.
        columns: Every cell as trimmed text, so that keys keep their leading and trailing zeros.
        values: The same cells, with numeric columns as float64.
        sheets: The sheets of a workbook; empty for other sources.
        sheet: The sheet that was read.
        description: One line on the size and form of the table.
        notices: What was assumed or left out.
        doubtful: The decimal mark of each column for which one had to be assumed.
    """

    name: str
    columns: pd.DataFrame
    values: pd.DataFrame
    sheets: list[str]
    sheet: str | None
    description: str
    notices: list[str]
    doubtful: dict[str, str]


def read_table(
    source: Upload | str | os.PathLike[str] | pd.DataFrame,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header_rows: int | None = None,
    decimal: str | Mapping[str, str] | None = None,
) -> Table:
    """Read a table, working out from its content whatever is not given.

    Args:
        source: A file or a DataFrame.
        sheet: The name of a workbook's sheet.
        encoding: The encoding of a text file, such as "windows-1250".
        separator: The one character between the cells of a text file.
        header_rows: How many rows of a file lie above its first row of data.
        decimal: "." or ",", or a mapping from column to one of these.
    """
    _check_options(sheet, encoding, separator, header_rows, decimal)
    notices: list[str] = []
    sheets: list[str] = []
    if isinstance(source, pd.DataFrame):
        name, form, sheet, separator = "DataFrame", "DataFrame", None, None
        converter = convert_frame(source, notices)
    else:
        upload = as_upload(source)
        name = upload.name
        if is_workbook(upload):
            grid, sheets, chosen = read_sheet(upload, sheet)
            if sheet is None and len(sheets) > 1:
                notices.append(
                    f"{name} has the sheets {quoted(sheets)}, and `{chosen}` was read. "
                    "Set `sheet` to read another."
                )
            form, sheet, separator = f"sheet {chosen}", chosen, None
        else:
            text, encoding = to_utf8(upload, encoding, notices)
            grid, separator = split_text(text, name, separator, notices)
            form = f"{encoding}, {SEPARATORS.get(separator, f'separated by {separator!r}')}"
            sheet = None
        converter = _convert_grid(grid, name, header_rows, notices)

    marks = dict.fromkeys(converter.text, decimal) if isinstance(decimal, str) else decimal or {}
    require_columns(marks, converter.text, converter.name)
    converter.finish(marks, separator)
    written = {column: pd.array(text, dtype="str") for column, text in converter.text.items()}
    index = pd.Index(converter.rows)
    columns = pd.DataFrame(written, index)
    values = pd.DataFrame(written | converter.numbers, index)
    description = f"{count(len(index), 'row')}, {count(len(written), 'column')}; {form}"
    return Table(name, columns, values, sheets, sheet, description, notices, converter.doubtful)


def _convert_grid(grid: Grid, name: str, header_rows: int | None, notices: list[str]) -> Converter:
    if not grid.columns:
        raise InputError(f"{name} is empty. Give a table with a header and a row per district.")
    header = find_header(grid, name, header_rows, notices)
    keep = data_rows(grid, header, name, notices)
    limits.require_within(int(keep.sum()), limits.ROWS, "rows", name)
    rows = np.flatnonzero(keep)
    unbroken = rows[-1] - rows[0] + 1 == len(rows)
    cells = [
        column.slice(rows[0], len(rows)) if unbroken else column.filter(keep)
        for column in grid.columns
    ]
    used = [at for at, column in enumerate(cells) if column.null_count < len(column)]
    places = [grid.places[at] for at in used]
    labels = [header.names[at] for at in sorted(set(range(len(cells))) - set(used))]
    labels = [label for label in labels if label]
    if empty := max(places[-1] - places[0] + 1 - len(used), len(labels)):
        named = f" ({quoted(labels)})" if labels else ""
        notices.append(f"In {name}, {count(empty, 'empty column')}{named} had nothing to read.")
    names = distinct_names([header.names[at] for at in used], places, name, notices)
    if len(names) == 1 and not grid.stored:
        notices.append(
            Caution(f"{name} was read as a single column. If it has more, set `separator`.")
        )
    converter = Converter(name, grid.rows[keep], notices)
    for column, at in zip(names, used, strict=True):
        converter.add(column, cells[at], grid.stored[at][keep] if grid.stored else None)
    return converter


def _check_options(
    sheet: object, encoding: object, separator: object, header_rows: object, decimal: object
) -> None:
    def require(setting: str, value: object, sound: bool, cure: str) -> None:
        if value is not None and not sound:
            raise InputError(f"`{setting}` cannot be {value!r}. Give {cure}.")

    require("sheet", sheet, isinstance(sheet, str), "the name of a sheet, as text")
    named = isinstance(encoding, str) and encoding.isprintable() and encoding != ""
    require("encoding", encoding, named, "a name such as `utf-8` or `windows-1252`")
    single = isinstance(separator, str) and len(separator) == 1 and separator.isascii()
    single = single and separator not in ('"', "\n", "\r", "\0")
    require("separator", separator, single, "one character, such as a comma, semicolon or tab")
    whole = isinstance(header_rows, Integral) and not isinstance(header_rows, bool)
    whole = whole and str(header_rows).isdigit()
    require("header_rows", header_rows, whole, "the number of rows above the data, 0 or more")
    if decimal is not None:
        for mark in decimal.values() if isinstance(decimal, Mapping) else [decimal]:
            require_choice("decimal", mark, (".", ","))
