"""Decide, column by column, whether `1.033` is a little over one or over a thousand."""

from dataclasses import dataclass

import numpy as np

from engine.data.tables.numerals import Numerals

OTHER = {".": ",", ",": "."}


@dataclass(frozen=True)
class MarkClues:
    """What the cells of one column say about its decimal mark."""

    numerals: Numerals
    known: np.ndarray  # the value of each cell that has only one reading, else NaN
    proves: dict[str, np.ndarray]  # the cells that need this decimal mark
    ambiguous_cells: dict[str, np.ndarray]  # the cells such as 1.033, by the mark they hold


@dataclass(frozen=True)
class Assumption:
    """A decimal mark that the column itself does not prove."""

    mark: str
    example: int  # the position of a cell that depends on it
    weak: bool  # not even the rest of the table bears it out


def gather(numerals: Numerals, stored: np.ndarray) -> MarkClues:
    """Return a column's evidence on its decimal mark, with its unambiguous cells read."""
    point, comma = numerals.allows["."], numerals.allows[","] & ~stored
    ambiguous_cells = {mark: point & comma & numerals.holds[mark] for mark in OTHER}
    proves = {".": point & ~comma & ~stored, ",": comma & ~point}
    known = np.full(len(point), np.nan)
    plain = point & ~ambiguous_cells["."] & ~ambiguous_cells[","]
    known[plain] = numerals.read(".", plain)
    known[proves[","]] = numerals.read(",", proves[","])
    return MarkClues(numerals, known, proves, ambiguous_cells)


def table_mark(columns: list[MarkClues]) -> str | None:
    """Return the decimal mark of the table, if all the columns that show one agree."""
    shown = {mark for column in columns for mark in OTHER if column.proves[mark].any()}
    return shown.pop() if len(shown) == 1 else None


def settle(
    column: MarkClues, given: str | None, table_decimal: str | None, separator: str | None
) -> tuple[np.ndarray, Assumption | None]:
    """Return every number of the column, and the assumption that was needed, if any."""
    values, assumption = column.known.copy(), None
    for written_mark, cells in column.ambiguous_cells.items():
        if not cells.any():
            continue
        if given:
            mark, ambiguity = given, ""
        else:
            mark, ambiguity = _choose_mark(column, written_mark, table_decimal, separator)
        values[cells] = column.numerals.read(mark, cells)
        if ambiguity and assumption is None:
            assumption = Assumption(mark, int(cells.argmax()), ambiguity == "weak")
    return values, assumption


def lost_thousands(values: np.ndarray) -> np.ndarray:
    """Mark small fractions among large counts: a spreadsheet may have turned 1.200 into 1.2."""
    fraction = np.isfinite(values) & (values != np.round(values))
    small, whole = values[fraction], values[np.isfinite(values) & ~fraction]
    suspect = (
        0 < len(small) <= len(whole)
        and small.min() > 1
        and np.median(whole) >= max(100, 10 * small.max())
        and np.allclose(small, small.round(3), rtol=0, atol=1e-9)
    )
    return fraction & suspect


def _choose_mark(
    column: MarkClues, written_mark: str, table_decimal: str | None, separator: str | None
) -> tuple[str, str]:
    """Return the decimal mark for the ambiguous cells that contain `written_mark`.

    Also return how it is supported: '' if the column proves it, 'mild' if the rest of the table
    agrees, and 'weak' if it is a guess.
    """
    other = OTHER[written_mark]
    proves_written, proves_other = column.proves[written_mark].any(), column.proves[other].any()
    if proves_written and not proves_other:
        return written_mark, ""
    small = np.abs(column.numerals.read(written_mark, column.ambiguous_cells[written_mark]))
    known = np.abs(column.known[np.isfinite(column.known) & (column.known != 0)])
    if proves_other:
        grouped = column.numerals.holds[written_mark] & column.proves[other]
        if grouped.any() and not proves_written:
            return other, ""
        # Marks can be mixed in a column, so go by the reading that is nearer the other cells.
        nearer_large = not len(known) or known.max() > 30 * small.min()
        if proves_written:
            nearer_large = bool(len(known)) and np.median(known) > 30 * np.median(small)
        return (other if nearer_large else written_mark), "weak"
    if column.ambiguous_cells[other].any():
        return written_mark, "weak"
    if len(known):
        # Counts below a thousand carry no mark, while fractions are seldom whole numbers.
        signs_of_counts = [
            len(known) >= len(small),
            known.max() > 2 * np.median(small),
            known.max() >= 100 and known.max() > small.max(),
        ]
        if sum(signs_of_counts) >= 2:
            return other, "weak"
    if table_decimal:
        return table_decimal, "mild" if table_decimal == written_mark else "weak"
    return ("." if separator == "," else written_mark), "weak"
