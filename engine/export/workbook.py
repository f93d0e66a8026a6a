"""The Excel workbook. Text is always written as text, so none of it can become a formula."""

import io
import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from traceback import clear_frames
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from engine.base.labels import rows_of
from engine.base.language import say, translated
from engine.base.messages import Message, as_text, sentences
from engine.base.work import advance
from engine.export.csv import local_table
from engine.export.settings import settings_table
from engine.fitting.fit import Fit
from engine.present.exhibits import CHECKS, RESULTS, tables_of
from engine.present.periods import Period, period_of, table_with_period, title_with_period
from engine.present.prose.methods import methods_text
from engine.present.tables.clusters import cluster_tables
from engine.present.tables.estimates import has_blanks, named
from engine.present.text import flat, readable

LONGEST_TEXT = 32_000  # Excel's cells end at 32,767 characters
FURTHER_SHEETS = {
    "Data": ("data",),
    "Global model": ("baseline", "influence"),
    "Significance": ("significance", "equations"),
    "Comparison": ("rivals", "comparison"),
    "Steps": ("steps", "more steps"),
}


def _sheets(fit: Fit) -> dict[str, dict[str, pd.DataFrame]]:
    """Return the tables of each sheet, by the sheet's name and then by the table's title."""
    model = tables_of(fit, *RESULTS)
    verdict = fit.diagnostics.verdict
    about = [
        (Message("Model"), fit.title),
        (Message("Response"), fit.response_text),
        (Message("Rows"), len(fit.design)),
        (Message("Verdict"), sentences(verdict.headline, *verdict.reasons)),
        (Message("Methods"), methods_text(fit)[0]),
        *((Message("Notice"), notice) for notice in (*fit.data.notices, *fit.notices)),
    ]
    words = rows_of(about, headings=[Message("Item"), Message("Value")])
    # The sheets' names are the same in every language, as programs ask for them.
    sheets = {
        "Summary": {"": words, Message("Fit"): model.pop("Fit")},
        "Coefficients": model,
        "Local results": {"": local_table(fit)},
        "Clusters": cluster_tables(fit) or {"": fit.clusters},
        "Tests": tables_of(fit, *CHECKS),
    }
    if has_blanks(fit):
        sheets |= {"Predictions": {"": named(fit.predict(), fit.data)}, "Totals": {"": fit.total()}}
    sheets["Settings"] = {"": settings_table(fit)}
    sheets |= {
        name: tables
        for name, sections in FURTHER_SHEETS.items()
        if (tables := tables_of(fit, *sections))
    }
    return {name: _with_period(tables, period_of(fit.data)) for name, tables in sheets.items()}


def _with_period(tables: dict[str, pd.DataFrame], period: Period | None) -> dict[str, pd.DataFrame]:
    """Return a sheet's tables with the period in their titles, or as a column if one has none."""
    if list(tables) == [""]:
        return {"": table_with_period(tables[""], period)}
    return {title and title_with_period(title, period): table for title, table in tables.items()}


@contextmanager
def _working_folder() -> Iterator[str]:
    """Provide a temporary folder for the Excel writer, and raise its full disk as an OSError."""
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            yield folder
    except FileCreateError as error:
        clear_frames(error.args[0].__traceback__)  # they hold a zip that would complain later
        raise error.args[0] from None


def workbook_bytes(fit: Fit) -> bytes:
    """Return the workbook of one fit, with every digit kept and few shown."""
    buffer, sheets = io.BytesIO(), _sheets(fit)
    with (
        _working_folder() as folder,
        xlsxwriter.Workbook(buffer, {"constant_memory": True, "tmpdir": folder}) as book,
    ):
        top, ruled = {"valign": "top"}, {"top": 1, "bottom": 1}
        looks = {
            "title": {"bold": True, "font_size": 12},
            "heading": ruled | {"bold": True, "bg_color": "#e9f3f6", "text_wrap": True},
            "text": top | {"num_format": "@"},
            "long": top | {"text_wrap": True},
            "whole": top | {"num_format": "0"},
            "number": top | {"num_format": "#,##0.0000"},
            "small": top | {"num_format": "0.00E+00"},
        }
        formats = {name: book.add_format(look) for name, look in looks.items()}
        for name, tables in sheets.items():
            _write_sheet(book.add_worksheet(name), tables, formats)
    return buffer.getvalue()


def _write_sheet(sheet: Any, tables: dict[str, pd.DataFrame], formats: dict[str, Any]) -> None:
    """Write some tables one under another, each beneath its title."""
    tables = {title: flat(table) for title, table in tables.items()}
    widths: dict[int, int] = {}
    for table in tables.values():
        for column, (name, cells) in enumerate(table.head(200).items()):
            longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
            widths[column] = max(widths.get(column, 12), min(len(str(name)), 24), min(longest, 90))
    for column, width in widths.items():
        sheet.set_column(column, column, width + 2)
    if list(tables) == [""]:
        sheet.freeze_panes(1, 1)
    row = 0
    for title, table in tables.items():
        if title:
            sheet.write_string(row, 0, translated(title), formats["title"])
            row += 1
        for column, name in enumerate(table.columns):
            sheet.write_string(row, column, translated(as_text(name)), formats["heading"])
        for cells in table.itertuples(index=False, name=None):
            advance()
            row += 1
            for column, cell in enumerate(cells):
                _write_cell(sheet, row, column, cell, formats)
        row += 2


def _write_cell(sheet: Any, row: int, column: int, cell: Any, formats: dict[str, Any]) -> None:
    """Write one cell as a boolean, a number or text, and leave a missing value empty."""
    if isinstance(cell, bool | np.bool_):
        sheet.write_boolean(row, column, bool(cell))
    elif isinstance(cell, Real):
        if math.isfinite(number := float(cell)):
            look = "whole" if number.is_integer() else "small" if abs(number) < 1e-3 else "number"
            sheet.write_number(row, column, number, formats[look])
    elif cell is not None:
        text = translated(readable(cell))
        if len(text) > LONGEST_TEXT:
            text = say("{text}… (the CSV files have the rest)", text=text[:LONGEST_TEXT])
        sheet.write_string(row, column, text, formats["long" if len(text) > 90 else "text"])
