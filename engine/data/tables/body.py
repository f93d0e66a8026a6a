"""Separate the rows of data from the footnotes, repeated headers and gaps around them."""

import re

import numpy as np
import pyarrow.compute as pc

from engine.base.messages import Caution, InputError, count
from engine.data.tables.grid import MARGIN_ROWS, Grid, flags, name_rows
from engine.data.tables.headers import GAP, NUMBER, YEAR, Header, kind_of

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
    if end < len(keep):
        notices.append(
            f"In {name}, the notes in {name_rows(grid.rows[end:])} were left out: "
            f"`{next(filter(None, grid.cells(end, end + 1)[0]))[:80]}`."
        )
    repeats = _repeats(grid, header, keep)
    if repeats.any():
        notices.append(
            f"In {name}, the header is repeated in {name_rows(grid.rows[repeats])}, "
            "which is left out of the data."
        )
    keep &= ~repeats
    if not keep.any():
        raise InputError(f"{name} has no rows of data below its header.")
    if empty := grid.last_row - grid.rows[header.data] + 1 - (len(keep) - header.data):
        notices.append(f"In {name}, {count(empty, 'empty row')} had nothing to read.")
    _check_lengths(grid, header, keep, name, notices)
    if label := next(filter(TOTAL.fullmatch, grid.cells(end - 1, end)[0][:2]), None):
        notices.append(
            Caution(
                f"In {name}, row {grid.rows[end - 1]} (`{label}`) looks like a summary of the "
                "others. Remove it if it is not a district."
            )
        )
    return keep


def _footnote_start(grid: Grid, header: Header) -> int:
    """Find the notes at the end. A last district that merely lacks figures is not one."""
    end = len(grid.rows)
    start = max(header.data + 1, end - MARGIN_ROWS)
    for position, row in reversed(list(enumerate(grid.cells(start, end), start))):
        cells = [cell for cell in row if cell]
        figures = [
            cell
            for cell, numeric in zip(row, header.numeric, strict=True)
            if numeric and kind_of(cell) in (NUMBER, GAP)
        ]
        # In a comma-separated file, "Source: BPS, 2021" has a number in its second cell.
        labelled = bool(NOTE.match(cells[0])) and len(figures) <= 1
        sentence = len(cells[0].split()) > 6 or ": " in cells[0]
        if not labelled and figures and not (sentence and all(map(YEAR.fullmatch, figures))):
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


def _check_lengths(
    grid: Grid, header: Header, keep: np.ndarray, name: str, notices: list[str]
) -> None:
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
            f"In {name}, there are more cells in {name_rows(grid.rows[too_long])} than the "
            f"{width} of the header. Put quotation marks around any name or number that holds "
            "the separator, or check `separator` and `header_rows`."
        )
    uneven = {
        "fewer cells than the header, so the last columns are missing": grid.lengths < named,
        "extra empty cells at the end": grid.lengths > max(width, usual),
    }
    for problem, rows in uneven.items():
        if (rows & keep).any():
            notices.append(
                Caution(
                    f"In {name}, check that the values of {name_rows(grid.rows[rows & keep])} "
                    f"are in the right columns: there are {problem}."
                )
            )
