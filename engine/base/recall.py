"""Recognise messages in English text, which is all that older projects kept of them.

The text is matched against a catalogue's templates. What matches none, such as a sentence that
has been reworded since it was saved, stays English.
"""

import re
from collections.abc import Collection, Iterable
from functools import cached_property
from string import Formatter
from typing import Any, Self

from engine.base.messages import FORMATS, Filled, Message, Numeral, joined, sentences

LONGEST = 4000  # letters, as the file may be anyone's and matching is slower than linear
NUMBER = r"[−-]?(?:\d[\d,]*(?:\.\d+)?(?:e[−+-]\d+)?|inf|nan)%?"
LISTS = "{first} and {last}", "{count:,} others", "{count:,} other districts"
AND, OTHERS, OTHER_DISTRICTS = LISTS


class Saved(str):
    """English text from a file, with the user's own names that may occur in it."""

    user_names: Collection[str]

    def __new__(cls, text: str, user_names: Collection[str] = ()) -> Self:
        """Keep the names beside the text."""
        saved = super().__new__(cls, text)
        saved.user_names = user_names
        return saved


def recalled(text: str, user_names: Collection[str] = (), kind: type[Message] = Message) -> str:
    """Return saved text as a message, which is looked for only if it is ever translated."""
    return text if not text or text in user_names else kind("{text}", text=Saved(text, user_names))


class _Template:
    """One English form of a message, as a pattern."""

    def __init__(self, form: str, message: tuple[str, str], count: int) -> None:
        self.message, self.count = message, count
        self.parts = list(Formatter().parse(form))
        self.literals = [literal for literal, *_ in self.parts]

    @cached_property
    def fields(self) -> list[tuple[str, str]]:
        """Each field's name, and its format. In backticks, it is a name."""
        fields, is_quoted = [], False
        for literal, name, form, conversion in self.parts:
            is_quoted ^= bool(literal.count("`") % 2)
            if name:
                fields.append((name, "name" if is_quoted or conversion else form or ""))
        return fields

    @cached_property
    def pattern(self) -> re.Pattern:
        """The regular expression that matches the template with its fields filled in."""
        groups = [
            rf"({NUMBER})"
            if re.fullmatch(r"[,.\d]*[,fg%]", form)
            else {"p": r"(p [=<] [\d.]+)", "name": "([^`]+)"}.get(form, "(.+?)")
            for _, form in self.fields
        ]
        pieces = zip(map(re.escape, self.literals), [*groups, ""], strict=False)
        return re.compile("".join(literal + group for literal, group in pieces))


class Recall:
    """Finds which of some messages a text was. Each is given as its template and its plural."""

    def __init__(self, messages: Iterable[tuple[str, str]]) -> None:
        templates = [
            _Template(form, message, count)
            for message in messages
            for count, form in enumerate(message, start=1)
            if form and message[0] not in LISTS and "[" not in form
        ]
        self.fixed = {template.literals[0] for template in templates if len(template.parts) == 1}
        self.templates = sorted(templates, key=lambda template: -sum(map(len, template.literals)))

    def __call__(self, text: str, user_names: Collection[str]) -> str:
        """Return the message, or the text if it was none."""
        if len(text) > LONGEST or text in user_names:
            return str(text)
        is_title = ", " in text and text[-1] not in ".?" and text not in self.fixed
        if is_title:  # of a model, whose parts stand between commas
            return joined(", ", [self(part, user_names) for part in text.split(", ")])
        return self._sentences(text, user_names) or str(text)

    def _sentences(self, text: str, user_names: Collection[str]) -> Message | None:
        """Return the text as a series of messages, or None if some sentence matches no template.

        It is matched from the end, so that each tail of the text is tried once.
        """
        starts = [0, *(gap.end() for gap in re.finditer(r"[.?] ", text))][:12]
        tails: dict[int, list[Message]] = {len(text) + 1: []}
        for start in reversed(starts):
            for end in sorted(tails):
                if first := self._match_template(text[start : end - 1], user_names):
                    tails[start] = [first, *tails[end]]
                    break
        return sentences(*tails[0]) if 0 in tails else None

    def _match_template(self, text: str, user_names: Collection[str]) -> Message | None:
        """Return the message whose template matches the whole text, or None."""
        for template in self.templates:
            if not all(literal in text for literal in template.literals):
                continue
            if match := template.pattern.fullmatch(text):
                fields: dict[str, Any] = {"count": Filled("", template.count)}
                for (name, form), words in zip(template.fields, match.groups(), strict=True):
                    fields[name] = Filled(self._field(words, form, user_names), template.count)
                return Message(*template.message, **fields)
        return None

    def _field(self, words: str, form: str, user_names: Collection[str]) -> str:
        """Return a field's text as a name, a numeral, a list or a message, as its format says."""
        kind = form.split(" ")[0]
        if kind == "name" or words in user_names:
            return words
        if kind == "p" or re.fullmatch(NUMBER, words):
            return Numeral(words)
        if kind not in FORMATS:
            return self(words, user_names) if len(words) < 400 else words
        return self._list(words, "" if kind == "list" else "name", user_names)

    def _list(self, words: str, form: str, user_names: Collection[str]) -> str:
        """Return 'a, b and c' as a message, split at the last `and` outside the user's names."""
        masked = words
        for name in re.findall("`[^`]*`", words) + [name for name in user_names if " and " in name]:
            masked = masked.replace(name, "_" * len(name))
        if (gap := masked.rfind(" and ")) < 0:
            return self._field(words, form, user_names)
        items, last = words[:gap].split(", "), words[gap + len(" and ") :]
        end = self._field(last, form, user_names)
        if rest := re.fullmatch(r"([\d,]+) other(s| districts)", last):
            others = OTHERS if rest[2] == "s" else OTHER_DISTRICTS
            end = Message(others, count=Filled(Numeral(rest[1]), 2))
        first = joined(", ", [self._field(item, form, user_names) for item in items])
        return Message(AND, context="after commas" if items[1:] else "", first=first, last=end)
