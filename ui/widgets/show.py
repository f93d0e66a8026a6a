"""Put results on the page. Users' text passes through here, and never through Markdown."""

import re
import string
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import Any, TypeVar

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from engine.base.language import language, say, speaking, translated
from engine.base.messages import Caution, InputError, joined
from engine.base.wording import naming_controls
from engine.core.records import Exhibit, Verdict
from engine.data.dataset import Dataset
from engine.fitting.fit import Fit
from engine.present.exhibits import built, exhibits_of
from engine.present.maps.layer import Layer
from engine.present.periods import Period, period_of
from engine.present.text import file_stem, message_html, notice_html, table_html, verdict_html
from ui.state.analysis import Analysis
from ui.state.jobs import Job
from ui.state.languages import visitor_language
from ui.widgets.controls import CONTROLS
from ui.widgets.downloads import offer_charts, offer_table
from ui.widgets.grid import grid

Result = TypeVar("Result")
SHORT_TABLE = 40  # longer ones scroll and sort


@naming_controls(CONTROLS)
def text(message: str, quiet: bool = False) -> None:
    """Show a sentence, with names in backticks set as code."""
    look = "atlas-text quiet" if quiet else "atlas-text"
    st.html(f'<p class="{look}">{message_html(message)}</p>')


@naming_controls(CONTROLS)
def points(messages: Iterable[str]) -> None:
    """Show sentences as a bulleted list."""
    items = "".join(f"<li>{message_html(message)}</li>" for message in messages)
    st.html(f'<ul class="atlas-text">{items}</ul>')


@naming_controls(CONTROLS)
def notices(messages: Iterable[str], kind: str = "") -> None:
    """Show notices, cautions first."""
    ordered = sorted(messages, key=lambda message: not isinstance(message, Caution))
    if ordered:
        st.html("".join(notice_html(message, kind) for message in ordered))


@naming_controls(CONTROLS)
def verdict(judgement: Verdict) -> None:
    """Show a verdict with its reasons."""
    st.html(verdict_html(judgement))


def error(message: str | InputError) -> None:
    """Show why something could not be done."""
    notices([message.message if isinstance(message, InputError) else message], "error")


@naming_controls(CONTROLS)
def table(frame: pd.DataFrame) -> None:
    """Show a table, rounded for reading."""
    if len(frame) <= SHORT_TABLE:
        st.html(table_html(frame))
    else:
        grid(frame, hide_index=frame.index.names == [None], placeholder="–")


def _heading(title: str, about: str, period: Period | None, offer: Callable[[], None]) -> None:
    """Show a heading with its help and its Save menu, followed by any period."""
    if period is not None:  # it is the user's text, so each mark of Markdown is escaped
        escaped = re.sub(f"([{re.escape(string.punctuation)}])", r"\\\1", str(period.value))
        title = joined(", ", [title, escaped])
    with st.container(horizontal=True, vertical_alignment="bottom", gap=None):
        st.subheader(translated(title), help=translated(about))
        offer()


def section(
    title: str, about: str, frame: pd.DataFrame, name: str = "", period: Period | None = None
) -> None:
    """Show a table under a heading of ours, if it has any rows. `name` is that of its files."""
    if len(frame):
        offer = partial(offer_table, name or file_stem(title), title, about, frame, period)
        _heading(title, about, period, offer)
        table(frame)


def chart(figure: go.Figure, key: str | None = None) -> None:
    """Show a chart."""
    st.plotly_chart(figure, key=key, config={"displayModeBar": False})


def charts(figures: Sequence[go.Figure], key: str, across: int = 3) -> None:
    """Show charts in rows."""
    for start in range(0, len(figures), across):
        for position, place in enumerate(st.columns(across)[: len(figures) - start], start):
            with place:
                chart(figures[position], f"{key}:{position}")


def figure(
    title: str,
    about: str,
    figures: Sequence[go.Figure],
    name: str,
    across: int = 3,
    period: Period | None = None,
) -> None:
    """Show charts under a heading of ours, if there are any. They are saved as one picture."""
    if figures:
        _heading(title, about, period, partial(offer_charts, name, figures, period))
        charts(figures, name, min(across, len(figures)) if across > 2 else across)


def exhibit(analysis: Analysis, fit: Fit, exhibit: Exhibit, across: int = 3) -> None:
    """Show a table or chart as soon as it is ready."""
    with st.container():
        key = (fit.diagnostics, fit.spec, exhibit.id, language())
        content = awaited(analysis, key, partial(built, fit, exhibit), exhibit.title)
        if isinstance(content, pd.DataFrame):
            section(exhibit.title, exhibit.about, content, exhibit.id, period_of(fit.data))
        elif content:
            figure(exhibit.title, exhibit.about, content, exhibit.id, across, period_of(fit.data))


def exhibits(analysis: Analysis, fit: Fit, *sections: str, across: int = 3) -> None:
    """Show the tables and charts of some sections."""
    for one in exhibits_of(fit, *sections):
        exhibit(analysis, fit, one, across)


def tabs(views: dict[Any, Callable[[], None]], key: str) -> None:
    """Draw only the open tab: that is quicker, and a hidden map cannot find its size."""
    names = [translated(title) for title in views]
    # Streamlit knows the open tab by its label, which another language changes.
    meanings = st.session_state.get(f"{key}:meanings", {})
    if (title := meanings.get(st.session_state.get(key))) in views and translated(
        title
    ) not in meanings:
        st.session_state[key] = translated(title)
    st.session_state[f"{key}:meanings"] = dict(zip(names, views, strict=True))
    for tab, view in zip(st.tabs(names, key=key, on_change="rerun"), views.values(), strict=True):
        if tab.open:
            with tab:
                view()


def awaited(
    analysis: Analysis, key: Hashable, function: Callable[[], Result], label: str
) -> Result | None:
    """Return the result of background work, or show its progress or why it ended."""
    job = analysis.job(key, function, label)
    if not job.finished:
        progress(job)
    elif job.error:
        error(job.error)
    elif job.cancelled:
        st.button(
            say("Cancelled. Start again: {work}", work=label),
            f"again:{id(job)}",
            on_click=analysis.forget,
            args=(key,),
        )
    else:
        return job.result
    return None


def layer(
    data: Dataset, layer: Layer, key: str, height: int = 560, tiles: bool = False
) -> str | None:
    """Draw a map, and return the id of the district last clicked on it."""
    from streamlit_folium import st_folium

    from engine.present.maps.web import live_map

    base, colours = live_map(data, layer.at(layer.periods[-1]) if layer.periods else layer, tiles)
    state = st_folium(
        base,
        key=f"{key}:{data.map_fingerprint}",
        feature_group_to_add=colours,
        returned_objects=["last_active_drawing"],
        height=height,
        use_container_width=True,
        render=False,
    )
    clicked = (state or {}).get("last_active_drawing")
    return None if clicked is None else data.districts.index[clicked["id"]]


@st.fragment(run_every=0.4)
def progress(job: Job) -> None:
    """Show a running job with its Cancel button, and redraw the page when it ends."""
    if job.finished:
        st.rerun()
    with speaking(visitor_language()):  # a fragment is run again by itself
        notices(job.progress.notices)
        bar, button = st.columns([6, 1], vertical_alignment="bottom")
        bar.progress(job.progress.fraction, translated(job.progress.text))
        button.button(say("Cancel"), key=f"cancel:{id(job)}", on_click=job.cancel, width="stretch")
