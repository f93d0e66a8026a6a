"""Filter rows, and add logarithms, standard scores and dummies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.base.messages import Caution, InputError, Message, require_columns
from engine.data.dataset import THE_DATA, numeric_columns
from engine.data.options import Options
from engine.data.steps import Step, taking
from engine.data.tables import roles

MOST_LEVELS = 50


def filter_rows(
    frame: pd.DataFrame, conditions: Mapping[str, Any], notices: list[str]
) -> pd.DataFrame:
    """Keep the rows that meet every condition. `id` may be used like a column."""
    for name, condition in conditions.items():
        with taking(Step("filter", name)):
            frame = _filtered(frame, name, condition, notices)
    return frame


def _filtered(frame: pd.DataFrame, name: str, condition: Any, notices: list[str]) -> pd.DataFrame:
    require_columns([name], [*frame.columns, "id"], THE_DATA)
    column = frame[name] if name in frame else frame.index.to_series()
    if isinstance(condition, Mapping):
        kept = _within(column, name, condition)
    else:
        kept = _among(column, name, condition, notices)
    if not kept.any():
        raise InputError(
            "The `filter` on `{name}` leaves no rows. Widen it: the column holds {held:names}.",
            name=name,
            held=roles.as_text(column.dropna().sort_values()).unique().tolist(),
        )
    tally = {"name": name, "kept": kept.sum(), "rows": len(frame)}
    notices.append(Message("The filter on `{name}` keeps {kept:,} of {rows:,} rows.", **tally))
    return frame[kept.to_numpy()]


def _within(column: pd.Series, name: str, bounds: Mapping[str, Any]) -> pd.Series:
    """Return a mask of the values within the `min` and `max` of `bounds`."""
    is_numeric = pd.api.types.is_numeric_dtype(column)
    if any(isinstance(bound, str) == is_numeric for bound in bounds.values()):
        if is_numeric:
            raise InputError("`{name}` holds numbers, so its `filter` needs numbers.", name=name)
        raise InputError("`{name}` holds text, so its `filter` needs a list of values.", name=name)
    kept = column.notna()
    if "min" in bounds:
        kept &= column >= bounds["min"]
    if "max" in bounds:
        kept &= column <= bounds["max"]
    return kept


def _among(column: pd.Series, name: str, values: list[Any], notices: list[str]) -> pd.Series:
    """Return a mask of the rows that hold one of `values`, and warn of values in no row."""
    if pd.api.types.is_numeric_dtype(column):
        column = column.astype(float)
        wanted = pd.to_numeric(pd.Series(values, dtype=object), errors="coerce").astype(float)
    else:
        wanted = pd.Series([str(value).strip() for value in values], dtype="str")
    is_present = wanted.isin(column.dropna().unique())
    if absent := [
        value for value, is_found in zip(values, is_present, strict=True) if not is_found
    ]:
        notices.append(
            Caution("`{name}` has no {values:names} to filter.", name=name, values=absent)
        )
    return column.isin(wanted.dropna())


def add_columns(
    frame: pd.DataFrame, names: pd.Series, options: Options, notices: list[str]
) -> pd.DataFrame:
    """Add logarithms, then standard scores, then dummies. `names` maps an id to its name."""
    for name in options.log:
        with taking(Step("log", name)):
            frame = _add_logarithm(frame, name, names, notices)
    for name in options.standardise:
        with taking(Step("standardise", name)):
            frame = _add_standard_score(frame, name)
    for name in options.dummies:
        with taking(Step("dummies", name)):
            frame = _add_dummies(frame, name, notices)
    return frame


def _add_logarithm(
    frame: pd.DataFrame, name: str, district_names: pd.Series, notices: list[str]
) -> pd.DataFrame:
    column = numeric_columns(frame, [name])[name]
    if not (column > 0).any():
        raise InputError("`{name}` has no value above 0. Take it out of `log`.", name=name)
    if impossible := list(district_names.reindex(frame.index[column <= 0])):
        notice = Caution(
            "`{name}` is 0 or less for {rows:districts}, so `log_{name}` is missing there and "
            "a model that uses it leaves those rows out.",
            name=name,
            rows=impossible,
        )
        notices.append(notice)
    return _add(frame, f"log_{name}", np.log(column.where(column > 0)))


def _add_standard_score(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    column = numeric_columns(frame, [name])[name]
    if column.nunique() < 2:
        raise InputError("`{name}` never varies. Take it out of `standardise`.", name=name)
    return _add(frame, f"z_{name}", (column - column.mean()) / column.std())


def _add(frame: pd.DataFrame, name: str, column: pd.Series) -> pd.DataFrame:
    if name in frame:
        raise InputError(
            "The data already have a column `{name}`. Use it, or rename it.", name=name
        )
    return pd.concat([frame, column.rename(name)], axis=1)


def _add_dummies(frame: pd.DataFrame, name: str, notices: list[str]) -> pd.DataFrame:
    """Add a 0/1 column for each level but the most common, which is the reference level."""
    require_columns([name], list(frame.columns), THE_DATA)
    column = frame[name]
    sizes = column.value_counts().sort_index()
    if not 2 <= len(sizes) <= MOST_LEVELS:
        raise InputError(
            "`dummies` needs between 2 and {most} categories, and `{name}` has {found:,}.",
            most=MOST_LEVELS,
            name=name,
            found=len(sizes),
        )
    levels = dict(zip(sizes.index, roles.as_text(sizes.index.to_series()), strict=True))
    reference = levels.pop(sizes.idxmax())
    for level, text in levels.items():
        frame = _add(frame, f"{name}_{text}", (column == level).astype(float).where(column.notna()))
    notice = Message(
        "`{name}` became {dummies:names}. Their effects are measured against the reference level "
        "`{reference}`, the most common one.",
        name=name,
        dummies=list(frame.columns[-len(levels) :]),
        reference=reference,
    )
    notices.append(notice)
    return frame
