"""Write out the periods that Stata, SPSS and R store as counts from an origin."""

import re

import numpy as np
import pandas as pd

STATA_FORMAT = re.compile(r"%-?t?([dwmqh])")
STATA_YEAR, SPSS_ORIGIN = 1960, np.datetime64("1582-10-14")
PER_YEAR = {"w": 52, "m": 12, "q": 4, "h": 2}
SPSS_UNITS = {"WKYR": "w", "MOYR": "m", "QYR": "q"}
SPELLINGS = {"w": "{:04}-W{:02}", "m": "{:04}-{:02}", "q": "{:04}-Q{}", "h": "{:04}-S{}"}
SECONDS_A_DAY = 86_400
MOST_DAYS = 2_000_000  # from any origin; a larger count is no date


def written_periods(column: pd.Series, display_format: str) -> pd.Series:
    """Return a Stata or SPSS column as `2020-07` or the like, if its format is one of time."""
    if not pd.api.types.is_numeric_dtype(column):
        return column
    if stata := STATA_FORMAT.match(display_format):
        if stata[1] == "d":
            return dates_after(np.datetime64(f"{STATA_YEAR}-01-01"), column)
        return periods_after(STATA_YEAR, column, stata[1])
    if unit := SPSS_UNITS.get(display_format.rstrip("0123456789.")):
        days = dates_after(SPSS_ORIGIN, column / SECONDS_A_DAY).dropna().dt
        # SPSS counts weeks from 1 January, whatever its weekday.
        numbers = {"w": (days.day_of_year + 6) // 7, "m": days.month, "q": days.quarter}[unit]
        return _spelt(days.year, numbers, unit).reindex(column.index)
    return column


def dates_after(origin: np.datetime64, days: pd.Series) -> pd.Series:
    """Return the dates that lie some days after an origin."""
    counts = np.floor(days[days.abs() < MOST_DAYS].astype(float)).astype(np.int64)
    dates = origin + counts.to_numpy().astype("timedelta64[D]")
    return pd.Series(dates, counts.index).reindex(days.index)


def periods_after(year: int, counts: pd.Series, unit: str) -> pd.Series:
    """Return the weeks, months, quarters or half-years that are counted from a year's start."""
    whole = np.floor(counts[counts.abs() < MOST_DAYS].astype(float)).astype(np.int64)
    years, numbers = divmod(whole, PER_YEAR[unit])
    return _spelt(year + years, numbers + 1, unit).reindex(counts.index)


def _spelt(years: pd.Series, numbers: pd.Series, unit: str) -> pd.Series:
    labels = map(SPELLINGS[unit].format, years.tolist(), numbers.tolist())
    return pd.Series(list(labels), years.index, dtype="str")
