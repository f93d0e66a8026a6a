"""Decide what becomes of a column that several files have."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np
import pandas as pd

from engine.base.messages import Caution, Message
from engine.data.tables import roles

ROUNDING = 1e-3  # the relative difference up to which a map's figures are those of a table


@dataclass
class Columns:
    """The columns of the tables so far, and for each the rows that those tables cover."""

    values: dict[str, pd.Series] = field(default_factory=dict)
    covered: dict[str, pd.Series] = field(default_factory=dict)

    def add(
        self, file: str, table: pd.DataFrame, rows: pd.Series, key: list[str], empty: list[str]
    ) -> Iterator[str]:
        """Add a table's columns, and yield notices of those that an earlier table has too.

        A repeated column fills the earlier one's gaps if they agree, and is renamed if not.
        `rows` marks the rows that the table covers, and `empty` names its columns with no cell.
        """
        identifiers = [name for name in table if name in key or roles.is_counter_name(name)]
        shared = [name for name in table if name in self.covered and name not in identifiers]
        differing = [name for name in shared if self._differs(name, table[name])]
        gaps = {name: table[name].notna() & self._missing(name) for name in shared}
        blanks = [name for name in shared if (gaps[name] & self.covered[name]).any()]
        # Other figures for the same districts are those of another year or source.
        is_other_edition = any(pd.api.types.is_numeric_dtype(table[name]) for name in differing)
        if is_other_edition:
            differing += [name for name in blanks if name not in differing]

        renamed = {}
        for name, column in table.items():
            if name in differing:
                renamed[name] = self._free_name(name, file, table)
                self.values[renamed[name]] = column
            elif name not in self.values:
                self.values[name] = column
            elif self.values[name].dtype == column.dtype:
                self.values[name] = self.values[name].fillna(column)
        for name in (*table, *empty):
            name = renamed.get(name, name)
            self.covered[name] = rows | self.covered.get(name, False)

        if renamed:
            yield Message(
                "It differs from an earlier table in {old:names}, so its figures are in "
                "{new:names}.",
                old=list(renamed),
                new=list(renamed.values()),
            )
        filled = [name for name in shared if name not in differing and gaps[name].any()]
        if doubtful := [name for name in filled if name in blanks]:
            yield Caution(
                "It fills cells of {names:names} that an earlier table leaves blank. If the two "
                "are of different years, give the column another name in one of the files.",
                names=doubtful,
            )
        if others := [name for name in filled if name not in blanks]:
            notice = Message(
                "It supplied values of {names:names} that an earlier table lacks.", names=others
            )
            yield Caution(notice) if is_other_edition else notice

    def _missing(self, name: str) -> pd.Series | bool:
        return self.values[name].isna() if name in self.values else True

    def _differs(self, name: str, column: pd.Series) -> bool:
        """Tell whether a column contradicts the earlier one of its name, in type or in a value."""
        if (earlier := self.values.get(name)) is None:
            return False
        both = earlier.notna() & column.notna()
        return earlier.dtype != column.dtype or bool((earlier[both] != column[both]).any())

    def _free_name(self, name: str, file: str, table: pd.DataFrame) -> str:
        new_name = f"{name} ({PurePath(file).stem})"
        while new_name in self.values or new_name in table:
            new_name += "+"
        return new_name


def hidden_columns(
    attributes: pd.DataFrame, columns: dict[str, pd.Series], identifiers: Collection[str | None]
) -> Iterator[str]:
    """Yield a notice of the boundaries' columns that give way to other values from a table."""

    def differs(name: str) -> bool:
        mapped, listed = attributes[name], columns[name]
        if pd.api.types.is_numeric_dtype(mapped) and pd.api.types.is_numeric_dtype(listed):
            same = np.isclose(mapped.astype(float), listed.astype(float), ROUNDING, 0)
        else:
            same = roles.as_text(mapped).str.casefold() == roles.as_text(listed).str.casefold()
        return bool((mapped.notna() & ~same).any())

    shared = [name for name in attributes if name in columns and name not in identifiers]
    if hidden := [name for name in shared if not roles.is_counter_name(name) and differs(name)]:
        yield Message(
            "The boundaries and a table have different values of {names:names}, and the table's "
            "are used. To have both, give the column another name in the table's file.",
            names=hidden,
        )
