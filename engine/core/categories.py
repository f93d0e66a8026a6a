"""Columns of labels as 0/1 columns: a response's event, and a predictor's dummies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from engine.base.messages import InputError, Message, require_columns
from engine.data.dataset import THE_DATA, numeric_columns
from engine.data.prepare.columns import MOST_LEVELS
from engine.data.tables.roles import as_text

# Labels that say no or yes, in lower case. No is the reference unless another is named.
NO_WORDS = {"no", "n", "false", "0", "tidak", "tdk", "bukan", "belum", "salah", "non", "nein"}
NO_WORDS |= {"não", "nao", "nee", "нет", "否", "none", "absent", "negative", "negatif"}
YES_WORDS = {"yes", "y", "true", "1", "ya", "iya", "sudah", "benar", "ada", "oui", "ja", "sí", "si"}
YES_WORDS |= {"sim", "да", "是", "present", "positive", "positif"}
NUMERAL = r"[-+−]?[\d.,\s]*\d[\d.,\s]*%?"


@dataclass(frozen=True)
class Categories:
    """The labels of one column. Each but the reference has a 0/1 column, named in `terms`.

    A response has one other label, its event, and its 0/1 column keeps the response's name.
    """

    column: str
    reference: str
    labels: tuple[str, ...]  # all but the reference
    terms: tuple[str, ...]

    def dummies(self, column: pd.Series) -> dict[str, pd.Series]:
        """Return the 0/1 columns by name. A blank or an unknown label is missing in all of them."""
        cells = as_text(column).str.casefold()
        is_known = cells.isin([label.casefold() for label in (self.reference, *self.labels)])
        return {
            term: (cells == label.casefold()).astype(float).where(is_known)
            for term, label in zip(self.terms, self.labels, strict=True)
        }

    @property
    def description(self) -> Message:
        """The sentence that says which label is the event, or which is the reference."""
        if self.terms == (self.column,):
            return Message(
                "The event is that `{name}` is `{event}` (1) rather than `{reference}` (0).",
                name=self.column,
                event=self.labels[0],
                reference=self.reference,
            )
        return Message(
            "Each category of `{name}` is compared with the reference category `{reference}`.",
            name=self.column,
            reference=self.reference,
        )


def holds_labels(column: pd.Series, is_response: bool = False) -> bool:
    """Say whether a column is text, and not figures of which some could not be read.

    True and false are labels in a response. A predictor of them is a 0/1 column already.
    """
    if pd.api.types.is_numeric_dtype(column) or pd.api.types.is_datetime64_any_dtype(column):
        return is_response and pd.api.types.is_bool_dtype(column)
    cells = as_text(column.drop_duplicates().dropna())
    are_codes = cells.str.fullmatch(r"\d+").all()
    return not cells.empty and bool(are_codes or cells.str.fullmatch(NUMERAL).mean() <= 0.5)


def labels_of(column: pd.Series) -> list[str]:
    """Return a column's labels, the default reference first and then the most common.

    Labels that differ only in their capitals are one, under its most common spelling.
    """
    spellings = as_text(column).value_counts().drop("", errors="ignore").sort_index()
    groups = spellings.groupby(spellings.index.str.casefold())
    sizes, usual = groups.sum(), groups.idxmax()
    order = sorted(
        sizes.index, key=lambda key: (key not in NO_WORDS, key in YES_WORDS, -sizes[key], key)
    )
    return usual[order].tolist()


def most_labels(rows: int) -> int:
    """Return the number of labels beyond which a column names districts and does not group them."""
    return max(2, min(MOST_LEVELS, rows // 2))


def find_categories(column: pd.Series, reference: str | None, is_response: bool) -> Categories:
    """Return the categories of a column of labels, refusing too few, too many or a wrong one."""
    name, labels = str(column.name), labels_of(column)
    if len(labels) == 1:
        raise InputError(
            "`{name}` is `{label}` in all {rows:,} rows, so it tells the districts apart in no "
            "way. Choose another column.",
            name=name,
            label=labels[0],
            rows=len(column),
        )
    if is_response and len(labels) > 2:
        raise InputError(
            "`{name}` holds text with {count:,} labels ({labels:names 5}), and a response in words "
            "must have two. Correct any misspelt cells, or keep the rows of two labels with a "
            "`filter`.",
            name=name,
            count=len(labels),
            labels=labels,
        )
    if len(labels) > (most := most_labels(len(column))):
        raise InputError(
            "`{name}` holds text with {count:,} labels ({labels:names 3}), and these rows can "
            "carry {most}. Leave it out, or use a column of broader categories.",
            name=name,
            count=len(labels),
            labels=labels,
            most=most,
        )
    wanted = (labels[0] if reference is None else reference).strip().casefold()
    others = sorted((label for label in labels if label.casefold() != wanted), key=str.casefold)
    if len(others) == len(labels):
        raise InputError(
            "No complete row has `{label}` in `{name}`. Set its `reference` to one of "
            "{labels:names}.",
            label=reference,
            name=name,
            labels=labels,
        )
    [reference] = set(labels) - set(others)
    terms = [name] if is_response else [f"{name}_{label}" for label in others]
    return Categories(name, reference, tuple(others), tuple(terms))


def category_notices(frame: pd.DataFrame, categories: Iterable[Categories]) -> list[str]:
    """Return notices of each event and reference, and of spellings that were taken as one."""
    notices: list[str] = []
    for one in categories:
        notices.append(one.description)
        if variants := set(as_text(frame[one.column])) - {one.reference, *one.labels}:
            notice = Message(
                "In `{name}`, capitals were ignored, so {labels:names} joined another spelling.",
                name=one.column,
                labels=sorted(variants),
            )
            notices.append(notice)
    return notices


def coded_columns(
    frame: pd.DataFrame, terms: Sequence[str], categories: Iterable[Categories]
) -> pd.DataFrame:
    """Return some columns as floats, computing those that stand for a label from their source."""
    for one in categories:
        needed = set(one.terms).intersection(terms)
        if needed and (one.column in frame or not needed <= set(frame)):
            require_columns([one.column], list(frame.columns), THE_DATA)
            frame = frame.assign(**one.dummies(frame[one.column]))
    return numeric_columns(frame, terms)
