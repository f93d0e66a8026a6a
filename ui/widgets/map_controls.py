"""The choice of a map and of its look, shared by the pages that draw or export one."""

import re
from collections.abc import Collection
from functools import partial
from typing import Any

import streamlit as st

from engine.base.language import translated
from engine.base.messages import Message, Numeral
from engine.core.spec import CORRECTIONS
from engine.fitting.fit import Fit
from engine.present.maps.classes import BREAKS, PALETTES, Style
from engine.present.maps.kinds import draw, maps_of
from engine.present.maps.layer import Layer
from ui.state.analysis import Analysis
from ui.widgets.form import Form

ALPHAS = (0.1, 0.05, 0.01, 0.001)
PERIOD = Message("Period")


def style_of(analysis: Analysis) -> Style:
    """Return the classes and colours that the analyst has chosen."""
    return Style(**{name: analysis.view[name] for name in vars(Style()) if name in analysis.view})


def choose_layer(
    analysis: Analysis, fit: Fit, among: Collection[str] = (), field: str = "map"
) -> tuple[str, str, Layer]:
    """Choose a kind of map and its subject. For a panel, the layer holds every period."""
    form = Form(analysis.view, "view")
    kinds = {name: kind for name, kind in maps_of(fit).items() if not among or name in among}
    name = form.select(Message("Map"), field, {name: kind.title for name, kind in kinds.items()})
    st.caption(translated(kinds[name].help))
    if name == "veiled" and form.check(Message("Significant only"), "significant only"):
        name = "masked"
    subjects, label = kinds[name].subjects(fit), kinds[name].subject
    if label == "Term" and len(fit.spec.responses) > 1 and any(subjects):
        response = form.select(Message("Response"), "map response", fit.spec.responses)
        terms = zip(fit.estimate.terms_by_response[response], fit.design.terms, strict=True)
        plain = {name: term for term, name in terms if term in subjects}
        first = fit.design.predictors[0] if fit.design.predictors else fit.design.terms[0]
        subject = f"{response}:{form.select(label, 'map Term', plain, first)}"
    else:
        subject = form.select(label, f"map {label}", subjects) if any(subjects) else ""
    return name, subject, draw(fit, name, subject, style_of(analysis))


def choose_period(analysis: Analysis, periods: list, label: str = PERIOD) -> Any:
    """Choose one period of a panel; None if there are none."""
    if len(periods) < 2:
        return next(iter(periods), None)
    # A slider reads its labels as Markdown, so only numbers and dates go on one.
    form = Form(analysis.view, "view")
    is_plain = all(re.fullmatch(r"[\d.-]+", str(p)) for p in periods)
    return (form.slide if is_plain else form.select)(label, "period", periods, periods[-1])


def choose_rule(analysis: Analysis, fit: Fit) -> None:
    """Choose the significance rule, which never refits."""
    form = Form(analysis.view, "view")
    levels = {alpha: Numeral(f"{alpha * 100:g}%") for alpha in sorted({*ALPHAS, fit.spec.alpha})}
    about = Message("The accepted chance of calling an effect significant when there is none.")
    form.select(Message("Significance level"), "alpha", levels, fit.spec.alpha, help=about)
    about = Message(
        "Testing every district gives many chances of a false alarm. Only the spatial bootstrap "
        "also allows for neighbours being alike."
    )
    form.select(Message("Correction"), "correction", CORRECTIONS, fit.spec.correction, help=about)


def choose_style(analysis: Analysis) -> None:
    """Choose the class breaks and the palette."""
    form = Form(analysis.view, "view")
    about = Message(
        "Quantiles put equally many districts in each class; natural breaks follow the gaps."
    )
    form.select(Message("Class breaks"), "breaks", BREAKS, help=about)
    form.slide(Message("Classes"), "classes", range(3, 10), Style.classes)
    form.select(Message("Colours of signed values"), "palette", list(PALETTES))


def choose_words(analysis: Analysis, usual: str, with_caption: bool = True) -> None:
    """Type a title and a legend caption for the map whose usual title is `usual`."""

    def remember(field: str, typed: str) -> None:
        words = dict(analysis.view.get(field, ())) | {usual: typed.strip()}
        analysis.view[field] = tuple(pair for pair in words.items() if pair[1])

    boxes = [("titles", Message("Title"), usual)]
    if with_caption:
        boxes.append(("captions", Message("Legend caption"), Message("None")))
    for field, label, blank in boxes:
        form = Form(dict(analysis.view.get(field, ())), field, partial(remember, field))
        form.text(label, usual, placeholder=blank)
