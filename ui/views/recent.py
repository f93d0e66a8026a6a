"""The other analyses, offered on the Data page."""

from functools import partial

import streamlit as st

from engine.base.language import say, translated
from engine.base.messages import Message
from ui.state.visitors import KEPT_MINUTES
from ui.state.workspace import Workspace
from ui.widgets import show
from ui.widgets.analysis_menu import Entry, attempt, closed_analyses, confirm_delete

ROWS_IN_SIGHT = 4


def saving_terms(work: Workspace) -> str:
    """Say where this visitor's work is kept, and for how long."""
    unsaved = Message(
        "Nothing is saved here. Without the project, work is lost when the server stops, or "
        "{minutes:g} minutes after you close this page.",
        minutes=KEPT_MINUTES,
    )
    return work.shelf.terms if work.shelf else unsaved


def recent_analyses(work: Workspace) -> None:
    """List this visitor's closed analyses, each with Open and Delete."""
    place = st.container()  # always there, so that the page below keeps its state
    entries, has_files = closed_analyses(work), bool(work.analysis.sources.files)
    if entries or has_files:
        with place.expander(say("Recent analyses"), expanded=not has_files):
            is_long = len(entries) > ROWS_IN_SIGHT
            with st.container(height=260 if is_long else "content", border=False):
                for entry in entries:
                    _row(work, entry)
            show.text(saving_terms(work), quiet=True)


def _row(work: Workspace, entry: Entry) -> None:
    words, when, opening, deleting = st.columns([7, 2.4, 1.3, 1.3], vertical_alignment="center")
    with words:
        show.text(entry.words)
    when.caption(translated(entry.when))
    open_it = partial(attempt, work, entry.open)
    opening.button(say("Open"), f"open:{entry.key}", on_click=open_it, width="stretch")
    with deleting:
        confirm_delete(work, entry.key, entry.delete)
