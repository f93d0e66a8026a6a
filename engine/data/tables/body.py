"""Separate the rows of data from the footnotes, repeated headers and gaps around them."""

import re
from collections.abc import Iterator
from itertools import compress

import numpy as np
import pyarrow.compute as pc

from engine.base.messages import Caution, InputError, Message
from engine.data.tables.grid import MARGIN_ROWS, Grid, flags, name_rows
from engine.data.tables.headers import GAP, NUMBER, YEAR, Header, kind_of, no_rows

NOTE = re.compile(
    r"(?:sources?|notes?|sumber|catatan|keterangan|ket|fuente|fonte|notas?|quelle)\b[^:]{0,20}:"
    r"|#\s|[*†©]+\)?\s|\*+\)",
    re.IGNORECASE,
)
TOTAL = re.compile(r"(?:grand )?total|jumlah|sum|average|mean|rata-rata", re.IGNORECASE)


def data_rows(grid: Grid, header: Header, name: str, notices: list[str]) -> np.ndarray:
    """Return which rows of the grid are data."""
    end = _footnote_start(grid, header)
    keep = np.zeros(len(grid.rows), dtype=bool)
    keep[header.data : end] = True
    repeats = _repeats(grid, header, keep)
    keep &= ~repeats
    if not keep.any():
        raise no_rows(name)
    notices += _left_out(grid, header, end, repeats)
    notices += _check_lengths(grid, header, keep, name)
    return keep


def _left_out(grid: Grid, header: Header, end: int, repeats: np.ndarray) -> Iterator[str]:
    """Yield notices of footnotes, repeated headers, empty rows and a likely row of totals."""
    if end < len(grid.rows):
        note, rows = next(filter(None, grid.cells(end, end + 1)[0])), name_rows(grid.rows[end:])
        yield Message("The notes in {rows} were left out: `{note:.80}`.", rows=rows, note=note)
    if repeats.any():
        rows = name_rows(grid.rows[repeats])
        yield Message("The header is repeated in {rows}, left out of the data.", rows=rows)
    if empty := grid.last_row - grid.rows[header.data] + 1 - (len(grid.rows) - header.data):
        yield Message(
            "{count} empty row was left out.", "{count:,} empty rows were left out.", count=empty
        )
    if label := next(filter(TOTAL.fullmatch, grid.cells(end - 1, end)[0][:2]), None):
        yield Caution(
            "Row {row} (`{label}`) looks like a summary of the others. Remove it if it is not a "
            "district.",
            row=grid.rows[end - 1],
            label=label,
        )


def _footnote_start(grid: Grid, header: Header) -> int:
    """Find the notes at the end. A last district that merely lacks figures is not one."""
    end = len(grid.rows)
    start = max(header.data + 1, end - MARGIN_ROWS)
    for position, row in reversed(list(enumerate(grid.cells(start, end), start))):
        cells = [cell for cell in row if cell]
        numbers = [cell for cell in compress(row, header.numeric) if kind_of(cell) in (NUMBER, GAP)]
        # In a comma-separated file, "Source: BPS, 2021" has a number in its second cell.
        labelled = bool(NOTE.match(cells[0])) and len(numbers) <= 1
        sentence = len(cells[0].split()) > 6 or ": " in cells[0]
        if not labelled and numbers and not (sentence and all(map(YEAR.fullmatch, numbers))):
            break
        alone = len(cells) == 1 < len(row)
        if not (labelled or alone or 2 * header.numeric.sum() >= len(row) or sentence):
            break
        apart = grid.rows[position] - grid.rows[position - 1] > 1
        if labelled or (apart and alone) or (sentence and (alone or header.numeric.any())):
            end = position
    return end


def _repeats(grid: Grid, header: Header, keep: np.ndarray) -> np.ndarray:
    """Find copies of the rows above the data, as left by page breaks or by pasting files."""
    repeats = np.zeros(len(keep), dtype=bool)
    for row in grid.cells(max(header.data - MARGIN_ROWS, 0), header.data):
        same = keep.copy()
        for column, cell in zip(grid.columns, row, strict=True):
            same &= flags(pc.equal(column, cell) if cell else column.is_null())
            if not same.any():
                break
        repeats |= same
    return repeats


def _check_lengths(grid: Grid, header: Header, keep: np.ndarray, name: str) -> Iterator[str]:
    """Refuse rows that run past the header, and point out others that may be shifted."""
    usual = int(np.bincount(grid.lengths[keep]).argmax())
    width = int(grid.lengths[header.first : header.data].max()) if header.data else usual
    named = max(
        (p + 1 for p, label in zip(grid.places, header.names, strict=True) if label), default=width
    )
    too_long = np.zeros(len(keep), dtype=bool)
    for column, place in zip(grid.columns, grid.places, strict=True):
        if place >= named:
            too_long |= flags(column.is_valid()) & keep & (grid.lengths > width)
    if too_long.any():
        raise InputError(
            "In {file}, there are more cells in {rows} than the {width} of the header. Put "
            "quotation marks around any name or number that holds the separator, or check "
            "`separator` and `header_rows`.",
            file=name,
            width=width,
            rows=name_rows(grid.rows[too_long]),
        )
    if (uneven := keep & ((grid.lengths < named) | (grid.lengths > max(width, usual)))).any():
        yield Caution(
            "Check that the values of {rows} are in the right columns: there are fewer cells than "
            "in the header, or extra empty ones at the end.",
            rows=name_rows(grid.rows[uneven]),
        )
