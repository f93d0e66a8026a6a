"""Split a CSV, TSV or TXT file into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.messages import Caution, InputError, Message
from engine.data.files import limits
from engine.data.files.decoding import SAMPLE_BYTES
from engine.data.tables.grid import MARGIN_ROWS, Grid, build_grid, in_batches, name_rows

# In order of preference: commas come last because they also occur inside numbers and names.
SEPARATORS = {"\t": Message("tabs"), ";": Message("semicolons"), "|": "|", ",": Message("commas")}
DECLARATION = re.compile(rb'"?sep=([\t -~])"?[,;\t]*(?=\n)', re.IGNORECASE)
# Eurostat packs several columns into the first, as in `freq,unit,geo\TIME_PERIOD`.
PACKED_COLUMNS = re.compile(rb"([\w,]+)\\\w+(?= *\t)")
FIGURE = re.compile(r"(?:^|[\t;|,]) *-?(?!(?:19|20)\d\d\b)\d[\d.]* *(?:$|[\t;|,])")
# Excel can pad a row with empty cells up to its own last column.
WIDEST_LINE = 16_384
BATCH_BYTES = limits.MEGABYTE
QUOTE, NEWLINE, SPACE = b'"\n '

# A column of outlines written as text passes the default of 128 kB a cell.
csv.field_size_limit(max(csv.field_size_limit(), 16 * limits.MEGABYTE))


def split_text(
    text: bytes, name: str, separator: str | None, notices: list[str]
) -> tuple[Grid, str]:
    """Return the cells of UTF-8 text, and the separator between them."""
    if re.match(rb"(?i)\s*(<[!?]|<(html|head|body|table|div|meta)\b|%PDF|\{\s*\"|\[\s*\{)", text):
        raise InputError(
            "{file} holds a web page, XML, JSON or PDF and not a table. "
            "Open it in a spreadsheet program and save it as XLSX or CSV.",
            file=name,
        )
    if declared := DECLARATION.match(text):
        separator = separator or declared[1].decode()
        text = text[declared.end() :]
    if packed := PACKED_COLUMNS.match(text):
        text = re.sub(
            rb"(?m)^[^\t\n]*",
            lambda cell: cell[0].replace(b",", b"\t"),
            packed[1] + text[packed.end() :],
        )
        separator = "\t"
    separator = separator or _find_separator(text[:SAMPLE_BYTES].decode(errors="ignore"))

    # Spreadsheet programs can append a million empty rows, which count against no limit.
    end = text.find(b"\n", len(text.rstrip(b" \n\0" + separator.encode()))) + 1 or len(text)
    text, empty_rows = text[:end], text.count(b"\n", end)
    limits.require_within(name, rows=text.count(b"\n") - MARGIN_ROWS)
    try:
        grid = build_grid(_regular_batches(text, separator), name)
    except csv.Error:
        try:
            grid = build_grid(in_batches(_records(text, name, separator, notices, True)), name)
        except csv.Error:
            grid = build_grid(in_batches(_records(text, name, separator, notices, False)), name)
    return replace(grid, last_row=grid.last_row + empty_rows), separator


def _find_separator(sample: str) -> str:
    """Return the separator that splits most rows, preferring one that splits the header."""
    splits, headed = {}, {}
    for separator in SEPARATORS:
        reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
        rows = [row for row in islice(reader, 3 * MARGIN_ROWS) if len(row) > 1]
        if rows:
            usual = Counter(map(len, rows)).most_common(1)[0][0]
            first = next(row for row in rows if len(row) >= usual)
            splits[separator] = len(rows)
            headed[separator] = not FIGURE.search(separator.join(first))
    likely = [mark for mark, rows in splits.items() if 2 * rows > max(splits.values())]
    return max(likely, key=headed.__getitem__, default=",")


def _regular_batches(text: bytes, separator: str) -> Iterator[pa.ListArray]:
    """Split many lines at once, which is several times quicker than the `csv` module.

    Raises `csv.Error` at anything but lines in which quotation marks enclose whole cells.
    """
    start = 0
    while start < len(text):
        stop = text.find(b"\n", start + BATCH_BYTES) + 1 or len(text)
        if separator == " " or stop - start > 2 * BATCH_BYTES:
            raise csv.Error
        lines = bytearray(text[start:stop].removesuffix(b"\n") + b"\n")
        letters = np.frombuffer(lines, np.uint8)
        ends = np.flatnonzero((letters == ord(separator)) | (letters == NEWLINE))
        quotes = np.flatnonzero(letters == QUOTE)
        if len(quotes):
            enclosed = np.searchsorted(quotes, ends) % 2 == 1
            # What stands before each opening mark, and after each closing one.
            outside = letters[quotes + np.resize([-1, 1], len(quotes))]
            regular = np.isin(outside, [ord(separator), NEWLINE, QUOTE]).all()
            if not regular or (letters[ends[enclosed]] == NEWLINE).any():
                raise csv.Error
            ends = ends[~enclosed]
            letters[quotes[outside != QUOTE]] = SPACE
        row_ends = np.flatnonzero(letters[ends] == NEWLINE) + 1
        # Separators and enclosing marks become padding, which is trimmed with the rest.
        letters[ends] = SPACE
        offsets = pa.py_buffer(np.concatenate([[0], ends + 1]).astype(np.int64))
        cells = pa.LargeStringArray.from_buffers(len(ends), offsets, pa.py_buffer(lines))
        if len(quotes):
            cells = pc.replace_substring(cells, '""', '"')
        yield pa.ListArray.from_arrays(np.concatenate([[0], row_ends]), cells)
        start = stop


def _lines(text: bytes, name: str, separator: str) -> Iterator[str]:
    """Yield the decoded lines, refusing one with too many columns."""
    mark = separator.encode()
    for line in io.BytesIO(text):
        if len(line) > WIDEST_LINE and (columns := line.count(mark)) > WIDEST_LINE:
            # Separators inside quotation marks do not start a column.
            if line.count(b'"') <= WIDEST_LINE:
                columns = sum(part.count(mark) for part in line.split(b'"')[::2])
            if columns > WIDEST_LINE:
                limits.require_within(name, columns=columns + 1)
        yield line.decode() if line.endswith(b"\n") else line.decode() + "\n"


def _records(
    text: bytes, name: str, separator: str, notices: list[str], strict: bool
) -> Iterator[list[str]]:
    """Yield the rows. Unless `strict`, loose quotation marks are accepted within one line."""
    lines = _lines(text, name, separator)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    number = line = 0
    suspects = []
    try:
        for record in reader:
            if not strict and any("\n" in cell for cell in record):
                raise csv.Error
            number += 1
            if reader.line_num > line + 1 and any(
                "\n" in cell and cell.count(separator) >= max(len(record) - 1, 1) for cell in record
            ):
                suspects.append(number)
            line = reader.line_num
            yield record
    except csv.Error:
        if strict:
            raise
        raise InputError(
            'In {file}, a quotation mark (") in row {row} is not closed, so the cells '
            "after it cannot be told apart. Close it or remove it.",
            file=name,
            row=number + 1,
        ) from None
    if suspects:
        notice = Caution(
            "A quoted cell in {rows} runs over several lines and may have swallowed other rows. "
            'If so, remove the stray quotation marks (").',
            rows=name_rows(suspects),
        )
        notices.append(notice)
