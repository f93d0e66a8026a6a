"""Find where the data starts, and name the columns from the rows above it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.base.messages import Caution, InputError, Message
from engine.data.tables.dates import is_date
from engine.data.tables.grid import MARGIN_ROWS, Grid
from engine.data.tables.numerals import MISSING, MISSING_AMONG_NUMBERS, looks_numeric, unflagged

YEAR = re.compile(r"(?:19|20)\d\d")
EMPTY, GAP, NUMBER, WORD = range(4)


@dataclass(frozen=True)
class Header:
    """The top of a table. Rows are counted by their position in the grid."""

    first: int  # the first header row; those above it are titles
    data: int  # the first data row
    names: list[str]  # '' for a column without one
    numeric: np.ndarray  # which columns look numeric


def kind_of(cell: str) -> int:
    """Return EMPTY, GAP (a mark for a missing value), NUMBER or WORD."""
    if not cell:
        return EMPTY
    if cell in MISSING or unflagged(cell).lower() in MISSING_AMONG_NUMBERS:
        return GAP
    return NUMBER if looks_numeric(cell) else WORD


def find_header(grid: Grid, name: str, header_rows: int | None, notices: list[str]) -> Header:
    """Split the top of the grid into titles, header and data."""
    given = 0 if header_rows is None else int((grid.rows <= header_rows).sum())
    top = grid.cells(0, min(given, 10 * MARGIN_ROWS) + MARGIN_ROWS)
    kinds = np.array([[kind_of(cell) for cell in row] for row in top])
    numbers = (kinds == NUMBER).sum(axis=0)
    # Words above a column's first number are its titles and names.
    words = ((kinds == WORD) & (kinds == NUMBER).cumsum(axis=0).astype(bool)).sum(axis=0)
    numeric = numbers >= np.maximum(words, 1)
    data = _data_start(top, kinds, numeric) if header_rows is None else given
    if data >= len(top):
        raise no_rows(name)
    first = _header_start(top[:data], grid.rows[:data])
    names = _merged(top[first:data]) if data else [""] * len(numeric)
    header = Header(first, data, names, numeric)
    notices += _assumptions(header, top, grid.rows, header_rows is None)
    return header


def no_rows(name: str) -> InputError:
    """Return the refusal of a table that is all header."""
    return InputError(
        "{file} has no rows of data below its header. Check `header_rows`.", file=name
    )


def distinct_names(names: list[str], places: list[int], notices: list[str]) -> list[str]:
    """Give every column a name of its own."""
    taken, seen = set(names), Counter[str]()
    result, made = [], []
    for written, place in zip(names, places, strict=True):
        label = base = written or f"Column {place + 1}"
        if not written or seen[base]:
            while label in taken:
                seen[base] = max(seen[base], 1) + 1
                label = f"{base} ({seen[base]})"
            made.append(label)
        seen[base] = max(seen[base], 1)
        taken.add(label)
        result.append(label)
    if made:
        notices.append(
            Message("Columns with an empty or repeated name became {new:names}.", new=made)
        )
    return result


def _data_start(top: list[list[str]], kinds: np.ndarray, numeric: np.ndarray) -> int:
    """Return the position of the first row of data, judged by where the numbers begin."""
    filled = (kinds != EMPTY).sum(axis=1)
    widest = int(np.argmax(2 * filled > filled.max()))
    words = (kinds[:, numeric] == WORD).sum(axis=1)
    numbers = (kinds[:, numeric] == NUMBER).sum(axis=1)
    named = words > numbers
    start = None
    for row in map(int, np.flatnonzero(numbers)):
        above = words[:row].max(initial=0)
        # A title such as "Table, 3" is narrow, and the names are still to come.
        title = not named[:row].any() and (named & (filled > filled[: row + 1].max())).any()
        names = words[row] > above and 2 * above < numeric.sum() and words[row] >= numbers[row]
        if not (title or names or _labels_with_numbers(top, kinds, numeric, row)):
            start = row
            break
    if start is None or not (named | (numbers > 0))[:start].any():
        return widest + 1
    # Rows without a figure can still be data: all missing, or with one stray word.
    while start > 1 and not numbers[start - 1]:
        row = start - 1
        keyed = kinds[row, ~numeric].any()
        wording = {top[row][place] for place in np.flatnonzero(numeric & (kinds[row] == WORD))}
        below_names = kinds[row - 1].all() and not _is_title(top[row - 1])
        stray = len(wording) == 1 and keyed and below_names and top[row][0] != top[row - 1][0]
        units = not keyed and GAP in kinds[row]
        if units or (words[row] and not stray) or not (named | (numbers > 0))[:row].any():
            break
        start = row
    return start


def _labels_with_numbers(
    top: list[list[str]], kinds: np.ndarray, numeric: np.ndarray, row: int
) -> bool:
    """Say whether a row holds periods as column names, or the numbering 1, 2, 3 below them."""
    if _is_numbering(top[row]):
        return not numeric.all()
    if not _only_years(top, numeric, row):
        return False
    all_named = (kinds[:row, numeric] == WORD).any(axis=0).all()
    keyed = kinds[row, ~numeric].any() or (numeric.all() and kinds[row, 0])
    return not (all_named and keyed)


def _only_years(top: list[list[str]], numeric: np.ndarray, row: int) -> bool:
    """Say whether the row's numbers are all periods, in columns that are not columns of periods."""
    places = [place for place in np.flatnonzero(numeric) if looks_numeric(top[row][place])]
    if not places or not all(_is_period(top[row][place]) for place in places):
        return False
    below = [cells[place] for cells in top[row + 1 :] for place in places if cells[place]]
    return 2 * sum(map(_is_period, below)) <= len(below)


