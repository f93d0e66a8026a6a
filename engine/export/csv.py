"""Tables as CSV files."""

import re

import pandas as pd

from engine.fitting.fit import Fit
from engine.present.tables.estimates import named
from engine.present.text import flat

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?")


def _as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def csv_bytes(table: pd.DataFrame, separator: str = ",", decimal: str = ".") -> bytes:
    """Return a table with all its digits. A named index becomes its first columns."""
    table = (
        flat(table)
        .apply(
            lambda column: column if pd.api.types.is_numeric_dtype(column) else column.map(_as_text)
        )
        .rename(columns=_as_text)
    )
    text = table.to_csv(index=False, sep=separator, decimal=decimal, lineterminator="\r\n")
    # Excel needs the byte-order mark to read anything but ASCII; other readers are spared it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def local_table(fit: Fit) -> pd.DataFrame:
    """Return `fit.local` with each district's name in front."""
    return named(fit.local, fit.data)
