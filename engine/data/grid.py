"""The cells of a file before anything is known about headers or numbers."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.data import limits
from engine.messages import listing

PADDING = " \t\r\n\v\f\x1a\x00\u00a0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
NO_TEXT = pa.scalar(None, pa.large_string())
# Titles, headers and footnotes are looked for within this many rows of either end.
MARGIN_ROWS = 100
BATCH_CELLS = 200_000


@dataclass(frozen=True)
class Grid:
    """The rows and columns of a file that are not empty, as trimmed text or null."""

    columns: list[pa.Array]
    places: list[int]  # of each column in the file, from 0
    rows: np.ndarray  # the number of each row in the file, from 1
    lengths: np.ndarray  # how many cells each row was written with
    last_row: int
    # For each column of a spreadsheet, which cells are stored as numbers and not as text.
    stored: list[np.ndarray] = field(default_factory=list)

    def cells(self, start: int, stop: int) -> list[list[str]]:
        """Return some rows as lists, with '' for an empty cell."""
        pieces = [column[start:stop].fill_null("").to_pylist() for column in self.columns]
        return [list(row) for row in zip(*pieces, strict=True)]


def flags(answers: pa.Array) -> np.ndarray:
    """Return Arrow's yes, no or null as a NumPy mask in which null is no."""
    return np.array(answers.fill_null(False), dtype=bool)


def trimmed(text: pa.Array) -> pa.Array:
    """Remove padding, and make empty cells null."""
    text = pc.utf8_trim(text, PADDING)
    return pc.if_else(pc.equal(text, ""), NO_TEXT, text)


def name_rows(numbers: Iterable[int]) -> str:
    """Return 'row 4' or 'rows 4, 9 and 12'."""
    found = list(numbers)
    return f"row{'s' * (len(found) != 1)} {listing(found)}"


def build_grid(records: Iterable[list[str]], name: str) -> Grid:
    """Turn rows into columns, holding only one batch at a time as Python objects."""
    chunks, batch, rows, lengths = [], [], [], []
    number = total = 0
    for number, record in enumerate(records, 1):
        if not any(record):
            continue
        rows.append(number)
        lengths.append(len(record))
        while not record[-1]:
            record.pop()
        batch.append(record)
        total += len(record)
        if total >= BATCH_CELLS:
            chunks.append(_packed(batch, name))
            batch, total = [], 0
            packed = sum(len(chunk.values) for chunk in chunks)
            limits.require_within(packed, limits.CELLS, "cells or more", name)
    table = pa.concat_arrays([*chunks, _packed(batch, name)])
    del chunks
    starts = table.offsets.to_numpy()
    widths = np.diff(starts)
    width = int(widths.max(initial=0))
    limits.require_within(width * len(rows), limits.CELLS, "cells", name)
    columns = {}
    used = np.zeros(len(rows), dtype=bool)
    for place in range(width):
        column = trimmed(table.values.take(pa.array(starts[:-1] + place, mask=widths <= place)))
        if column.null_count < len(column):
            columns[place] = column
            used |= flags(column.is_valid())
    kept = [column if used.all() else column.filter(used) for column in columns.values()]
    return Grid(kept, list(columns), np.array(rows)[used], np.array(lengths)[used], number)


def _packed(batch: list[list[str]], name: str) -> pa.Array:
    limits.require_within(max(map(len, batch), default=0), limits.COLUMNS, "columns", name)
    return pa.array(batch, pa.list_(pa.large_string()))
