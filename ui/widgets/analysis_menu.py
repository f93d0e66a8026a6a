"""The open analysis's name and menu, which stand on every page, and the list of the others."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import NamedTuple

import streamlit as st

from engine.base.language import say, translated, written_date
from engine.base.messages import Caution, InputError, Message, joined
from ui.state.analysis import Analysis, tidy_name
from ui.state.workspace import Workspace
from ui.widgets import show
from ui.widgets.form import Form

MOST_IN_MENU = 6
TO_DATA = "go to data"  # set in the session when an action leaves the present page with no meaning


class Entry(NamedTuple):
    """A closed analysis, as it is listed."""

    key: str
    words: str
    when: str
    open: Callable[[], None]
    delete: Callable[[], None]


def closed_analyses(work: Workspace) -> list[Entry]:
    """Return the analyses that can be opened: the unsaved ones, and then the newest first."""
    entries = [
        Entry(
            f"unsaved {id(one)}",
            _words(one.name, [upload.name for upload in one.sources.tables]),
            say("Not saved"),
            partial(work.switch_to, one),
            partial(work.delete, one),
        )
        for one in work.unsaved
    ]
    held = [analysis.saved.path for analysis in [work.analysis, *work.unsaved]]
    return entries + [
        Entry(
            saved.path.name,
            _words(saved.name, saved.files, saved.model),
            written_date(datetime.fromtimestamp(saved.time).astimezone()),
            partial(work.reopen, saved.path),
            partial(work.delete, saved.path),
        )
        for saved in (work.shelf.analyses() if work.shelf else [])
        if saved.path not in held
    ]


def _words(name: str, files: list[str], model: str = "") -> str:
    details = Message("{files:names 3} {model}", files=files, model=model)
    return joined(": ", [name, details]) if name else details


def attempt(work: Workspace, action: Callable[[], None]) -> None:
    """Take an action on the analyses, and lead to the Data page, which says how it ended."""
    try:
        action()
    except InputError as error:
        work.analysis.news.append(Caution(error.message))
    st.session_state[TO_DATA] = True
    st.session_state["menus"] = st.session_state.get("menus", 0) + 1  # a new menu is a closed one


def confirm_delete(work: Workspace, key: str, delete: Callable[[], None]) -> None:
    """Offer a Delete button that asks once more."""
    with st.popover(say("Delete"), width="stretch", key=f"ask:{key}"):
        st.caption(
            say("Its files and models will be gone from here. Your originals are not touched.")
        )
        again = partial(attempt, work, delete)
        st.button(say("Delete for good"), f"delete:{key}", on_click=again, type="primary")


def _rename(analysis: Analysis, typed: str) -> None:
    analysis.given_name = tidy_name(typed)


def analysis_menu(work: Workspace) -> None:
    """Show the open analysis's name, with Rename, New, Duplicate, Delete and Open."""
    analysis = work.analysis
    if not analysis.sources.files:
        return
    with st.container(key="analysis-name", width="content"):
        show.text(analysis.name)
    key = f"menu:{st.session_state.get('menus', 0)}"
    with (menu := st.popover(say("Analysis"), key=key, on_change="rerun")):
        if not menu.open:  # listing the others reads the disk
            return
        naming = Form({"name": translated(analysis.name)}, "analysis", partial(_rename, analysis))
        naming.text(Message("Name of this analysis"), "name")
        with st.container(horizontal=True, width=380):
            st.button(say("New"), on_click=attempt, args=(work, work.new))
            st.button(say("Duplicate"), on_click=attempt, args=(work, work.duplicate))
            confirm_delete(work, key, partial(work.delete, analysis))
        for entry in closed_analyses(work)[:MOST_IN_MENU]:
            words, button = st.columns([2, 1], vertical_alignment="center")
            with words:
                show.text(entry.words, quiet=True)
            opening = partial(attempt, work, entry.open)
            button.button(say("Open"), f"menu:open:{entry.key}", on_click=opening, width="stretch")
