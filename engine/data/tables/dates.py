"""Read the labels of periods as time: `Jul-20`, `07/2020`, `202007`, `Triwulan II 2020`."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# How each month's name starts, in English, Indonesian and the languages of western Europe.
MONTHS = (
    *("jan|ene|gen", "feb|fev|peb", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mei|mai|mag"),
    *("jun|juin|giu", "jul|juil|lug", "aug|agu|ags|agt|ago|aou", "sep|set", "oct|okt|out|ott"),
    *("nov|nop", "dec|des|dez|dic"),
)
ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
PARTS = {
    "Y": r"(?P<year>(?:1[89]|20)\d\d)",
    "y": r"'?(?P<year>(?:1[89]|20)?\d\d)",
    "m": r"(?P<number>\d\d?)",
    "mm": r"(?P<number>\d\d)",
    "n": r"(?P<number>\d|iv|i{1,3})",
    "name": r"(?P<name>[a-z]{3,10})\.?",
    "d": r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?",
    "dd": r"(?P<day>\d\d)",
    "_": r"(?:[-/., _]+(?:de )?)",
    "quarter": r"(?:q|t|tw|qtr|quarter|quartal|kuartal|triwulan|trim|trimestre)",
    "half": r"(?:s|h|sem|semester|semestre|halbjahr)",
    "week": r"(?:w|kw|week|minggu|semana|semaine)",
}
DAY, WEEK, MONTH, QUARTER, HALF = 365, 52, 12, 4, 2  # periods in a year
SPELLINGS = {
    DAY: (
        *("{Y}{_}{m}{_}{d}", "{Y}{mm}{dd}", "{d}{_}{m}{_}{y}", "{m}[-/]{d}[-/]{y}"),
        *("{d}{_}?{name}{_}?{y}", "{name}{_}?{d}{_}{y}", "{Y}{_}{name}{_}{d}", "{Y}年{m}月{d}日"),
    ),
    MONTH: (
        *("{Y}(?:[-/ _]|{_}?m){m}", r"{Y}\.?{mm}", "m?{m}{_}?{Y}", "{m}[-/]{y}", "{Y}年{m}月"),
        *("{name}{_}?{y}", "{Y}{_}?{name}"),
    ),
    QUARTER: (
        *("{Y}{_}?{quarter}{_}?{n}", "{quarter}{_}?{n}{_}?{y}", r"{Y}\.?{n}"),
        *("{n}(?:st|nd|rd|th|er)?{_}?{quarter}{_}?{y}", "{Y}{_}{n}{_}?{quarter}"),
    ),
    HALF: ("{Y}{_}?{half}{_}?{n}", "{half}{_}?{n}{_}?{y}", "{n}{_}?{half}{_}?{y}"),
    WEEK: ("{Y}{_}?{week}{_}?{m}", "{week}{_}?{m}{_}{y}"),
}
# Tried when no usual spelling fits, or when only one of these gives even steps.
RARE_SPELLINGS = {
    DAY: (r"(?P<year>\d\d){_}{mm}{_}{dd}", "{name}{_}{d}", "{d}{_}{name}", "{m}[-/]{d}"),
    MONTH: ("{name}",),
    QUARTER: ("{Y}{_}{n}", "{n}{_}{Y}"),
    HALF: ("{Y}{_}?{n}", "{n}{_}{Y}"),
    WEEK: ("{Y}{mm}",),
}
MIDNIGHT = re.compile(r"[ t]0?0:00(?::00(?:\.0+)?)?z?$")
ANY_YEAR = 4  # stands in where none is written; a leap year, so that 29 February exists
CENTURY_TURNS = 50  # `49` is 2049 and `50` is 1950

Forms = list[tuple[int, re.Pattern[str]]]


def _compiled(spellings: dict[int, tuple[str, ...]]) -> Forms:
    return [
        (unit, re.compile(spelling.format(**PARTS)))
        for unit in spellings
        for spelling in spellings[unit]
    ]


USUAL, RARE = _compiled(SPELLINGS), _compiled(RARE_SPELLINGS)


class Calendar(NamedTuple):
    """One way to read some labels: the periods in a year, and each period's first day."""

    unit: int
    starts: list[datetime.date]

    @property
    def has_years(self) -> bool:
        """Whether the labels say which year they are in."""
        return self.starts[0].year != ANY_YEAR

    @property
    def labels(self) -> list[str]:
        """The periods in a spelling that sorts by time, such as 2020-07 or 2020-Q3."""
        return [self._label(start).removeprefix(f"{ANY_YEAR:04}-") for start in self.starts]

    @property
    def times(self) -> np.ndarray:
        """The periods as numbers: in months if each is in a different month, or else in days."""
        months = [12 * start.year + start.month for start in self.starts]
        by_month = self.unit != WEEK and len(set(months)) == len(set(self.starts))
        return np.array(months if by_month else [start.toordinal() for start in self.starts], float)

    @property
    def is_even(self) -> bool:
        """Whether all the steps are equal."""
        return len(set(np.diff(np.unique(self.times)))) <= 1

    def _label(self, start: datetime.date) -> str:
        if self.unit == WEEK:
            return start.strftime("%G-W%V")
        if self.unit in (QUARTER, HALF):
            letter = "Q" if self.unit == QUARTER else "S"
            return f"{start.year}-{letter}{(start.month - 1) * self.unit // 12 + 1}"
        return start.isoformat()[: 10 if self.unit == DAY else 7]


