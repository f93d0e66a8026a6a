"""Show messages in the reader's language, from the gettext catalogues in `assets/languages`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from functools import cache, cached_property, partial
from gettext import c2py
from typing import Any, TypeVar

from engine.base.assets import app_folder
from engine.base.messages import Message, Numeral
from engine.base.recall import Recall, Saved
from engine.base.wording import Wording, names_controls

Result = TypeVar("Result")

SOURCE = "en"  # the language of the templates, which needs no catalogue
FOLDER = app_folder() / "assets" / "languages"

_language: ContextVar[str] = ContextVar("language", default=SOURCE)


class Catalogue(Wording):
    """One language's translated templates, and its decimal and thousands separators."""

    def __init__(self, code: str) -> None:
        from babel.messages.pofile import read_po
        from babel.numbers import get_decimal_symbol, get_group_symbol

        with (FOLDER / f"{code}.po").open("rb") as file:
            entries = read_po(file)
        self.form_for = c2py(entries.plural_expr)
        self.marks = str.maketrans({".": get_decimal_symbol(code), ",": get_group_symbol(code)})
        self.forms: dict[tuple[str, str], Any] = {}
        self.plurals: dict[str, str] = {}
        for entry in entries:
            ids, forms = (
                [part] if isinstance(part, str) else part for part in (entry.id, entry.string or "")
            )
            if ids[0] and all(forms) and not entry.fuzzy:
                self.forms[entry.context or "", ids[0]] = forms
                self.plurals |= {} if entry.context else {ids[0]: "".join(ids[1:])}

    @cached_property
    def recall(self) -> Recall:
        """The matcher that recognises messages in the English text of older projects."""
        return Recall(self.plurals.items())

    def words(self, text: str) -> str:
        """Return a message or a numeral in this language. One that it lacks stays English."""
        if isinstance(text, Numeral):
            return text.translate(self.marks)
        if isinstance(text, Saved):
            text = self.recall(text, text.user_names)
        return super().words(text)

    def template(self, message: Message) -> str:
        """Return the translated template that suits a message's count, or else the English one."""
        if not (forms := self.forms.get((message.context, message.id))):
            return super().template(message)
        form = self.form_for(int(message.fields["count"])) if message.plural else 0
        return forms[min(form, len(forms) - 1)]


catalogue = cache(Catalogue)


def languages() -> list[str]:
    """Return the code of English, and of each language that has a catalogue."""
    return [SOURCE, *sorted(path.stem for path in FOLDER.glob("*.po"))]


@cache
def language_name(code: str) -> str:
    """Return what a language calls itself."""
    from babel import Locale

    return (name := Locale.parse(code).display_name or code)[0].upper() + name[1:]


def language() -> str:
    """Return the code of the language that is being read."""
    return _language.get()


@contextmanager
def speaking(code: str) -> Iterator[None]:
    """Show the enclosed work in a language, on this thread only."""
    token = _language.set(code)
    try:
        yield
    finally:
        _language.reset(token)


def _call(code: str, function: Callable[..., Result], /, *given: Any, **named: Any) -> Result:
    with speaking(code):
        return function(*given, **named)


def in_language(function: Callable[..., Result], code: str = "") -> Callable[..., Result]:
    """Tie a function to a language, the present one unless given, wherever it will be called."""
    return partial(_call, code or language(), function)


def translated(text: str) -> str:
    """Return a message or a numeral as the reader is to see it, and other text as it is."""
    if (code := _language.get()) != SOURCE:
        return catalogue(code).words(text)
    return Wording().words(text) if names_controls() else text


def language_tag() -> str:
    """Return the language with its usual country, such as `id-ID`."""
    from babel.core import get_global

    parts = get_global("likely_subtags").get(code := language(), code).split("_")
    return "-".join(dict.fromkeys([parts[0], parts[-1]]))


def written_date(moment: datetime) -> str:
    """Return a date and a time with its zone: as in ISO 8601, or as the language writes them."""
    if (code := language()) == SOURCE:
        return moment.strftime("%Y-%m-%d %H:%M %Z")
    from babel.dates import format_date, format_time

    day, hour = format_date(moment, locale=code), format_time(moment.time(), "short", locale=code)
    return f"{day} {hour} {moment.tzname()}"


def say(template: str, plural: str = "", /, **fields: Any) -> str:
    """Return a new message as the reader is to see it, for text that is shown at once."""
    return translated(Message(template, plural, **fields))
