"""Read the fields that Visual FoxPro stores as bytes in a `.dbf`, which GDAL takes for text."""

import struct
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.base.messages import InputError, Message
from engine.data.files.dbase import RAW
from engine.data.files.uploads import damaged

VISUAL_FOXPRO, DBASE_7 = b"\x30\x31\x32", b"\x04"
DESCRIPTOR_BYTES, END_OF_HEADER, DELETED = 32, 0x0D, ord("*")
# The width of each type of binary number: integer, double, currency and date-time, then dBase 7's.
BINARY_WIDTHS = {"I": 4, "B": 8, "Y": 8, "T": 8, "+": 4, "O": 8, "@": 8}
FOXPRO_NUMBERS = "IBYT"
# Memos and objects, whose field only points into another file, and raw bytes.
UNREADABLE = "MGPWQB"
VARIABLE_WIDTH, NULL_FLAGS = "VQ", "0"
NULLABLE = 0x02
CURRENCY_SCALE = 10_000
JULIAN_DAY_OF_1970 = 2_440_588


class Field(NamedTuple):
    """A column's type letter, its bytes within a row, and whether it can be null."""

    kind: str
    start: int
    width: int
    nullable: bool

    @property
    def is_binary_number(self) -> bool:
        """Whether the field holds a number or a time as bytes, and not as digits."""
        return BINARY_WIDTHS.get(self.kind) == self.width


def with_binary_fields(
    frame: pd.DataFrame, content: bytes, name: str, notices: list[str]
) -> pd.DataFrame:
    """Return GDAL's reading of a `.dbf` with its binary fields decoded, and without its memos."""
    n_rows, header_length, row_length = struct.unpack_from("<IHH", content, 4)
    fields = _fields(content[:header_length])
    is_foxpro = content[0] in VISUAL_FOXPRO
    # The descriptors of dBase 7 are longer, so they give no type where the older ones have it.
    is_dbase_7 = content[0] in DBASE_7 and not all(field.kind.isalpha() for field in fields)
    known = FOXPRO_NUMBERS if is_foxpro else ""
    if is_dbase_7 or any(one.is_binary_number and one.kind not in known for one in fields):
        raise InputError(
            "{file} stores numbers in a binary form that cannot be read. Open it in its program, "
            "and save it as dBase III or CSV.",
            file=name,
        )
    titles = list(frame.columns[: len(fields)])
    if is_foxpro:
        rows = np.frombuffer(content, np.uint8, n_rows * row_length, header_length)
        width = 1 + sum(field.width for field in fields)
        if len(titles) < len(fields) or width > row_length:
            raise damaged(name)
        rows = rows.reshape(n_rows, row_length)
        if len(rows := rows[rows[:, 0] != DELETED]) != len(frame):
            raise damaged(name)
        frame = _decoded(frame, dict(zip(titles, fields, strict=True)), rows)
    pairs = zip(titles, fields, strict=False)
    if memos := [
        title for title, one in pairs if one.kind in UNREADABLE and not one.is_binary_number
    ]:
        notices.append(Message("Columns with nothing to read: {names:names}.", names=memos))
    return frame.drop(columns=memos)


def _fields(header: bytes) -> list[Field]:
    fields, start = [], 1  # a row's first byte says whether it is deleted
    for at in range(DESCRIPTOR_BYTES, len(header) - DESCRIPTOR_BYTES + 1, DESCRIPTOR_BYTES):
        if header[at] == END_OF_HEADER:
            break
        width = header[at + 16]
        fields.append(Field(chr(header[at + 11]), start, width, bool(header[at + 18] & NULLABLE)))
        start += width
    return fields


def _decoded(frame: pd.DataFrame, fields: dict[str, Field], rows: np.ndarray) -> pd.DataFrame:
    """Replace the binary columns, and blank the cells that the hidden field of flags calls null."""
    cells = {title: rows[:, one.start : one.start + one.width] for title, one in fields.items()}
    hidden = [title for title, field in fields.items() if field.kind == NULL_FLAGS]
    # Fields take bits in their order: one for a value shorter than the field, then one for null.
    bits = iter(np.unpackbits(cells[hidden[0]], axis=1, bitorder="little").T == 1 if hidden else ())
    unset = np.zeros(len(rows), dtype=bool)
    for title, field in fields.items():
        if field.is_binary_number:
            frame[title] = _numbers(field.kind, np.ascontiguousarray(cells[title]))
        elif field.kind in VARIABLE_WIDTH:
            frame[title] = [
                bytes(cell[: cell[-1]] if is_short else cell).decode(RAW)
                for cell, is_short in zip(cells[title], next(bits, unset), strict=True)
            ]
        if field.nullable:
            frame[title] = frame[title].mask(next(bits, unset))
    return frame.drop(columns=hidden)


def _numbers(kind: str, cells: np.ndarray) -> np.ndarray:
    """Return one binary field's values. `cells` has a row of bytes for each."""
    if kind == "T":
        days, milliseconds = cells.view("<i4").astype(np.int64).T
        seconds = (days - JULIAN_DAY_OF_1970) * 86_400 + (milliseconds + 500) // 1000
        is_blank = (days == 0) | (cells == ord(" ")).all(axis=1)
        return np.where(is_blank, np.datetime64("NaT", "s"), seconds.astype("datetime64[s]"))
    numbers = cells.view({"I": "<i4", "B": "<f8", "Y": "<i8"}[kind]).ravel()
    return numbers / CURRENCY_SCALE if kind == "Y" else numbers
