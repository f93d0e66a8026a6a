"""The choices that shape the exported files: the `[export]` table of an analysis."""

from dataclasses import dataclass, fields
from typing import Any

from engine.base.messages import InputError, require_choice, require_keywords
from engine.present.classes import BREAKS, PALETTES, Style

PICTURES = ("png", "svg", "pdf")


@dataclass(frozen=True)
class ExportOptions:
    """`palette` is chosen only in the dashboard."""

    separator: str = ","
    decimal: str = "."
    pictures: tuple[str, ...] = PICTURES
    labels: bool = False
    breaks: str = Style.breaks
    classes: int = Style.classes
    palette: str = Style.palette

    @classmethod
    def of(cls, keywords: Any) -> "ExportOptions":
        """Build from a user's keywords."""
        if not isinstance(keywords, dict):
            raise InputError("`export` must be a table. Start it with the line `[export]`.")
        require_keywords(keywords, [f.name for f in fields(cls) if f.name != "palette"], "`export`")
        pictures = keywords.get("pictures", PICTURES)
        pictures = tuple(pictures) if isinstance(pictures, list | tuple) else (pictures,)
        given: dict[str, Any] = keywords | {"pictures": pictures}
        return cls(**given)

    def __post_init__(self) -> None:
        require_choice("separator", self.separator, (",", ";", "\t"))
        require_choice("decimal", self.decimal, (".", ","))
        require_choice("labels", self.labels, (True, False))
        require_choice("breaks", self.breaks, list(BREAKS))
        require_choice("classes", self.classes, range(3, 10))
        require_choice("palette", self.palette, list(PALETTES))
        for kind in self.pictures:
            require_choice("pictures", kind, PICTURES)

    @property
    def style(self) -> Style:
        """The classes and colours."""
        return Style(self.breaks, self.classes, self.palette)