def calendars(labels: Sequence[str]) -> list[Calendar]:
    """Return the likeliest readings of some labels: none, one, or several that nothing settles."""
    if not labels or not _starts(_plain(labels[0]), USUAL + RARE):
        return []
    plain = [_plain(label) for label in labels]
    usual, rare = (
        [calendar for form in forms if (calendar := _read(plain, [form]))]
        for forms in (USUAL, RARE)
    )
    if not usual and (mixed := _read(plain, USUAL)):
        usual = [mixed]
    best = (
        [reading for reading in usual if reading.is_even]
        or [reading for reading in rare if reading.is_even]
        or usual
        or [reading for reading in rare if reading.has_years]
    )
    # `7/1/20` and `8/1/20` are far more often the starts of months than two days of January.
    return [reading for reading in best if all(start.day == 1 for start in reading.starts)] or best


def is_date(label: str) -> bool:
    """Tell whether one label is a usual way to write a period shorter than a year."""
    return bool(_starts(_plain(label), USUAL))


def _plain(label: str) -> str:
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label.lower()))
    return MIDNIGHT.sub("", text)


def _read(labels: Sequence[str], forms: Forms) -> Calendar | None:
    """Return the reading of the labels, if the forms give each just one, all of one unit."""
    periods: list[tuple[int, datetime.date]] = []
    for label in labels:
        if len(starts := _starts(label, forms)) != 1:
            return None
        periods += starts
    units = {unit for unit, _ in periods}
    return Calendar(units.pop(), [start for _, start in periods]) if len(units) == 1 else None


def _starts(label: str, forms: Forms) -> set[tuple[int, datetime.date]]:
    """Return the unit and first day of every period that a label could mean."""
    matches = [(unit, match) for unit, form in forms if (match := form.fullmatch(label))]
    return {(unit, day) for unit, match in matches if (day := _start(unit, match.groupdict()))}


def _start(unit: int, parts: dict[str, str]) -> datetime.date | None:
    """Return the first day of the period that a pattern's groups name, or None if invalid."""
    year = int(parts.get("year", ANY_YEAR))
    if "year" in parts and year < 100:
        year += 2000 if year < CENTURY_TURNS else 1900
    if "name" in parts:
        number = next((n for n, name in enumerate(MONTHS, 1) if re.match(name, parts["name"])), 0)
    else:
        number = ROMAN.get(parts["number"]) or int(parts["number"])
    try:
        if unit == WEEK:
            return datetime.date.fromisocalendar(year, number, 1)
        month = (number - 1) * max(12 // unit, 1) + 1
        return datetime.date(year, month, int(parts.get("day", 1)))
    except ValueError:
        return None
