"""Turn a wide table, with a column for each year, into a panel."""

import re
from collections.abc import Iterable
from itertools import count

import numpy as np
import pandas as pd

from engine.base.messages import InputError, Message

YEAR = re.compile(r"(?<!\d)(1[89]\d\d|20\d\d)(?:\.0)?(?!\d)")
UNNAMED = "value"


def yearly_columns(columns: Iterable[str]) -> dict[str, dict[int, str]]:
    """Return the columns of each figure that has several years, as in `rate 2020`, `rate 2021`."""
    series: dict[str, dict[int, str]] = {}
    for column in columns:
        if len(years := YEAR.findall(column)) == 1:
            stem = re.sub(r"\(\s*\)|\[\s*\]", "", YEAR.sub("", column))
            stem = " ".join(stem.split()).strip(" _-.,:/") or UNNAMED
            # Of two columns for one figure and year, the second stays a column of its own.
            series.setdefault(stem, {}).setdefault(int(years[0]), column)
    return {stem: years for stem, years in series.items() if len(years) > 1}


def stack_years(frame: pd.DataFrame, time: str, notices: list[str]) -> pd.DataFrame:
    """Return one row for each district and year. Columns with no year are repeated."""
    series = yearly_columns(frame.columns)
    if not series:
        raise InputError(
            "No figure has a column for each year, so there is nothing to stack. Name the columns "
            "like `poverty 2020` and `poverty 2021`, or leave out `stack`."
        )
    time_invariant = frame.drop(
        columns=[name for years in series.values() for name in years.values()]
    )
    if time in series:
        raise InputError(
            "The columns {names:names} would be stacked into `{time}`, which holds the years. Give "
            "them another name in the file.",
            names=list(series[time].values()),
            time=time,
        )
    for name in [name for name in (*series, time) if name in time_invariant]:
        numbered = (f"{name} ({number})" for number in count(2))
        new_name = next(one for one in numbered if one not in time_invariant and one not in series)
        time_invariant = time_invariant.rename(columns={name: new_name})
        notice = Message(
            "Stacking makes a new `{old}`, so the file's own is now `{new}`.",
            old=name,
            new=new_name,
        )
        notices.append(notice)
    years = sorted({year for by_year in series.values() for year in by_year})
    parts = []
    for year in years:
        values = {stem: frame.get(by_year.get(year), np.nan) for stem, by_year in series.items()}
        parts.append(
            pd.concat([time_invariant, pd.DataFrame({time: year} | values, frame.index)], axis=1)
        )
    notice = Message(
        "The columns of the years {years:list} were stacked into {names:names}.",
        years=years,
        names=list(series),
    )
    notices.append(notice)
    return pd.concat(parts)
