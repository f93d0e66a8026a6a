"""Columns that might be join keys, and the evidence for joining one to another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import permutations, product

import numpy as np
import pandas as pd

from engine.data.join.keys import holds_both, key_text, match_keys, rough_forms, split_cell
from engine.data.options import Key, key_columns
from engine.data.tables import roles

SHORTLIST = 8
MOST = 0.8  # the share of keys that counts as most of them
DENSE = 1.5  # whole numbers that stay below this many times their count may only count the rows


class Grade(IntEnum):
    """How much a column looks like a key, by its title and values, from least to most."""

    MEASURE = 0
    COUNTER = 1
    POSSIBLE_CODES = 2  # numbers of one length, under a title that says nothing
    NAMES = 3
    CODES = 4


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column, or several together, that might be a key."""

    key: Key
    text: pd.Series
    grade: Grade

    @cached_property
    def keys(self) -> list[str]:
        """The distinct values, as written, in an order that does not depend on that of the rows."""
        return sorted(key for key in self.text.unique().tolist() if key)

    @property
    def title(self) -> str:
        """The name of the column, or of the last one."""
        return key_columns(self.key)[-1]

    @property
    def repeats(self) -> bool:
        """Whether some value is in several rows."""
        return len(self.keys) < (self.text != "").sum()

    @cached_property
    def forms(self) -> set[str]:
        """The distinct values, normalised so that differences of spelling do not matter."""
        if self.text.str.fullmatch(r"\d*").all():  # there may be dozens of these, so be quick
            codes = self.text[self.text != ""]
            codes = pd.concat([codes, codes[codes.str.len() > 4].str[:-1]])
            return set(codes.str.strip("0").unique().tolist())
        return set(rough_forms(self.keys))

    @property
    def code_grade(self) -> Grade:
        """The grade when matched against codes, where only the 7 of `7 Garut` counts."""
        if self.grade == Grade.NAMES and holds_both(self.keys):
            codes = pd.Series([split_cell(key)[0] for key in self.keys], dtype="str")
            return Grade.COUNTER if _counts_rows(codes) else Grade.CODES
        return self.grade


def candidates(
    text: pd.DataFrame | None, values: pd.DataFrame, only: Key | None
) -> list[Candidate]:
    """Return the columns that could be keys, or just the key that the analyst named."""
    written = values if text is None else text
    if isinstance(only, list):
        return [Candidate(only, key_text(written, only), Grade.CODES)]
    columns = []
    for name in [only] if only else [name for name in values if _could_be_key(name, values[name])]:
        cells = key_text(written, name)
        columns.append(Candidate(name, cells, _grade(name, cells, values[name], bool(only))))
    return columns


def _could_be_key(name: str, column: pd.Series) -> bool:
    """Tell whether a column could hold codes or names, and not only measurements."""
    if roles.is_code_name(name) or not pd.api.types.is_float_dtype(column):
        return True
    # Dotted codes have two decimals and few digits, unlike most measurements.
    numbers = column.dropna()
    is_dotted = bool(numbers.between(0, 100).all() and (numbers.round(2) == numbers).all())
    return is_dotted or bool((numbers % 1 == 0).all())


def _grade(name: str, text: pd.Series, values: pd.Series, is_chosen: bool) -> Grade:
    """Return how much a column looks like a key. `is_chosen` says that the user named it."""
    sample = text[text != ""].head(roles.SAMPLE)
    is_titled = is_chosen or roles.is_key_name(name)
    if not is_titled and sample.str.match(r"\d{4}-\d\d-\d\d").all():
        return Grade.MEASURE  # dates may well differ in every row
    if roles.holds_names(values):
        return Grade.NAMES
    if roles.is_counter_name(name) or _counts_rows(values):
        return Grade.COUNTER
    is_marked = is_titled or sample.str.match(r"0\d").any()
    if is_marked or not pd.api.types.is_numeric_dtype(values):
        return Grade.CODES
    lengths = sample.str.len()
    is_even = lengths.min() >= 4 and lengths.max() - lengths.min() <= 1  # a zero may be lost
    return Grade.POSSIBLE_CODES if is_even or roles.words(name) == ["area"] else Grade.MEASURE


def _counts_rows(column: pd.Series) -> bool:
    """Tell whether a column holds small whole numbers that may only number the rows."""
    if not pd.api.types.is_numeric_dtype(column):
        column = roles.as_text(column.dropna())
        if not column.head(roles.SAMPLE).str.fullmatch(r"\d*").all():
            return False
    numbers = pd.to_numeric(column, errors="coerce").dropna().astype(float)
    is_whole = (numbers % 1 == 0).all() and numbers.min() >= 0
    return bool(is_whole and numbers.nunique() > 1 and numbers.max() <= DENSE * numbers.nunique())


