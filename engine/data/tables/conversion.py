"""Turn columns of text into numbers where they are numbers, and say what that involved."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.messages import Caution, count, listing, quoted
from engine.data.tables import decimals
from engine.data.tables.grid import flags
from engine.data.tables.numerals import scan, without_missing

MARK_NAMES = {".": "point", ",": "comma"}
MISSING_CODES = (-99, -999, -9999, -99999)


@dataclass
class Converter:
    """Converts the columns of one table, and collects the results."""

    name: str
    rows: np.ndarray
    notices: list[str]
    text: dict[str, pa.Array] = field(default_factory=dict)
    numbers: dict[str, np.ndarray] = field(default_factory=dict)
    doubtful: dict[str, str] = field(default_factory=dict)
    _evidence: dict[str, decimals.Evidence] = field(default_factory=dict)
    _marked_missing: dict[str, int] = field(default_factory=dict)

    def add(self, column: str, written: pa.Array, stored: np.ndarray | None = None) -> None:
        """Take one column. It is numeric when at least half of its filled cells are numbers."""
        text = without_missing(written)
        numerals = scan(text)
        valid = numerals.valid
        found = int(valid.sum())
        among_numbers = text
        if 0 < found < len(text) - text.null_count:
            among_numbers = without_missing(text, among_numbers=True)
        words = flags(among_numbers.is_valid()) & ~valid
        if found >= words.sum():
            self.text[column] = among_numbers
            stored = np.zeros(len(text), dtype=bool) if stored is None else stored
            self._evidence[column] = decimals.gather(numerals, stored)
        else:
            # Among two-letter codes, NA is one of them.
            codes = pc.all(pc.match_substring_regex(text, "^[A-Z]{2}$")).as_py()
            self.text[column] = (
                pc.if_else(pc.equal(written, "NA"), written, text) if codes else text
            )
            if 4 * found >= words.sum():
                self.notices.append(
                    f"In {self.name}, `{column}` is kept as text, since most of it is not "
                    f"numbers: {self._cells(column, words)}. Correct these to use it as numbers."
                )
        if marked := self.text[column].null_count - written.null_count:
            self._marked_missing[column] = marked

    def finish(self, decimal: Mapping[str, str], separator: str | None) -> None:
        """Read the numbers, now that every column can bear on the decimal mark."""
        elsewhere = decimals.table_mark(list(self._evidence.values()))
        assumed: dict[tuple[str, bool], dict[str, int]] = {}
        for column, evidence in self._evidence.items():
            values, doubt = decimals.settle(evidence, decimal.get(column), elsewhere, separator)
            values[np.isinf(values)] = np.nan
            self.numbers[column] = values
            self._report_cells(column, evidence, decimal.get(column))
            if doubt:
                self.doubtful[column] = doubt.mark
                assumed.setdefault((doubt.mark, doubt.weak), {})[column] = doubt.example
        for (mark, weak), examples in assumed.items():
            self._report_assumption(mark, weak, examples)
        units = [name for name, found in self._evidence.items() if found.numerals.with_unit.any()]
        if units:
            self.notices.append(
                f"In {self.name}, percent or currency signs were taken off {quoted(units)}; "
                "the figures are unchanged, so `12%` is 12."
            )
        if self._marked_missing:
            self.notices.append(
                f"In {self.name}, marks such as `-` or `NA` were read as missing: "
                f"{count(sum(self._marked_missing.values()), 'cell')} "
                f"of {quoted(self._marked_missing)}."
            )

    def _report_assumption(self, mark: str, weak: bool, examples: dict[str, int]) -> None:
        column, position = next(iter(examples.items()))
        other = decimals.OTHER[mark]
        notice = (
            f"In {self.name}, the decimal mark of {quoted(examples)} was assumed to be a "
            f"{MARK_NAMES[mark]}, so `{self.text[column][position]}` in row {self.rows[position]} "
            f"is read as {self.numbers[column][position]:g}. If that is wrong, set `decimal` "
            f"to a {MARK_NAMES[other]} for the column."
        )
        self.notices.append(Caution(notice) if weak else notice)

    def _report_cells(self, column: str, evidence: decimals.Evidence, given: str | None) -> None:
        values, place = self.numbers[column], f"In {self.name}, `{column}`"
        present = ~np.isnan(values)
        shown = [mark for mark, cells in evidence.proves.items() if cells.any()]
        if len(shown) == 2:
            self.notices.append(f"{place} mixes decimal commas and points; both were read.")
        elif given and shown == [decimals.OTHER[given]]:
            self.notices.append(
                f"{place} has numbers that need a decimal {MARK_NAMES[shown[0]]}, and were read "
                f"with one despite `decimal`: {self._cells(column, evidence.proves[shown[0]])}."
            )
        with_unit = evidence.numerals.with_unit & present
        codes = np.isin(values, MISSING_CODES)
        suspects = {
            "has text among its numbers, left missing: {}. Correct or clear these cells.": (
                flags(self.text[column].is_valid()) & ~present
            ),
            "has small fractions among large counts, read as they are: {}. If they stand for "
            "thousands, correct them in the file.": decimals.lost_thousands(values),
            "has a percent or currency sign on some numbers but not on {}. Check that all are "
            "on one scale.": present & ~with_unit & (values != 0) & with_unit.any(),
            "has what may be a code for a missing value, read as a number: {}. If it is one, "
            "clear these cells.": codes & ~(values[~codes] < 0).any(),
        }
        for message, cells in suspects.items():
            if cells.any():
                self.notices.append(
                    Caution(f"{place} {message.format(self._cells(column, cells))}")
                )

    def _cells(self, column: str, chosen: np.ndarray) -> str:
        """Return '`word` in row 4, `other` in row 9 and 12 other cells'."""
        positions = np.flatnonzero(chosen)
        parts = [
            f"`{str(self.text[column][at])[:40]}` in row {self.rows[at]}" for at in positions[:5]
        ]
        if len(positions) > 5:
            parts.append(count(len(positions) - 5, "other cell"))
        return listing(parts)
