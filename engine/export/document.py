"""A report as plain parts, from which both the Word file and the web page are written."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd


@dataclass(frozen=True)
class Text:
    """A heading or paragraph. `look` is a key of `word.STYLES`; backticks mark names."""

    kind: ClassVar[str] = "text"
    words: str
    look: str = "body"


@dataclass(frozen=True, eq=False)
class Table:
    """A table with its number, caption and note."""

    kind: ClassVar[str] = "table"
    number: int
    caption: str
    note: str
    table: pd.DataFrame


@dataclass(frozen=True)
class Figure:
    """A PNG picture with its number, caption and note."""

    kind: ClassVar[str] = "figure"
    number: int
    caption: str
    note: str
    picture: bytes


Part = Text | Table | Figure
