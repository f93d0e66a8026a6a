"""The cells of a file before anything is known about headers or numbers."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.messages import Message
from engine.data.files import limits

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
    """Return a boolean Arrow array as a NumPy mask in which null is false."""
    return np.array(answers.fill_null(False), dtype=bool)


def trimmed(text: pa.Array) -> pa.Array:
    """Remove padding, and make empty cells null."""
    text = pc.utf8_trim(text, PADDING)
    empty = pc.equal(pc.binary_length(text), 0)
    return pc.if_else(empty, NO_TEXT, text) if empty.true_count else text


def name_rows(numbers: Collection[int]) -> Message:
    """Return row numbers as a phrase, such as 'row 4' or 'rows 4, 9 and 12'."""
    return Message("row {rows:list}", "rows {rows:list}", rows=numbers, count=len(numbers))


def in_batches(records: Iterable[list[str]]) -> Iterator[pa.ListArray]:
    """Pack rows into Arrow arrays, so that few cells are Python objects at any one time."""
    batch, cells = [], 0
    for record in records:
        batch.append(record)
        cells += len(record) + 1
        if cells >= BATCH_CELLS:
            yield pa.array(batch, pa.list_(pa.large_string()))
            batch, cells = [], 0
    if batch:
        yield pa.array(batch, pa.list_(pa.large_string()))


def build_grid(batches: Iterable[pa.ListArray], name: str) -> Grid:
    """Turn batches of rows into columns, stopping as soon as a limit is passed."""
    blocks, rows, lengths = [], [np.zeros(0, int)], [np.zeros(0, int)]
    last_row = height = width = 0
    for batch in batches:
        cells, offsets = trimmed(batch.values), batch.offsets.to_numpy()
        sizes = np.diff(offsets)
        filled = flags(cells.is_valid())
        filled_before = np.concatenate([[0], filled.cumsum()])
        used = np.flatnonzero(np.diff(filled_before[offsets]))
        if len(used):
            places = np.arange(len(cells)) - np.repeat(offsets[:-1], sizes)
            extent = int(places[filled].max()) + 1
            height, width = height + len(used), max(width, extent)
            limits.require_within(name, columns=width, cells=height * width)
            across = np.arange(extent)[:, None]
            picks = pa.array((offsets[used] + across).ravel(), mask=(sizes[used] <= across).ravel())
            blocks.append((cells.take(picks), len(used)))
            rows.append(last_row + used + 1)
            lengths.append(sizes[used])
        last_row += len(batch)
    columns = {}
    for place in range(width):
        pieces = [
            block.slice(place * size, size)
            if place * size < len(block)
            else pa.nulls(size, block.type)
            for block, size in blocks
        ]
        if any(piece.null_count < len(piece) for piece in pieces):
            columns[place] = pa.concat_arrays(pieces)
    numbers = np.concatenate(rows)
    return Grid(list(columns.values()), list(columns), numbers, np.concatenate(lengths), last_row)
