"""The tabs of the Maps page: one map, all coefficients at once, and the table of districts."""

import math
from functools import partial

import streamlit as st

from engine.base.language import language, say
from engine.base.messages import Message, joined, sentences
from engine.export import pictures
from engine.export.pictures import ALL_TERMS
from engine.fitting.fit import Fit
from engine.present.charts.model import over_time_chart
from engine.present.maps.kinds import kinds_of
from engine.present.maps.layer import Layer
from engine.present.maps.printed import print_map
from engine.present.periods import period_of, period_sentence, title_with_period
from engine.present.tables.clusters import clusters_table
from engine.present.tables.district_list import district_list
from engine.present.tables.districts import district_equations, district_table
from engine.present.terms import local_terms
from engine.present.text import file_stem
from ui.state.analysis import Analysis
from ui.views.district_weights import weights_around
from ui.widgets import show
from ui.widgets.downloads import download, download_csv
from ui.widgets.grid import grid
from ui.widgets.map_controls import choose_words, style_of

SCREEN_DPI = 140


def one_map(
    analysis: Analysis, fit: Fit, kind: str, subject: str, layer: Layer, period: object, tiles: bool
) -> None:
    """Show the chosen map, and under it the equation of the district that was clicked."""
    shown, chosen = layer.at(period), kinds_of(fit.family)[kind]
    clicked = show.layer(fit.data, shown, "maps", tiles=tiles)
    with st.container(horizontal=True, vertical_alignment="center"):
        if clicked is None:
            show.text(Message("Click a district to see its own equation."), quiet=True)
        with st.popover(say("Title and caption")):
            choose_words(analysis, chosen.usual_title(subject))
        make = partial(print_map, fit.data, shown, labels=analysis.options.labels)
        download(Message("This map (PNG)"), f"{file_stem(shown.title)}.png", make)
    if clicked is not None:
        _district(fit, clicked, period, len(layer.periods) > 1)
        weights_around(analysis, fit, clicked, period)
    if kind in ("clusters", "group_clusters"):
        column = kind.removesuffix("s") + (f"_{subject}" if subject else "")
        show.section(
            chosen.title, chosen.help, clusters_table(fit, column), period=period_of(fit.data)
        )
    show.exhibits(analysis, fit, "global", "effects")


def _district(fit: Fit, clicked: str, period: object, over_time: bool) -> None:
    """Show the clicked district's equation and coefficients, over time too in a panel."""
    name, row = fit.data.districts["name"][clicked], (clicked, period)
    key = clicked if period is None else row
    if key not in fit.design.index:
        show.text(Message("`{name}` lacks figures, so it is left out.", name=name))
        return
    name = title_with_period(name, period_of(fit.data, period))
    show.notices([joined(": ", [name, text]) for text in district_equations(fit, key)], "good")
    if over_time:
        figures = [over_time_chart(fit, clicked, term) for term in local_terms(fit)]
        show.figure(
            Message("Over time"),
            Message("With intervals that are not adjusted."),
            figures,
            "over_time",
        )
    about = Message("The adjusted p allows for the many tests.")
    table = district_table(fit, key)
    show.section(Message("Its coefficients"), about, table, "district", period_of(fit.data, period))


def all_coefficients(analysis: Analysis, fit: Fit, kind: str, period: object) -> None:
    """Show the chosen kind of map for every term, or their effects if it is not one of a term."""
    kinds, style = kinds_of(fit.family), style_of(analysis)
    if kinds[kind].subject != "Term" or not any(kinds[kind].subjects(fit)):
        kind = "veiled"
    terms = kinds[kind].subjects(fit)
    make = partial(pictures.sheet, fit, kind, ALL_TERMS, terms, style, period)
    key = (fit.diagnostics, fit.spec, "sheet", kind, style, period, language())
    if picture := show.awaited(analysis, key, partial(make, dpi=SCREEN_DPI), Message("Drawing")):
        st.image(picture)
    title = kinds[kind].usual_title(ALL_TERMS)
    with st.container(horizontal=True):
        with st.popover(say("Title")):
            choose_words(analysis, title, with_caption=False)
        download(Message("This sheet (PNG)"), f"{file_stem(title)}.png", make)


def districts(fit: Fit, period: object) -> None:
    """List the districts in a table that sorts by any column."""
    table = district_list(fit, period)
    when = period_sentence(period_of(fit.data, period))
    show.text(sentences(when, Message("Click a heading to sort by it.")), quiet=True)
    places = {
        name: max(0, 3 - math.floor(math.log10(top)))
        for name, top in table.select_dtypes("float").abs().max().items()
        if 0 < top < math.inf
    }
    grid(table, places, height=520, placeholder="–")
    download_csv(Message("This table (CSV)"), "districts.csv", table)
