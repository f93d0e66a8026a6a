"""Messages for the user: whole sentences with named fields, which a catalogue can translate.

A field's format is Python's, or one of those in `FORMATS`: `{columns:names}` gives "`a` and `b`".
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from difflib import get_close_matches
from string import Formatter
from typing import Any, Self


class Message(str):
    """English text that keeps its template, which is its id as in gettext, and its fields.

    With a `plural`, the field `count` chooses between the two templates.
    """

    id: str
    plural: str
    fields: dict[str, Any]

    def __new__(cls, template: str, plural: str = "", /, **fields: Any) -> Self:
        """Fill the template. A message given as the template is taken over as it is."""
        if isinstance(template, Message):
            plural, fields, template = template.plural, template.fields, template.id
        fields = {k: tuple(v) if isinstance(v, Iterator) else v for k, v in fields.items()}
        chosen = plural if plural and fields["count"] != 1 else template
        message = super().__new__(cls, _Filler().format(chosen, **fields) if fields else chosen)
        message.id, message.plural, message.fields = template, plural, fields
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.id, self.plural), self.fields


class Caution(Message):
    """A notice that may change the conclusions, shown more prominently than the others."""


class InputError(ValueError):
    """The files or settings cannot be used. The message names the cause and the cure."""

    def __init__(self, template: str, plural: str = "", /, **fields: Any) -> None:
        self.message = Message(template, plural, **fields)
        super().__init__(self.message)


def sentences(*parts: str) -> Message:
    """Put whole messages one after another, leaving out the empty ones."""
    return Message("{parts:sentences}", parts=[part for part in parts if part])


def listing(items: Iterable[object], most: int = 5, of_districts: bool = False) -> str:
    """Return 'a, b and c', or 'a, b and 4 others' past `most` items."""
    words = [str(item) for item in items]
    if (count := len(words) - most) > 1:
        rest = Message("{count:,} others", count=count)
        words[most:] = [Message("{count:,} other districts", count=count) if of_districts else rest]
    if len(words) < 2:
        return "".join(words)
    return Message("{first} and {last}", first=", ".join(words[:-1]), last=words[-1])


def count(number: int, noun: str, plural: str = "") -> str:
    """Return '1 row' or '1,200 rows'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def districts(names: Iterable[object], most: int = 5) -> str:
    """Return 'Kota Bogor, Depok and 4 other districts'."""
    return listing(dict.fromkeys(names), most, of_districts=True)


def quoted(names: Iterable[object], most: int = 8) -> str:
    """Return a listing of column names or values, each in backticks."""
    return listing((f"`{name}`" for name in names), most)


def p_phrase(p: float) -> str:
    """Return 'p = 0.031'."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


FORMATS: dict[str, Any] = {
    "p": p_phrase,
    "list": listing,
    "districts": districts,
    "names": quoted,
    "sentences": " ".join,
}


class _Filler(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        """Know the lists too. `{columns:names 12}` shows up to twelve before it counts the rest."""
        kind, *most = format_spec.split(" ")
        if kind in FORMATS:
            return FORMATS[kind](value, *map(int, most))
        text = format(value, format_spec)
        return text.replace("-", "−") if isinstance(value, float) else text


def _nearest(name: str, known: Collection[str], otherwise: Message) -> Message:
    close = get_close_matches(str(name), list(known), 1)
    return Message("Did you mean `{name}`?", name=close[0]) if close else otherwise


def require_columns(names: Iterable[str], columns: Collection[str], place: str) -> None:
    """Refuse the first name that is not a column, suggesting the nearest one."""
    for name in names:
        if name not in columns:
            cure = _nearest(name, columns, Message("Choose from {all:names 12}.", all=[*columns]))
            raise InputError(
                "There is no column `{name}` in {place}. {cure}", name=name, place=place, cure=cure
            )


def require_choice(setting: str, value: object, allowed: Sequence[object]) -> None:
    """Refuse a setting that is not one of the allowed values."""
    if not any(type(value) is type(option) and value == option for option in allowed):
        raise InputError(
            "`{setting}` cannot be {value!r}. Use one of {allowed:names 12}.",
            setting=setting,
            value=value,
            allowed=allowed,
        )


def require_keywords(given: Iterable[str], known: Collection[str], place: str) -> None:
    """Refuse a misspelt setting, which would otherwise be ignored."""
    for name in given:
        if name not in known:
            cure = _nearest(name, known, Message("Use {known:names 30}.", known=[*known]))
            raise InputError(
                "`{name}` is not a setting of {place}. {cure}", name=name, place=place, cure=cure
            )
