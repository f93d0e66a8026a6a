"""The saved analyses, offered on the start page."""

from datetime import datetime

import streamlit as st

from engine.base.language import say, translated, written_date
from engine.base.messages import InputError, Message
from ui.state.analysis import Analysis
from ui.state.shelf import Saved
from ui.widgets import show

ROWS_IN_SIGHT = 4


def recent_analyses(analysis: Analysis) -> None:
    """List this visitor's saved analyses, each with Open and Delete."""
    place = st.container()  # always there, so that the page below keeps its state
    if message := st.session_state.pop("recent error", None):
        with place:
            show.error(message)
    analyses = analysis.shelf.analyses() if analysis.shelf else []
    if analysis.shelf and (analyses or analysis.has_files):
        with place.expander(say("Recent analyses"), expanded=not analysis.has_files):
            is_long = len(analyses) > ROWS_IN_SIGHT
            with st.container(height=260 if is_long else "content", border=False):
                for saved in analyses:
                    _row(analysis, saved)
            show.text(analysis.shelf.terms, quiet=True)


def _row(analysis: Analysis, saved: Saved) -> None:
    is_open = saved.path == analysis.saved_as
    key = "open now" if is_open else saved.path.name

    def act(is_delete: bool) -> None:
        try:
            if not is_delete:
                analysis.reopen(saved.path)
            else:  # the open one may have been saved again since it was listed
                analysis.delete(None if is_open else saved.path)
        except InputError as error:
            st.session_state["recent error"] = error.message

    words, when, opening, deleting = st.columns([7, 2.4, 1.3, 1.3], vertical_alignment="center")
    with words:
        show.text(Message("{files:names 3} {model}", files=saved.files, model=saved.model))
    when.caption(written_date(datetime.fromtimestamp(saved.time).astimezone()))
    label = Message("In use") if is_open else Message("Open")
    opening.button(
        translated(label),
        f"open:{key}",
        on_click=act,
        args=(False,),
        disabled=is_open,
        width="stretch",
    )
    with deleting.popover(say("Delete"), width="stretch", key=f"ask:{key}"):
        st.caption(
            say("Its files and models will be gone from here. Your originals are not touched.")
        )
        st.button(
            say("Delete for good"), f"delete:{key}", on_click=act, args=(True,), type="primary"
        )
