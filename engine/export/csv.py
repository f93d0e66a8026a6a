"""Tables as CSV files."""

import re

import pandas as pd

from engine.data.tables.roles import as_text
from engine.fitting.fit import Fit
from engine.present.periods import period_of, table_with_period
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
    """Return a table as CSV, with all its digits. A named index becomes its first columns."""
    table = (
        flat(table)
        .apply(
            lambda column: column if pd.api.types.is_numeric_dtype(column) else column.map(_as_text)
        )
        .rename(columns=_as_text)
    )
    text = table.to_csv(index=False, sep=separator, decimal=decimal, lineterminator="\r\n")
    # Excel needs the byte-order mark to read anything but ASCII, so only then is it written.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def local_table(fit: Fit) -> pd.DataFrame:
    """Return `fit.local` with each district's name, observed response, codes and period."""
    table, responses = named(fit.local, fit.data), fit.spec.responses
    for response, values in zip(responses, fit.design.y.reshape(len(table), -1).T, strict=True):
        table["observed" if len(responses) == 1 else f"observed_{response}"] = values
    table = table_with_period(table, period_of(fit.data))
    ids = table.index.get_level_values(0)
    for name, codes in fit.data.codes.reindex(ids).items():
        codes = codes if pd.api.types.is_integer_dtype(codes) else as_text(codes)
        if name not in [*table.index.names, *table.columns]:
            table[name] = codes.array
        elif (as_text(codes) != ids).any():
            table[f"boundary_{name}"] = codes.array
    return table
