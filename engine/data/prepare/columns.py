"""Filter rows, and add logarithms, standard scores and dummies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.base.messages import Caution, InputError, count, districts, quoted, require_columns
from engine.data.options import Options
from engine.data.tables import roles

MOST_LEVELS = 50


def filter_rows(
    frame: pd.DataFrame, conditions: Mapping[str, Any], notices: list[str]
) -> pd.DataFrame:
    """Keep the rows that meet every condition. `id` may be used like a column."""
    require_columns(conditions, [*frame.columns, "id"], "the data")
    for name, condition in conditions.items():
        column = frame[name] if name in frame else frame.index.to_series()
        if isinstance(condition, Mapping):
            kept = _within(column, name, condition)
        else:
            kept = _among(column, name, condition, notices)
        if not kept.any():
            raise InputError(
                f"The `filter` on `{name}` leaves no rows. Widen it: the column holds "
                f"{quoted(roles.as_text(column.dropna().sort_values()).unique())}."
            )
        notices.append(
            f"The filter on `{name}` keeps {kept.sum():,} of {count(len(frame), 'row')}."
        )
        frame = frame[kept.to_numpy()]
    return frame


def _within(column: pd.Series, name: str, bounds: Mapping[str, Any]) -> pd.Series:
    is_numeric = pd.api.types.is_numeric_dtype(column)
    if any(isinstance(bound, str) == is_numeric for bound in bounds.values()):
        cure = "numbers as `min` and `max`" if is_numeric else "a list of the values to keep"
        raise InputError(
            f"`{name}` holds {'numbers' if is_numeric else 'text'}, so its `filter` needs {cure}."
        )
    kept = column.notna()
    if "min" in bounds:
        kept &= column >= bounds["min"]
    if "max" in bounds:
        kept &= column <= bounds["max"]
    return kept


def _among(column: pd.Series, name: str, values: list[Any], notices: list[str]) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column):
        column = column.astype(float)
        wanted = pd.to_numeric(pd.Series(values, dtype=object), errors="coerce").astype(float)
    else:
        wanted = pd.Series([str(value).strip() for value in values], dtype="str")
    found = wanted.isin(column.dropna().unique())
    if absent := [value for value, is_found in zip(values, found, strict=True) if not is_found]:
        notices.append(Caution(f"The filter asks for {quoted(absent)}, not found in `{name}`."))
    return column.isin(wanted.dropna())


def add_columns(
    frame: pd.DataFrame, names: pd.Series, options: Options, notices: list[str]
) -> pd.DataFrame:
    """Add logarithms, then standard scores, then dummies. `names` maps an id to its name."""
    for name in options.log:
        column = _numbers(frame, name, "log")
        if not (column > 0).any():
            raise InputError(f"`{name}` has no value above 0. Take it out of `log`.")
        if (impossible := (column <= 0).to_numpy()).any():
            notices.append(
                Caution(
                    f"`{name}` is 0 or less in {count(impossible.sum(), 'row')} "
                    f"({districts(names.reindex(frame.index[impossible]))}), so `log_{name}` is "
                    "missing there and a model that uses it leaves those rows out."
                )
            )
        frame = _add(frame, f"log_{name}", np.log(column.where(column > 0)))
    for name in options.standardise:
        column = _numbers(frame, name, "standardise")
        if column.nunique() < 2:
            raise InputError(f"`{name}` never varies. Take it out of `standardise`.")
        frame = _add(frame, f"z_{name}", (column - column.mean()) / column.std())
    for name in options.dummies:
        frame = _add_dummies(frame, name, notices)
    return frame


def _numbers(frame: pd.DataFrame, name: str, setting: str) -> pd.Series:
    require_columns([name], list(frame.columns), "the data")
    if not pd.api.types.is_numeric_dtype(frame[name]):
        raise InputError(
            f"`{name}` holds text such as {quoted(frame[name].dropna().unique()[:2])}, not "
            f"numbers. Take it out of `{setting}`, or use `dummies`."
        )
    return frame[name].astype(float)


def _add(frame: pd.DataFrame, name: str, column: pd.Series) -> pd.DataFrame:
    if name in frame:
        raise InputError(f"The data already have a column `{name}`. Use it, or rename it.")
    return pd.concat([frame, column.rename(name)], axis=1)


def _add_dummies(frame: pd.DataFrame, name: str, notices: list[str]) -> pd.DataFrame:
    require_columns([name], list(frame.columns), "the data")
    column = frame[name]
    sizes = column.value_counts().sort_index()
    if not 2 <= len(sizes) <= MOST_LEVELS:
        raise InputError(
            f"`{name}` has {count(len(sizes), 'category', 'categories')}, and `dummies` needs "
            f"between 2 and {MOST_LEVELS}. Choose another column."
        )
    levels = dict(zip(sizes.index, roles.as_text(sizes.index.to_series()), strict=True))
    reference = levels.pop(sizes.idxmax())
    for level, text in levels.items():
        frame = _add(frame, f"{name}_{text}", (column == level).astype(float).where(column.notna()))
    notices.append(
        f"`{name}` became {quoted(f'{name}_{text}' for text in levels.values())}. Their effects "
        f"are measured against the reference level `{reference}`, the most common one."
    )
    return frame
