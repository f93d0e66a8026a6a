"""Messages for the user: whole sentences with named fields, which a catalogue can translate.

A field's format is Python's, or one of those in `FORMATS`: `{columns:names}` gives "`a` and `b`".
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Number
from string import Formatter
from typing import Any, Self


class Message(str):
    """English text that keeps its template, which is its id as in gettext, and its fields.

    With a `plural`, the field `count` chooses between the two templates. The keyword `context`
    tells apart two uses of the same English words, such as the button Fit and the table Fit.
    """

    id: str
    plural: str
    context: str
    fields: dict[str, Any]

    def __new__(cls, template: str, plural: str = "", /, **fields: Any) -> Self:
        """Fill the template. A message given as the template is taken over, with any new fields."""
        context = fields.pop("context", "")
        if isinstance(template, Message):
            plural, context, fields = template.plural, template.context, template.fields | fields
            template = template.id
        fields = {k: tuple(v) if isinstance(v, Iterator) else v for k, v in fields.items()}
        chosen = plural if plural and int(fields["count"]) != 1 else template
        message = super().__new__(cls, ENGLISH.vformat(chosen, (), fields) if fields else chosen)
        message.id, message.plural = template, plural
        message.context, message.fields = context, fields
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.id, self.plural), self.fields


class Numeral(str):
    """A number that is already written out, with English marks: `1,234.5`."""


@dataclass(frozen=True, repr=False)
class Filled:
    """A field that is already written out, whatever its format. `number` chooses the plural."""

    text: str
    number: int

    def __int__(self) -> int:
        return self.number

    def __repr__(self) -> str:
        return self.text


class Caution(Message):
    """A notice that may change the conclusions, shown more prominently than the others."""


class InputError(ValueError):
    """The error for files or settings that cannot be used. It names the cause and the cure.

    Examples
    --------
    >>> import gwatlas
    >>> data = gwatlas.example("georgia")
    >>> try:
    ...     gwatlas.fit(data, response="PctBach", predictors=["PctRurl"])
    ... except gwatlas.InputError as error:
    ...     print(error)
    There is no column `PctRurl` in the data. Did you mean `PctRural`?
    """

    def __init__(self, template: str, plural: str = "", /, **fields: Any) -> None:
        self.message = Message(template, plural, **fields)
        super().__init__(self.message)


def as_text(value: object) -> str:
    """Return `str(value)`, but leave a message a message."""
    return value if isinstance(value, str) else str(value)


def joined(separator: str, parts: Iterable[object]) -> Message:
    """Return the parts joined by `separator`, as a message that can still be translated."""
    return Message("{parts:joined}", parts=(separator, [as_text(part) for part in parts]))


def sentences(*parts: str) -> Message:
    """Put whole messages one after another, leaving out the empty ones."""
    return joined(" ", filter(None, parts))


def capitalised(words: str) -> Message:
    """Return a phrase with a capital first letter."""
    return Message("{words:capital}", words=words)


def listing(items: Iterable[object], most: int = 5, of_districts: bool = False) -> str:
    """Return 'a, b and c', or 'a, b and 4 others' past `most` items."""
    words = [as_text(item) for item in items]
    if (count := len(words) - most) > 1:
        rest = Message("{count:,} others", count=count)
        words[most:] = [Message("{count:,} other districts", count=count) if of_districts else rest]
    if len(words) < 2:
        return words[0] if words else ""
    if len(words) == 2:
        return Message("{first} and {last}", first=words[0], last=words[1])
    first = joined(", ", words[:-1])  # some languages put a comma before the last too
    return Message("{first} and {last}", context="after commas", first=first, last=words[-1])


def districts(names: Iterable[object], most: int = 5) -> str:
    """Return a list of distinct districts, such as 'Kota Bogor, Depok and 4 other districts'."""
    return listing(dict.fromkeys(names), most, of_districts=True)


def quoted(names: Iterable[object], most: int = 8) -> str:
    """Return a listing of column names or values, each in backticks."""
    return listing((f"`{name}`" for name in names), most)


def p_phrase(p: float) -> str:
    """Return a p-value as text, such as 'p = 0.031' or 'p < 0.001'."""
    return Numeral("p < 0.001" if p < 0.001 else f"p = {p:.3f}")


FORMATS: dict[str, Any] = {"p": p_phrase, "list": listing, "districts": districts, "names": quoted}


class Filler(Formatter):
    """Fills a template's fields in English. Another language overrides `words`."""

    def words(self, text: str) -> str:
        """Return a message or a numeral in this language, and any other text as it is."""
        return text

    def format_field(self, value: Any, format_spec: str) -> str:
        """Return a field as text, in one of Python's formats or of those in `FORMATS`.

        For example, `{columns:names 12}` shows up to twelve names before it counts the rest.
        """
        if isinstance(value, Filled):
            return self.words(value.text)
        kind, *most = format_spec.split(" ")
        if kind in FORMATS:
            return self.words(FORMATS[kind](value, *map(int, most)))
        if kind == "joined":
            return value[0].join(map(self.words, value[1]))
        if kind == "capital":
            return (text := self.words(value))[:1].upper() + text[1:]
        if isinstance(value, str):
            return format(self.words(value), format_spec)
        text = format(value, format_spec)
        text = text.replace("-", "−") if isinstance(value, float) else text
        return self.words(Numeral(text)) if isinstance(value, Number) else text


ENGLISH = Filler()


def _nearest(name: str, known: Collection[str], otherwise: Message) -> Message:
    """Return a suggestion of the closest known name, or `otherwise` if none is close."""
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
