"""Errors, notices and the phrases they share."""

from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """The files or settings cannot be used. The message names the cause and the cure."""


class Caution(str):
    """A notice that may change the conclusions, shown more prominently than the others."""

    __slots__ = ()


def count(number: int, noun: str, plural: str = "") -> str:
    """Return '1 row' or '1,200 rows'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listing(items: Iterable[object], most: int = 5, noun: str = "other") -> str:
    """Return 'a, b and c', or 'a, b and 4 others' past `most` items."""
    words = [str(item) for item in items]
    if len(words) > most + 1:
        words = [*words[:most], count(len(words) - most, noun)]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def districts(names: Iterable[object], most: int = 5) -> str:
    """Return 'Kota Bogor, Depok and 4 other districts'."""
    return listing(dict.fromkeys(names), most, "other district")


def quoted(names: Iterable[object], most: int = 8) -> str:
    """Return a listing of column names or values, each in backticks."""
    return listing((f"`{name}`" for name in names), most)


def require_columns(names: Iterable[str], columns: Collection[str], place: str) -> None:
    """Refuse the first name that is not a column, suggesting the nearest one."""
    for name in names:
        if name not in columns:
            close = get_close_matches(str(name), list(columns), 1)
            cure = f"Did you mean `{close[0]}`?" if close else f"Choose from {quoted(columns, 12)}."
            raise InputError(f"There is no column `{name}` in {place}. {cure}")


def require_choice(setting: str, value: object, allowed: Sequence[object]) -> None:
    """Refuse a setting that is not one of the allowed values."""
    if not any(type(value) is type(option) and value == option for option in allowed):
        raise InputError(f"`{setting}` cannot be {value!r}. Use one of {quoted(allowed, 12)}.")


def require_keywords(given: Iterable[str], known: Collection[str], place: str) -> None:
    """Refuse a misspelt setting, which would otherwise be ignored."""
    for name in given:
        if name not in known:
            close = get_close_matches(name, list(known), 1)
            cure = f"Did you mean `{close[0]}`?" if close else f"Use {quoted(known, 30)}."
            raise InputError(f"`{name}` is not a setting of {place}. {cure}")
