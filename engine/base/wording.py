"""Fill messages for a reader who sees controls on a page, where a script has keywords.

In a template, a keyword stands in backticks, as in "Set `crs`", or fills a field that is named for
keywords: `{setting}`, `{family}`, `{kind}`, or the list `{families:names}`. Any other field is the
user's own text, and is never replaced.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from engine.base.messages import Filler, Message, listing

KEYWORD = re.compile(
    r"`(?P<keyword>\w+)`|`{(?P<field>setting|family|kind)}`|(?P<families>{families:names})"
)
FUNCTION_CALL = re.compile(r"`\w+\([^`]*\)`")  # beside one, `log` is a function and no keyword

_controls: ContextVar[Mapping[str, str] | None] = ContextVar("controls", default=None)


@contextmanager
def naming_controls(labels: Mapping[str, str]) -> Iterator[None]:
    """Show the enclosed messages with each keyword replaced by its label, on this thread only."""
    token = _controls.set(labels)
    try:
        yield
    finally:
        _controls.reset(token)


def names_controls() -> bool:
    """Say whether keywords are being replaced by the labels of their controls."""
    return _controls.get() is not None


class Wording(Filler):
    """Fills a message anew from its template: in English, unless `template` is overridden."""

    def template(self, message: Message) -> str:
        """Return the template of a message that suits its count."""
        is_plural = message.plural and int(message.fields["count"]) != 1
        return message.plural if is_plural else message.id

    def words(self, text: str) -> str:
        """Return a message as it is to be read, and any other text as it is."""
        if not isinstance(text, Message):
            return text
        template = self.template(text)
        if labels := _controls.get():
            template = KEYWORD.sub(lambda found: self._label(found, text, labels), template)
        return self.vformat(template, (), text.fields) if text.fields else template

    def _label(self, found: re.Match[str], message: Message, labels: Mapping[str, str]) -> str:
        """Return the labels of the keywords that were found, or the same text if one has none."""
        keywords = [found["keyword"] or str(message.fields.get(found["field"]))]
        if found["families"]:
            keywords = list(message.fields["families"])
        if not all(keyword in labels for keyword in keywords):
            return found[0]
        if found["keyword"] == "log" and FUNCTION_CALL.search(message.id):
            return found[0]
        quoted = [f"“{self.words(labels[keyword])}”" for keyword in keywords]
        return self.words(listing(quoted, len(quoted)))
