"""Recognise the ways in which a number, or the lack of one, is written in a cell."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.data.tables.grid import NO_TEXT, flags

MISSING = frozenset(
    {"-", "--", "---", "–", "—", "−", ".", "..", "...", "…", "NA", "N/A", "n/a", "n.a.", "N.A."}
    | {"n.a", "N.A", "NaN", "NULL", "<NA>", "#N/A", "#NULL!", "\\N"}
)
# These can be names or categories (Nan is a province), so they are missing only among numbers.
MISSING_AMONG_NUMBERS = frozenset({"na", "nan", "null", "none", "n/a", "?", ":", "_"})
UNIT = r"^(?:Rp\.?|IDR|US\$|[$€£¥₹]) ?| ?[%€]$"
DASHES = ("-", "–", "—", "−")
# Notes on a value, such as Eurostat's `p` for provisional. The `k` and `m` of units are not.
NOTE = r" [bcdefnprsuz]{1,3}| [EPRU]| ?[(\[][A-Za-z]{1,2}[)\]]| ?[*†‡¹²³]+\)?"
FLAGGED = rf"^([-+−]?\d[\d., ]*?%?|:)(?:{NOTE})$|^([-+−]?\d+[.,]\d+|:)[bcdefnprsuz]$"
DECORATIONS = {
    **dict.fromkeys(["Rp.", "Rp", "IDR", "US$", *"$€£¥₹%'’ \u00a0\u2009\u202f"], ""),
    **dict.fromkeys("−–", "-"),
}


def _pattern(decimal: str, thousands: str) -> str:
    """Return the regular expression of a number with these decimal and thousands marks."""
    plain = rf"(?:\d+(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][+-]?\d+)?"
    grouped = rf"[1-9]\d{{0,2}}(?:{thousands}\d{{3}})+"
    indian = rf"[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"
    return rf"^[+-]?(?:{plain}|(?:{grouped}|{indian})(?:{decimal}\d*)?)$"


PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
SPACED = r"^[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?$"
ROUGH_NUMBER = re.compile(r"[-+−–]?\s?[.,]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class Numerals:
    """A column with its numbers stripped of units and spaces, and what each cell allows."""

    text: pa.Array
    allows: dict[str, np.ndarray]  # the cells that are numbers, given this decimal mark
    holds: dict[str, np.ndarray]  # the cells in which this mark occurs
    with_unit: np.ndarray

    @property
    def valid(self) -> np.ndarray:
        """Which cells are numbers."""
        return self.allows["."] | self.allows[","]

    def read(self, decimal: str, where: np.ndarray) -> np.ndarray:
        """Return the chosen cells as numbers, given their decimal mark."""
        text = self.text if where.all() else self.text.filter(where)
        thousands = "," if decimal == "." else "."
        if (self.holds[thousands] & where).any():
            text = pc.replace_substring(text, thousands, "")
        if decimal == ",":
            text = pc.replace_substring(text, ",", ".")
        return text.cast(pa.float64()).to_numpy()


def unflagged(cell: str) -> str:
    """Return `12.3 p` as `12.3`."""
    return re.sub(FLAGGED, r"\1\2", cell) if len(cell) < 60 else cell


def looks_numeric(cell: str) -> bool:
    """Say roughly whether one cell is a number, which is enough to tell data from headers."""
    return len(cell) < 60 and bool(ROUGH_NUMBER.fullmatch(re.sub(UNIT, "", unflagged(cell))))


def without_missing(text: pa.Array, among_numbers: bool = False) -> pa.Array:
    """Make the marks for a missing value null."""
    marks = MISSING_AMONG_NUMBERS if among_numbers else MISSING
    is_missing = pc.is_in(
        pc.ascii_lower(text) if among_numbers else text, pa.array(marks, text.type)
    )
    return pc.if_else(is_missing, NO_TEXT, text) if is_missing.true_count else text


def scan(text: pa.Array) -> Numerals:
    """Find the numbers in a column of trimmed text."""
    text = text.fill_null("")
    # A column has few distinct shapes, so the slow patterns are tried on those alone.
    encoded = _shapes(text).dictionary_encode()
    shapes, shape_of = encoded.dictionary, encoded.indices.to_numpy()
    if pc.match_substring_regex(shapes, "[０-９]").true_count:
        for wide, narrow in zip("０１２３４５６７８９．，－", "0123456789.,-", strict=True):
            text = pc.replace_substring(text, wide, narrow)
        return scan(text)
    spaced = pc.replace_substring_regex(shapes, "[\u00a0\u2009\u202f]", " ")
    bare = pc.replace_substring_regex(spaced, UNIT, "")
    with_unit = flags(pc.not_equal(spaced, bare))
    bare = pc.replace_substring_regex(bare, "^[−–-] ?", "-")
    closed_up = pc.replace_substring_regex(bare, "[ '’]", "")
    bare = pc.if_else(pc.match_substring_regex(bare, SPACED), closed_up, bare)
    allows = {mark: flags(pc.match_substring_regex(bare, form)) for mark, form in PATTERNS.items()}
    numbers = shapes.filter(allows["."] | allows[","])
    for written, plain in DECORATIONS.items():
        if pc.match_substring(numbers, written).true_count:
            text = pc.replace_substring(text, written, plain)
    return Numerals(
        text,
        {mark: allowed[shape_of] for mark, allowed in allows.items()},
        {mark: flags(pc.match_substring(bare, mark))[shape_of] for mark in PATTERNS},
        with_unit[shape_of],
    )


def _shapes(text: pa.Array) -> pa.Array:
    """Turn `-20,75%` into `-11,11%`. A leading zero stays, since it rules out thousands."""
    _, offsets, data = text.buffers()
    letters = np.frombuffer(data or b"", np.uint8)
    digit = (letters >= ord("0")) & (letters <= ord("9"))
    after_digit = np.concatenate([[False], digit])
    after_digit[np.frombuffer(offsets, np.int64)[text.offset :][: len(text)]] = False
    blurred = digit & (after_digit[:-1] | (letters != ord("0")))
    shapes = letters + blurred * (ord("1") - letters)
    return pa.LargeStringArray.from_buffers(
        len(text), offsets, pa.py_buffer(shapes), offset=text.offset
    )
