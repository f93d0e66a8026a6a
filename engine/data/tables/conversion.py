"""Turn columns of text into numbers where they are numbers, and say what that involved."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.base.messages import Caution, Message, listing
from engine.data.tables import decimals
from engine.data.tables.grid import flags
from engine.data.tables.numerals import DASHES, FLAGGED, scan, without_missing
from engine.data.tables.roles import CODE, is_code_name

MISSING_CODES = (-99, -999, -9999, -99999)
# GIS programs write the largest number they can hold, such as -1.797e308 or -3.403e38.
NO_DATA = 1e30


def clear_no_data(column: str, values: np.ndarray) -> list[str]:
    """Make the marks for "no data" missing, in place, and return the notice of it."""
    marks = np.abs(values) >= NO_DATA
    if not marks.any():
        return []
    notice = Message(
        '`{column}` has {mark:.4g}, a mark for "no data", in 1 row. It is left missing.',
        '`{column}` has {mark:.4g}, a mark for "no data", in {count:,} rows. It is left missing.',
        column=column,
        mark=values[marks][0],
        count=marks.sum(),
    )
    values[marks] = np.nan
    return [notice]


@dataclass
class Converter:
    """Converts the columns of one table, and collects the results."""

    rows: np.ndarray
    notices: list[str]
    dash_is_zero: bool = False
    dashed: list[str] = field(default_factory=list)  # the numeric columns that hold a dash
    empty: list[str] = field(default_factory=list)  # the named columns that hold nothing
    text: dict[str, pa.Array] = field(default_factory=dict)
    numbers: dict[str, np.ndarray] = field(default_factory=dict)
    assumed_decimals: dict[str, str] = field(default_factory=dict)
    _clues: dict[str, decimals.MarkClues] = field(default_factory=dict)
    _flagged: dict[str, str] = field(default_factory=dict)
    _marked_missing: dict[str, int] = field(default_factory=dict)

    def add(self, column: str, written: pa.Array, stored: np.ndarray | None = None) -> None:
        """Take one column. It is numeric when at least half of its filled cells are numbers."""
        text = without_missing(written)
        numerals = scan(text)
        bare, flagged = text, np.zeros(len(text), dtype=bool)
        if numerals.valid.sum() < len(text) - text.null_count and not is_code_name(column):
            flagged = flags(pc.match_substring_regex(text, FLAGGED))
        if flagged.any():
            bare = pc.replace_substring_regex(text, FLAGGED, r"\1\2")
            numerals = scan(bare)
        n_numbers = int(numerals.valid.sum())
        if n_numbers < len(text) - text.null_count and (
            n_numbers or pc.any(pc.equal(bare, ":")).as_py()
        ):
            bare = without_missing(bare, among_numbers=True)
        words = flags(bare.is_valid()) & ~numerals.valid
        # Codes such as Corsica's `2A` are no faulty numbers.
        are_codes = (
            is_code_name(column)
            and words.any()
            and flags(pc.match_substring_regex(bare.filter(words), f"^{CODE}$")).any()
        )
        if n_numbers >= words.sum() and not are_codes:
            self.text[column] = pc.if_else(bare.is_valid(), text, bare)
            if flagged.any():
                self._flagged[column] = self._cell(column, int(flagged.argmax()), written)
            if text.null_count > written.null_count and not is_code_name(column):
                dashes = pc.is_in(written, pa.array(DASHES, written.type))
                if dashes.true_count:
                    self.dashed.append(column)
                if self.dash_is_zero:
                    self.text[column] = pc.if_else(dashes, "0", self.text[column])
                    numerals = scan(pc.if_else(dashes, "0", bare))
            stored = np.zeros(len(text), dtype=bool) if stored is None else stored
            self._clues[column] = decimals.gather(numerals, stored)
        else:
            # Among two-letter codes, NA is one of them.
            codes = pc.all(pc.match_substring_regex(text, "^[A-Z]{2}$")).as_py()
            self.text[column] = (
                pc.if_else(pc.equal(written, "NA"), written, text) if codes else text
            )
            if 4 * n_numbers >= words.sum() and not are_codes:
                notice = Message(
                    "`{column}` is kept as text, since most of it is not numbers: {cells}. "
                    "Correct these to use it as numbers.",
                    column=column,
                    cells=self._cells(column, words),
                )
                self.notices.append(notice)
        if marked := self.text[column].null_count - written.null_count:
            self._marked_missing[column] = marked

    def finish(self, decimal: Mapping[str, str], separator: str | None) -> Iterator[str]:
        """Read the numbers, now that every column can bear on the decimal mark. Yield notices."""
        table_mark = decimals.table_mark(list(self._clues.values()))
        assumed: dict[tuple[str, bool], dict[str, int]] = {}
        for column, clues in self._clues.items():
            values, assumption = decimals.settle(clues, decimal.get(column), table_mark, separator)
            values[np.isinf(values)] = np.nan
            self.numbers[column] = values
            yield from self._suspect_cells(column, clues, decimal.get(column))
            if assumption:
                self.assumed_decimals[column] = assumption.mark
                assumed.setdefault((assumption.mark, assumption.weak), {})[column] = (
                    assumption.example
                )
        for (mark, weak), examples in assumed.items():
            column, at = next(iter(examples.items()))
            notice = Message(
                "The decimal mark of {columns:names} was assumed to be `{mark}`, so {cell} is read "
                "as {value:g}. If that is wrong, set `decimal` to the other mark for the column.",
                columns=list(examples),
                mark=mark,
                cell=self._cell(column, at),
                value=self.numbers[column][at],
            )
            yield Caution(notice) if weak else notice
        if units := [name for name, clues in self._clues.items() if clues.numerals.with_unit.any()]:
            yield Message(
                "Percent or currency signs were taken off {columns:names}; the figures are "
                "unchanged, so `12%` is 12.",
                columns=units,
            )
        for column, values in self.numbers.items():
            yield from clear_no_data(column, values)
        if self._flagged:
            yield Message(
                "Flags were taken off the numbers of {columns:names}, as in {cell}.",
                columns=list(self._flagged),
                cell=next(iter(self._flagged.values())),
            )
        if self.dashed and self.dash_is_zero:
            yield Message("`-` was read as zero in {columns:names}.", columns=self.dashed)
        elif self.dashed:
            yield Message(
                '`-` was read as missing in {columns:names}. If it means 0, set `dash` to "zero".',
                columns=self.dashed,
            )
        if self._marked_missing:
            yield Message(
                "A mark such as `-` or `NA` was read as missing: 1 cell of {names:names}.",
                "Marks such as `-` or `NA` were read as missing: {count:,} cells of {names:names}.",
                count=sum(self._marked_missing.values()),
                names=list(self._marked_missing),
            )

    def _suspect_cells(
        self, column: str, clues: decimals.MarkClues, given: str | None
    ) -> Iterator[str]:
        """Yield notices of the cells in a numeric column that may have been misread."""

        def about(chosen: np.ndarray) -> dict[str, str]:
            return {"column": column, "cells": self._cells(column, chosen)}

        values, with_unit = self.numbers[column], clues.numerals.with_unit
        present = ~np.isnan(values)
        values = np.where(np.abs(values) < NO_DATA, values, np.nan)
        shown = [mark for mark, cells in clues.proves.items() if cells.any()]
        if len(shown) == 2:
            yield Message(
                "`{column}` mixes decimal commas and points; both were read.", column=column
            )
        elif given and shown == [decimals.OTHER[given]]:
            yield Message(
                "`{column}` has numbers that need the other decimal mark, and were read with it "
                "despite `decimal`: {cells}.",
                **about(clues.proves[shown[0]]),
            )
        if (words := flags(self.text[column].is_valid()) & ~present).any():
            yield Caution(
                "`{column}` has text among its numbers, left missing: {cells}. Correct or clear "
                "these cells.",
                **about(words),
            )
        if (fractions := decimals.lost_thousands(values)).any():
            yield Caution(
                "`{column}` has small fractions among large counts, read as they are: {cells}. If "
                "they stand for thousands, correct them in the file.",
                **about(fractions),
            )
        if (with_unit & present).any() and (bare := present & ~with_unit & (values != 0)).any():
            yield Caution(
                "`{column}` has a percent or currency sign on some numbers but not on {cells}. "
                "Check that all are on one scale.",
                **about(bare),
            )
        if (codes := np.isin(values, MISSING_CODES)).any() and not (values[~codes] < 0).any():
            yield Caution(
                "`{column}` has what may be a code for a missing value, read as a number: {cells}. "
                "If it is one, clear these cells.",
                **about(codes),
            )

    def _cell(self, column: str, at: int, cells: pa.Array | None = None) -> Message:
        """Return a cell's text and row for a message, such as '`word` in row 4'."""
        text = str((self.text[column] if cells is None else cells)[at])
        return Message("`{text:.40}` in row {row}", text=text, row=self.rows[at])

    def _cells(self, column: str, chosen: np.ndarray) -> str:
        """Return '`word` in row 4, `other` in row 9 and 12 others'."""
        positions = np.flatnonzero(chosen).tolist()
        return listing([*(self._cell(column, at) for at in positions[:6]), *positions[6:]])
