"""Recognise the ways in which a number, or the lack of one, is written in a cell."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.data.grid import NO_TEXT, flags

MISSING = frozenset(
    {"-", "--", "---", "–", "—", "−", ".", "..", "...", "…", "NA", "N/A", "n/a", "n.a.", "N.A."}
    | {"n.a", "N.A", "NaN", "NULL", "<NA>", "#N/A", "#NULL!", "\\N"}
)
# These can be names or categories (Nan is a province), so they are missing only among numbers.
MISSING_AMONG_NUMBERS = frozenset({"na", "nan", "null", "none", "n/a", "?", ":", "_"})
UNIT = r"^(?:Rp\.?|IDR|US\$|[$€£¥₹]) ?| ?[%€]$"


def _pattern(decimal: str, thousands: str) -> str:
    plain = rf"(?:\d+(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][+-]?\d+)?"
    grouped = rf"[1-9]\d{{0,2}}(?:{thousands}\d{{3}})+"
    indian = rf"[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"
    return rf"^[+-]?(?:{plain}|(?:{grouped}|{indian})(?:{decimal}\d*)?)$"


PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
SPACED = r"^[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?$"
ROUGH_NUMBER = re.compile(r"[-+−–]?\s?[.,]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class Numerals:
    """A column stripped of units and spaces, and the decimal marks that each cell allows."""

    text: pa.Array
    allows: dict[str, np.ndarray]
    with_unit: np.ndarray

    @property
    def valid(self) -> np.ndarray:
        """Which cells are numbers."""
        return self.allows["."] | self.allows[","]

    def read(self, decimal: str, where: np.ndarray) -> np.ndarray:
        """Return the chosen cells as numbers, given their decimal mark."""
        text = pc.replace_substring(self.text.filter(where), "," if decimal == "." else ".", "")
        if decimal == ",":
            text = pc.replace_substring(text, ",", ".")
        return text.cast(pa.float64()).to_numpy()


def looks_numeric(cell: str) -> bool:
    """Say roughly whether one cell is a number, which is enough to tell data from headers."""
    return len(cell) < 60 and bool(ROUGH_NUMBER.fullmatch(re.sub(UNIT, "", cell)))


def without_missing(text: pa.Array, among_numbers: bool = False) -> pa.Array:
    """Make the marks for a missing value null."""
    marks = MISSING_AMONG_NUMBERS if among_numbers else MISSING
    found = pc.is_in(pc.ascii_lower(text) if among_numbers else text, pa.array(marks, text.type))
    return pc.if_else(found, NO_TEXT, text) if found.true_count else text


def scan(text: pa.Array) -> Numerals:
    """Find the numbers in a column of trimmed text."""
    allows = _allowed_marks(text)
    with_unit = np.zeros(len(text), dtype=bool)
    # The slower tidying is kept for the cells that need it.
    untidy = flags(text.is_valid()) & ~(allows["."] | allows[","])
    if not untidy.any():
        return Numerals(text, allows, with_unit)
    cells = pc.replace_substring_regex(text.filter(untidy), "[\u00a0\u2009\u202f]", " ")
    bare = pc.replace_substring_regex(cells, UNIT, "")
    with_unit[untidy] = flags(pc.not_equal(cells, bare))
    bare = pc.replace_substring_regex(bare, "^[−–-] ?", "-")
    spaced = pc.match_substring_regex(bare, SPACED)
    if spaced.true_count:
        bare = pc.if_else(spaced, pc.replace_substring_regex(bare, "[ '’]", ""), bare)
    for mark, allowed in _allowed_marks(bare).items():
        allows[mark][untidy] = allowed
    return Numerals(pc.replace_with_mask(text, pa.array(untidy), bare), allows, with_unit)


def _allowed_marks(text: pa.Array) -> dict[str, np.ndarray]:
    return {mark: flags(pc.match_substring_regex(text, form)) for mark, form in PATTERNS.items()}
