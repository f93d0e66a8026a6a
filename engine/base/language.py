"""Show messages in the reader's language, from the gettext catalogues in `assets/languages`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from gettext import c2py
from typing import Any, TypeVar

from engine.base.assets import app_folder
from engine.base.messages import Filler, Message, Numeral

Result = TypeVar("Result")

SOURCE = "en"  # the language of the templates, which needs no catalogue
FOLDER = app_folder() / "assets" / "languages"

_language: ContextVar[str] = ContextVar("language", default=SOURCE)


class Catalogue(Filler):
    """One language's templates and the marks of its numbers."""

    def __init__(self, code: str) -> None:
        from babel.messages.pofile import read_po
        from babel.numbers import get_decimal_symbol, get_group_symbol

        with (FOLDER / f"{code}.po").open("rb") as file:
            entries = read_po(file)
        self.form_for = c2py(entries.plural_expr)
        self.marks = str.maketrans({".": get_decimal_symbol(code), ",": get_group_symbol(code)})
        self.forms: dict[tuple[str, str], Any] = {}
        for entry in entries:
            ids, forms = (
                [part] if isinstance(part, str) else part for part in (entry.id, entry.string or "")
            )
            if ids[0] and all(forms) and not entry.fuzzy:
                self.forms[entry.context or "", ids[0]] = forms

    def words(self, text: str) -> str:
        """Return a message or a numeral in this language. One that it lacks stays English."""
        if isinstance(text, Numeral):
            return text.translate(self.marks)
        if not isinstance(text, Message):
            return text
        count = text.fields["count"] if text.plural else 1
        if forms := self.forms.get((text.context, text.id)):
            template = forms[min(self.form_for(int(count)), len(forms) - 1) if text.plural else 0]
        else:
            template = text.id if count == 1 else text.plural
        return self.vformat(template, (), text.fields) if text.fields else template


catalogue = cache(Catalogue)


def languages() -> list[str]:
    """Return the code of English, and of each language that has a catalogue."""
    return [SOURCE, *sorted(path.stem for path in FOLDER.glob("*.po"))]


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
    code = _language.get()
    return text if code == SOURCE else catalogue(code).words(text)


def say(template: str, plural: str = "", /, **fields: Any) -> str:
    """Return a new message as the reader is to see it, for text that is shown at once."""
    return translated(Message(template, plural, **fields))
