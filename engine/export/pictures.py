"""The printed maps of a fit that an export holds."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import partial
from typing import NamedTuple

from engine.base.messages import InputError, Message
from engine.export.options import ExportOptions
from engine.fitting.fit import Fit
from engine.present.maps.classes import Style
from engine.present.maps.kinds import (
    MapKind,
    draw,
    effect_kind,
    family_kinds,
    kinds_of,
    maps_of,
    sheets_of,
)
from engine.present.maps.layer import Layer
from engine.present.maps.printed import print_map, print_sheet
from engine.present.periods import period_of, title_with_period
from engine.present.print_files import DOTS_PER_INCH

SINGLE_MAP_KINDS = [
    "masked",
    "significance",
    "clusters",
    "group_clusters",
    "local_r2",
    "residual",
    "weight",
]
SHEET_KINDS = ("significance", "masked", "coefficient")
MOST_PERIODS = 24
ALL_TERMS = Message("all coefficients")

Picture = Callable[..., bytes]  # takes `kind`, and perhaps `dpi`


class ExportedMap(NamedTuple):
    """One map, or one sheet of small maps, of an export."""

    kind: str  # a key of `kinds_of`, or such a key after "sheet:", or "periods"
    name: str  # the words of which its file's name is made
    make: Picture
    title: str
    is_reworded: bool = False  # whether the analyst typed its title or its caption


def released_stem(title: str) -> str:
    """Return a picture's file name as the first release spelt it, with letters of any script."""
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" else "-" for c in title)
    stem = re.sub("-+", "-", kept).strip("-").lower()
    return stem.encode()[:120].decode(errors="ignore") or "map"


def mapped_period(fit: Fit, chosen: object) -> object:
    """Return the period that a panel's maps show: the chosen one if it has it, or its latest."""
    periods = list(fit.design.periods.values())
    return chosen if chosen in periods else next(reversed(periods), None)


def _sheet_title(fit: Fit, name: str, terms_title: str, style: Style, period: object) -> str:
    """Return a sheet's typed title or else its usual one, followed in a panel by the period."""
    usual = kinds_of(fit.family)[name].usual_title(terms_title)
    title = dict(style.titles).get(usual) or usual
    return title if period is None else title_with_period(title, period_of(fit.data, period))


def sheet(
    fit: Fit,
    name: str,
    terms_title: str,
    terms: Sequence[str],
    style: Style,
    period: object = None,
    kind: str = "png",
    dpi: int = DOTS_PER_INCH,
) -> bytes:
    """Return a picture with a small map of each term, all of the kind of map called `name`."""
    period = mapped_period(fit, period)
    layers = {term: draw(fit, name, term, style).at(period) for term in terms}
    title = _sheet_title(fit, name, terms_title, style, period)
    return print_sheet(fit.data, layers, title, kind, dpi)


def periods_sheet(fit: Fit, layer: Layer, kind: str = "png", dpi: int = DOTS_PER_INCH) -> bytes:
    """Return a picture with a small map for each of a panel's last periods, on one colour scale."""
    layers = {str(period): layer.at(period) for period in layer.periods[-MOST_PERIODS:]}
    return print_sheet(fit.data, layers, layer.title, kind, dpi)


def _possible_sheets(fit: Fit, kind: MapKind) -> dict[str, Sequence[str]]:
    """Return the terms of every sheet on which one kind of map can be drawn, by their title."""
    terms = kind.subjects(fit)
    return {**sheets_of(fit), ALL_TERMS: terms} if kind.subject == "Term" and any(terms) else {}


def pictures_of(fit: Fit, options: ExportOptions) -> list[ExportedMap]:
    """Return the maps that every export holds, and then any other that the analyst reworded."""
    style, kinds, period = options.style, maps_of(fit), mapped_period(fit, options.period)
    reworded = dict(style.titles + style.captions)

    def sheet_of(name: str, terms_title: str, terms: Sequence[str]) -> ExportedMap:
        return ExportedMap(
            f"sheet:{name}",
            Message("Sheet, {map}: {terms}", map=kinds[name].title, terms=terms_title),
            partial(sheet, fit, name, terms_title, terms, style, period),
            _sheet_title(fit, name, terms_title, style, period),
            kinds[name].usual_title(terms_title) in reworded,
        )

    def map_of(name: str, subject: str) -> ExportedMap:
        layer = draw(fit, name, subject, style).at(period)
        make = partial(print_map, fit.data, layer, labels=options.labels)
        is_reworded = kinds[name].usual_title(subject) in reworded
        return ExportedMap(name, layer.title, make, layer.title, is_reworded)

    usual_sheets, singles = sheets_of(fit), [*SINGLE_MAP_KINDS, *family_kinds(fit.family)]
    pictures = [sheet_of(name, *terms) for name in SHEET_KINDS for terms in usual_sheets.items()]
    for name in filter(kinds.__contains__, singles):
        for subject in kinds[name].subjects(fit):
            pictures.append(map_of(name, subject))
            if name == "masked" and len(fit.design.periods) > 1:
                layer = draw(fit, name, subject, style)
                title = Message("{map}, all periods", map=layer.title)
                make = partial(periods_sheet, fit, layer)
                pictures.append(ExportedMap("periods", title, make, title))
    # The rest come last, so that the other files keep their released numbers.
    effect = effect_kind(fit.family)
    pictures += [sheet_of(effect, *terms) for terms in usual_sheets.items()]
    for name, kind in kinds.items():
        for subject in kind.subjects(fit):
            if name not in singles and kind.usual_title(subject) in reworded:
                pictures.append(map_of(name, subject))
        for terms_title, terms in _possible_sheets(fit, kind).items():
            is_usual = name in (*SHEET_KINDS, effect) and terms_title in usual_sheets
            if not is_usual and kind.usual_title(terms_title) in reworded:
                pictures.append(sheet_of(name, terms_title, terms))
    return pictures


def check_titles(fit: Fit, style: Style) -> None:
    """Refuse a title or a caption for a map that the fit does not have."""
    usual_titles = [
        kind.usual_title(subject)
        for kind in maps_of(fit).values()
        for subject in [*kind.subjects(fit), *sheets_of(fit), *_possible_sheets(fit, kind)]
    ]
    for title in dict(style.titles + style.captions):
        if title not in usual_titles:
            nearest = get_close_matches(title, usual_titles, 1, 0)[0]
            raise InputError(
                "No map is titled `{title}`. Did you mean `{n}`?", title=title, n=nearest
            )
