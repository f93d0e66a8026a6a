"""The choices that shape the exported files: the `[export]` table of an analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from engine.base.language import SOURCE, languages
from engine.base.messages import InputError, require_choice, require_keywords
from engine.present.exhibits import LONG, SLOW
from engine.present.maps.classes import BREAKS, PALETTES, Style
from engine.present.maps.named import public_kinds

PICTURES = ("png", "svg", "pdf")


@dataclass(frozen=True)
class ExportOptions:
    """The look of an export. `palette` and `period` are chosen only in the dashboard.

    `period` is the one that a panel's maps show, which is otherwise the latest.
    """

    separator: str = ","
    decimal: str = "."
    pictures: tuple[str, ...] = PICTURES
    labels: bool = False
    breaks: str = Style.breaks
    classes: int = Style.classes
    palette: str = Style.palette
    titles: tuple[tuple[str, str], ...] = ()
    captions: tuple[tuple[str, str], ...] = ()
    include: tuple[str, ...] = ()
    district: str = ""
    language: str = SOURCE
    period: Any = None

    @classmethod
    def of(cls, keywords: Any) -> "ExportOptions":
        """Return the options that a user's keywords describe, refusing any that is unknown."""
        if not isinstance(keywords, dict):
            raise InputError("`export` must be a table. Start it with the line `[export]`.")
        allowed = [one.name for one in fields(cls) if one.name not in ("palette", "period")]
        require_keywords(keywords, allowed, "`export`")
        given = dict(keywords)
        for name in {"pictures", "include"} & set(given):
            value = given[name]
            given[name] = tuple(value) if isinstance(value, list | tuple) else (value,)
        return cls(**given)

    def __post_init__(self) -> None:
        require_choice("separator", self.separator, (",", ";", "\t"))
        require_choice("decimal", self.decimal, (".", ","))
        require_choice("labels", self.labels, (True, False))
        require_choice("breaks", self.breaks, list(BREAKS))
        require_choice("classes", self.classes, range(3, 10))
        require_choice("palette", str(self.palette), [*map(str, PALETTES)])
        require_choice("language", self.language, languages())
        for kind in self.pictures:
            require_choice("pictures", kind, PICTURES)
        require_keywords(
            map(str, self.include), [*sorted(SLOW | LONG), *public_kinds()], "`include`"
        )
        if not isinstance(self.district, str):
            raise InputError("`district` must be an id or a name, in quotation marks.")
        for name in ("titles", "captions"):
            object.__setattr__(self, name, _pairs(name, getattr(self, name)))

    @property
    def style(self) -> Style:
        """The classes, colours, titles and captions of the maps."""
        return Style(self.breaks, self.classes, self.palette, self.titles, self.captions)


def _pairs(setting: str, words: Any) -> tuple[tuple[str, str], ...]:
    """Return a mapping of texts as pairs, which can be hashed."""
    pairs = list(words.items()) if isinstance(words, Mapping) else words or ()
    if not isinstance(pairs, list | tuple) or not all(
        isinstance(pair, list | tuple) and [isinstance(text, str) for text in pair] == [True, True]
        for pair in pairs
    ):
        raise InputError(
            "`{name}` cannot be {value!r:.60}. Map each map's usual title to your words, as in "
            "{example}.",
            name=setting,
            value=words,
            example='{"Residual": "Unexplained poverty"}',
        )
    return tuple((usual, text) for usual, text in pairs)