def _is_period(cell: str) -> bool:
    # Short numbers such as 2010.5 or 12020 are too often figures to pass for dates.
    return bool(YEAR.fullmatch(cell)) or (sum(map(str.isdigit, cell)) >= 6 and is_date(cell))


def _is_numbering(row: list[str]) -> bool:
    """Tell whether a row only numbers the columns 1, 2, 3 and so on."""
    # Excel turns the (1) of printed tables into -1.
    cells = [cell.strip("()[]-") for cell in row if cell]
    return len(cells) > 1 and cells == [str(number + 1) for number in range(len(cells))]


def _is_title(row: list[str]) -> bool:
    first = next(filter(None, row))
    return first.startswith("# ") or first.endswith(":") or ": " in first


def _header_start(rows: list[list[str]], numbers: np.ndarray) -> int:
    """Return the first header row, going up from the data while rows add to the names."""
    first = max(len(rows) - 1, 0)
    while first > 0:
        row, names = rows[first - 1], _merged(rows[first:])
        if any(names):
            complete = all(names) and len(set(names)) == len(names)
            worded = complete and not any(map(looks_numeric, names))
            lone = not any(row[1:])
            gap = numbers[first] - numbers[first - 1] > 1 and (names[0] or not lone)
            starts_left = row[0] and names[0] and (lone or (worded and not all(row)))
            if gap or starts_left or _is_title(row):
                break
        first -= 1
    return first


def _merged(rows: list[list[str]]) -> list[str]:
    """Join the rows of a header, repeating a label over the columns that it spans."""
    width = len(rows[0])
    rows = [row for row in rows if not (row[0] and _is_numbering(row))]
    parts: list[list[str]] = [[] for _ in range(width)]
    group_starts = [False] * width
    for level, row in enumerate(rows):
        spanning = ""
        for place, cell in enumerate(row):
            below = any(lower[place] for lower in rows[level + 1 :])
            if cell or group_starts[place] or not below:
                spanning = cell if below else ""
                group_starts[place] = True
            label = " ".join((cell or spanning).split())
            if label and label not in parts[place] and not (level and label in MISSING):
                parts[place].append(label)
    return [" ".join(labels) for labels in parts]


def _assumptions(
    header: Header, top: list[list[str]], rows: np.ndarray, guessed: bool
) -> Iterator[str]:
    """Say what was left out or merged, and whether the header may end elsewhere."""
    first, data = header.first, header.data
    if first:
        title = next(filter(None, top[0]))
        yield Message(
            "The title above row {row} was left out: `{title:.80}`.", row=rows[first], title=title
        )
    if data - first > 1:
        yield Message(
            "Rows {rows:list} were merged into one header. If the data starts elsewhere, set "
            "`header_rows`.",
            rows=rows[first:data],
        )
    last = top[data - 1]
    numbers = [cell for cell in last if looks_numeric(cell) and not _is_period(cell)]
    if guessed and 2 * len(numbers) >= max(header.numeric.sum(), 1) and not _is_numbering(last):
        yield Caution(
            "The header, row {row}, holds numbers ({numbers:names 3}). If it is data, set "
            "`header_rows` to {above}.",
            row=rows[data - 1],
            numbers=numbers,
            above=rows[data - 1] - 1,
        )
    elif guessed and data + 1 < len(top) and _only_years(top, header.numeric, data):
        yield Caution(
            "Row {row} was taken as data although its numbers look like dates. If it belongs to "
            "the header, set `header_rows` to {row}.",
            row=rows[data],
        )
