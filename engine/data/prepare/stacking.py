"""Turn a wide table, with a column for each year, into a panel."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from engine.base.messages import InputError, quoted

YEAR = re.compile(r"(?<!\d)(1[89]\d\d|20\d\d)(?:\.0)?(?!\d)")
UNNAMED = "value"


def yearly_columns(columns: Iterable[str]) -> dict[str, dict[int, str]]:
    """Return the columns of each figure that has several years, as in `rate 2020`, `rate 2021`."""
    figures: dict[str, dict[int, str]] = {}
    for column in columns:
        if len(years := YEAR.findall(column)) == 1:
            stem = re.sub(r"\(\s*\)|\[\s*\]", "", YEAR.sub("", column))
            stem = " ".join(stem.split()).strip(" _-.,:/") or UNNAMED
            # Of two columns for one figure and year, the second stays a column of its own.
            figures.setdefault(stem, {}).setdefault(int(years[0]), column)
    return {stem: years for stem, years in figures.items() if len(years) > 1}


def stack_years(frame: pd.DataFrame, time: str, notices: list[str]) -> pd.DataFrame:
    """Return one row for each district and year. Columns with no year are repeated."""
    figures = yearly_columns(frame.columns)
    if not figures:
        raise InputError(
            "No figure has a column for each year, so there is nothing to stack. Name the columns "
            "like `poverty 2020` and `poverty 2021`, or leave out `stack`."
        )
    steady = frame.drop(columns=[name for years in figures.values() for name in years.values()])
    if clashes := [name for name in (*figures, time) if name in steady]:
        raise InputError(
            f"Stacking would make a second column {quoted(clashes)}. Rename the first."
        )
    years = sorted({year for own in figures.values() for year in own})
    parts = []
    for year in years:
        own = {
            stem: frame[names[year]] if year in names else np.nan for stem, names in figures.items()
        }
        parts.append(pd.concat([steady, pd.DataFrame({time: year} | own, frame.index)], axis=1))
    notices.append(
        f"The columns of {len(years)} years, from {years[0]} to {years[-1]}, were stacked into "
        f"{quoted(figures)}, with the year in `{time}`."
    )
    return pd.concat(parts)
