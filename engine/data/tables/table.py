"""Read a table as an analyst has it: text, a workbook, dBase, Stata, SPSS, R or a DataFrame."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from engine.base.messages import Caution, InputError, Message, require_choice, require_columns
from engine.data.files import limits
from engine.data.files.decoding import to_utf8
from engine.data.files.uploads import File, about_file, as_upload, describe, unpacked
from engine.data.options import check_reading
from engine.data.tables.body import data_rows
from engine.data.tables.conversion import Converter
from engine.data.tables.delimited import SEPARATORS, split_text
from engine.data.tables.frames import convert_frame
from engine.data.tables.grid import Grid
from engine.data.tables.headers import distinct_names, find_header
from engine.data.tables.r_files import is_r_file, read_r
from engine.data.tables.sheets import is_workbook, read_sheet
from engine.data.tables.typed_files import read_typed, typed_format


@dataclass(frozen=True)
class Table:
    """A table, and how it was read. Both frames are indexed by the row number in the file."""

    name: str
    columns: pd.DataFrame  # as trimmed text, so that keys keep their leading and trailing zeros
    values: pd.DataFrame  # the same cells, with numeric columns as float64
    sheets: list[str]  # of a workbook, or the data frames of an R file; empty for other sources
    sheet: str | None  # the one that was read
    description: str  # one line on the size and form of the table
    notices: list[str]
    assumed_decimals: dict[
        str, str
    ]  # the decimal mark of each column for which one had to be assumed
    dashed: list[str]  # the numeric columns in which a dash may mean missing or zero
    empty: list[str] = field(default_factory=list)  # the columns left out for holding nothing

    def notices_of(self, columns: Collection[str]) -> list[str]:
        """Return the notices about the cells of some columns, made in reading them as numbers."""
        return [
            notice
            for notice in self.notices
            if isinstance(notice, Message)
            and getattr(notice.fields["notice"], "fields", {}).get("column") in columns
        ]


def read_table(
    source: File | pd.DataFrame,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header_rows: int | None = None,
    decimal: str | Mapping[str, str] | None = None,
    dash: str | None = None,
) -> Table:
    """Read a table, working out from its content whatever keyword of `load` is not given."""
    check_reading(sheet, encoding, separator, header_rows, decimal)
    require_choice("dash", "missing" if dash is None else dash, ("missing", "zero"))
    notices: list[str] = []
    sheets: list[str] = []
    upload = None if isinstance(source, pd.DataFrame) else unpacked(as_upload(source))
    name = upload.name if upload else "DataFrame"
    if upload is None or typed_format(upload.content):
        frame = read_typed(upload, encoding, notices) if upload else source
        form, sheet, separator = (upload and typed_format(upload.content)) or name, None, None
        converter = convert_frame(frame, notices, dash == "zero")
    elif is_r_file(upload.content):
        frame, sheets, chosen = read_r(upload, sheet, encoding, notices)
        notices += _other_sheets(sheets, chosen, sheet)
        form, sheet, separator = "R", chosen, None
        converter = convert_frame(frame, notices, dash == "zero")
    else:
        if is_workbook(upload):
            grid, sheets, chosen = read_sheet(upload, sheet)
            notices += _other_sheets(sheets, chosen, sheet)
            form, sheet, separator = Message("sheet {name}", name=chosen), chosen, None
        else:
            text, encoding = to_utf8(upload, encoding, notices)
            grid, separator = split_text(text, name, separator, notices)
            form = Message(
                "{code}, {marks}", code=encoding, marks=SEPARATORS.get(separator, separator)
            )
            sheet = None
        converter = _convert_grid(grid, name, header_rows, notices, dash == "zero")

    marks = dict.fromkeys(converter.text, decimal) if isinstance(decimal, str) else decimal or {}
    require_columns(marks, converter.text, name)
    notices = about_file(name, [*notices, *converter.finish(marks, separator)])
    written = {column: pd.array(text, dtype="str") for column, text in converter.text.items()}
    index = pd.Index(converter.rows)
    columns = pd.DataFrame(written, index)
    values = pd.DataFrame(written | converter.numbers, index)
    description = describe(Message("1 row", "{count:,} rows", count=len(index)), len(written), form)
    return Table(
        name,
        columns,
        values,
        sheets,
        sheet,
        description,
        notices,
        converter.assumed_decimals,
        converter.dashed,
        converter.empty,
    )


def _other_sheets(sheets: list[str], chosen: str, given: str | None) -> list[str]:
    """Return a notice if one sheet of several was read without being asked for."""
    if given is not None or len(sheets) < 2:
        return []
    notice = Message(
        "Of the sheets {all:names}, `{name}` was read. Set `sheet` to read another.",
        all=sheets,
        name=chosen,
    )
    return [notice]


def _convert_grid(
    grid: Grid, name: str, header_rows: int | None, notices: list[str], dash_is_zero: bool
) -> Converter:
    """Find a grid's header and rows of data, and return a converter that holds its columns."""
    if not grid.columns:
        raise InputError("{file} is empty. Give a table with a row for each district.", file=name)
    header = find_header(grid, name, header_rows, notices)
    keep = data_rows(grid, header, name, notices)
    limits.require_within(name, rows=int(keep.sum()))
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
    if labels:
        notices.append(Message("Columns with nothing to read: {names:names}.", names=labels))
    elif places[-1] - places[0] + 1 > len(used):
        notices.append(Message("Empty columns were left out."))
    names = distinct_names([header.names[at] for at in used], places, notices)
    if len(names) == 1 and not grid.stored:
        notices.append(Caution("It was read as a single column. If it has more, set `separator`."))
    converter = Converter(grid.rows[keep], notices, dash_is_zero, empty=labels)
    for column, at in zip(names, used, strict=True):
        converter.add(column, cells[at], grid.stored[at][keep] if grid.stored else None)
    return converter