@dataclass(frozen=True, eq=False)
class Pair:
    """A possible key of the boundaries, and one of the table."""

    boundary: Candidate
    table: Candidate

    @cached_property
    def rows(self) -> pd.Series:
        """The boundaries' key that each row of the table matches, if any."""
        targets = self.boundary.keys
        target_of = {key: targets[at] for key, at in match_keys(self.table.keys, targets).items()}
        return pd.Series(
            map(target_of.get, self.table.text.tolist()), self.table.text.index, dtype="str"
        )

    @cached_property
    def matched(self) -> int:
        """The number of the boundaries' keys that find a row."""
        return self.rows.nunique()

    @property
    def share(self) -> float:
        """The matches, as a share of the most that there could be."""
        return self.matched / max(min(len(self.boundary.keys), len(self.table.keys)), 1)

    @property
    def same_title(self) -> bool:
        """Whether both columns are called the same."""
        return roles.words(self.boundary.title) == roles.words(self.table.title)

    @property
    def titled_as_codes(self) -> bool:
        """Whether both columns are named like codes."""
        return roles.is_code_name(self.boundary.title) and roles.is_code_name(self.table.title)

    @cached_property
    def grade(self) -> Grade:
        """The weaker column's grade, raised to `CODES` if the other column confirms it."""
        if self.boundary.grade == self.table.grade == Grade.NAMES:
            return Grade.CODES if self.titled_as_codes else Grade.NAMES
        low, high = sorted([self.boundary.code_grade, self.table.code_grade])
        if low != Grade.POSSIBLE_CODES:
            return low
        is_vouched = high == Grade.CODES or (self.same_title and _runs_in_steps(self.boundary.keys))
        # Figures meet codes by chance, as a rate of 73.01 does, so they must match well to count.
        return Grade.CODES if is_vouched and self.matched >= 3 and self.share >= MOST else low

    @property
    def is_sound(self) -> bool:
        """Whether both columns are codes or names, and match too often for coincidence."""
        return self.grade >= Grade.NAMES and self.share >= 0.25

    def conflict(self, other: "Pair") -> float:
        """Return the share of rows matched by both pairs that they put in different districts."""
        both = self.rows.notna() & other.rows.notna()
        known = set(zip(self.boundary.text.tolist(), other.boundary.text.tolist(), strict=True))
        rows = zip(self.rows[both].tolist(), other.rows[both].tolist(), strict=True)
        return sum(row not in known for row in rows) / max(both.sum(), 1)


def _runs_in_steps(keys: Sequence[str]) -> bool:
    """Tell whether numbers mostly go up by one or two, as codes do, and are not years."""
    numbers = np.unique(pd.to_numeric(pd.Series(keys), errors="coerce").dropna())
    is_dated = ((numbers >= 1900) & (numbers <= 2100)).all()
    return len(numbers) > 2 and not is_dated and np.isin(np.diff(numbers), (1, 2)).mean() > 0.5


def shortlist(
    in_boundaries: Sequence[Candidate], in_table: Sequence[Candidate], measures: bool
) -> list[Pair]:
    """Return the pairs that share enough values to be worth matching in full, the best first.

    With `measures`, only pairs with a column graded as a measurement are tried. Without it, only
    the other pairs are.
    """
    ranked = []
    for table, boundary in product(in_table, in_boundaries):
        weaker = min(table.grade, boundary.grade)
        if (weaker == Grade.MEASURE) == measures:
            shared, pair = len(table.forms & boundary.forms), Pair(boundary, table)
            needed = MOST * min(len(table.keys), len(boundary.keys)) - 1
            if shared > (max(needed, 1) if weaker in (Grade.MEASURE, Grade.POSSIBLE_CODES) else 0):
                ranked.append(((min(weaker, Grade.NAMES), shared, pair.same_title), pair))
    ranked.sort(key=lambda entry: entry[0], reverse=True)
    return [pair for _, pair in ranked[:SHORTLIST]]


def joined(first: Candidate, second: Candidate, grade: Grade) -> Candidate:
    """Return the key that two columns make together."""
    key = [first.title, second.title]
    return Candidate(
        key, key_text(pd.concat([first.text, second.text], axis=1, keys=key), key), grade
    )


def two_against_one(
    parted: Sequence[Candidate], whole: Sequence[Candidate]
) -> Iterator[tuple[Candidate, Candidate]]:
    """Yield pairs of columns, such as state and county, that the other file may have in one."""

    def part_grade(column: Candidate) -> Grade | None:
        if column.grade == Grade.NAMES:
            return Grade.NAMES
        # A number that starts again in each state is a code, though it counts up from 1.
        is_code = column.grade == Grade.CODES or (
            column.repeats and roles.is_key_name(column.title)
        )
        return Grade.CODES if is_code and all(map(str.isdigit, column.keys[:20])) else None

    parts = [column for column in parted if isinstance(column.key, str) and part_grade(column)]
    for parent, child in permutations(parts[:6], 2):
        if parent.repeats and part_grade(parent) == part_grade(child):
            for single in whole:
                can_part = part_grade(single) == Grade.CODES or any(
                    "," in key for key in single.keys[:9]
                )
                if part_grade(single) == part_grade(child) and can_part:
                    yield joined(parent, child, single.grade), single
