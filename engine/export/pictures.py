"""The print maps of a fit."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import partial

from engine.base.messages import InputError, Message, joined
from engine.export.options import ExportOptions
from engine.fitting.fit import Fit
from engine.present.maps.classes import Style
from engine.present.maps.kinds import draw, effect_kind, kinds_of, maps_of, own_kinds, sheets_of
from engine.present.maps.layer import Layer
from engine.present.maps.printed import print_map, print_sheet
from engine.present.print_files import DOTS_PER_INCH

SINGLE = ["masked", "significance", "clusters", "group_clusters", "local_r2", "residual", "weight"]
SHEETS = ("significance", "masked", "coefficient")
MOST_PERIODS = 24

Picture = Callable[..., bytes]  # takes `kind`, and perhaps `dpi`


def released_stem(title: str) -> str:
    """Return a picture's file name as the first release spelt it, with letters of any script."""
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" else "-" for c in title)
    stem = re.sub("-+", "-", kept).strip("-").lower()
    return stem.encode()[:120].decode(errors="ignore") or "map"


def latest(layer: Layer) -> Layer:
    """Return the last period of a panel's map."""
    return layer.at(layer.periods[-1]) if layer.periods else layer


def sheet(
    fit: Fit,
    name: str,
    title: str,
    terms: Sequence[str],
    style: Style,
    period: object = None,
    kind: str = "png",
    dpi: int = DOTS_PER_INCH,
) -> bytes:
    """Return one kind of map for several terms, as small multiples."""
    layers = {term: draw(fit, name, term, style) for term in terms}
    title = kinds_of(fit.family)[name].usual_title(title)
    title = dict(style.titles).get(title) or title
    if periods := next(iter(layers.values())).periods:
        period = periods[-1] if period is None else period
        layers = {term: layer.at(period) for term, layer in layers.items()}
        title = joined(", ", [title, period])
    return print_sheet(fit.data, layers, title, kind, dpi)


def periods_sheet(fit: Fit, layer: Layer, kind: str = "png", dpi: int = DOTS_PER_INCH) -> bytes:
    """Return a panel's map in its last periods, on one colour scale."""
    layers = {str(period): layer.at(period) for period in layer.periods[-MOST_PERIODS:]}
    return print_sheet(fit.data, layers, layer.title, kind, dpi)


def pictures_of(fit: Fit, options: ExportOptions) -> list[tuple[str, str, Picture]]:
    """Return the maps that every export holds: for each its kind, its title and its maker."""
    style, kinds = options.style, maps_of(fit)

    def sheets(name: str) -> list[tuple[str, str, Picture]]:
        return [
            (
                f"sheet:{name}",
                Message("Sheet, {map}: {terms}", map=kinds[name].title, terms=title),
                partial(sheet, fit, name, title, terms, style),
            )
            for title, terms in sheets_of(fit).items()
        ]

    pictures = [picture for name in SHEETS for picture in sheets(name)]
    for name in filter(kinds.__contains__, [*SINGLE, *own_kinds(fit.family)]):
        for subject in kinds[name].subjects(fit):
            layer = draw(fit, name, subject, style)
            maker = partial(print_map, fit.data, latest(layer), labels=options.labels)
            pictures.append((name, latest(layer).title, maker))
            if name == "masked" and len(layer.periods) > 1:
                maker = partial(periods_sheet, fit, layer)
                pictures.append(("periods", Message("{map}, all periods", map=layer.title), maker))
    # These sheets come last, so that the other files keep their released numbers.
    return pictures + sheets(effect_kind(fit.family))


def check_titles(fit: Fit, style: Style) -> None:
    """Refuse a title or a caption for a map that the fit does not have."""
    known = [
        kind.usual_title(subject)
        for kind in maps_of(fit).values()
        for subject in [*kind.subjects(fit), *sheets_of(fit)]
    ]
    for title in dict(style.titles + style.captions):
        if title not in known:
            nearest = get_close_matches(title, known, 1, 0)[0]
            raise InputError(
                "No map is titled `{title}`. Did you mean `{n}`?", title=title, n=nearest
            )
