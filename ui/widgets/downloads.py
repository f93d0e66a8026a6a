"""Hand a file to the browser, made only when it is asked for."""

import mimetypes
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import add_script_run_ctx, get_script_run_ctx

from engine.base.language import in_language, say, translated
from engine.base.messages import Message
from engine.export.csv import csv_bytes
from engine.export.document import Table
from engine.export.options import PICTURES, ExportOptions
from engine.export.word import word_bytes
from engine.present.charts.printed import print_charts
from engine.present.periods import Period, table_with_period, title_with_period

WORD_CELLS = 6000  # a larger table is no use on paper, and takes long to write
LATE_CHANGE_SECONDS = 0.2  # the browser may send typed text a moment after the click
LONGEST_REDRAW_SECONDS = 10


def use_csv_marks(options: ExportOptions) -> None:
    """Give the analyst's separator and decimal mark to every CSV file that this page offers."""
    st.session_state["csv marks"] = options.separator, options.decimal


def _csv_maker(table: pd.DataFrame, period: Period | None) -> Callable[[], bytes]:
    """Return the function that writes a table as CSV, with the chosen marks and the period."""
    marks = st.session_state.get("csv marks", ())
    return lambda: csv_bytes(table_with_period(table, period), *marks)


def _wait_for_redraw(session_id: str) -> None:
    """Return once the page has been redrawn for any change that was sent along with a click."""
    time.sleep(LATE_CHANGE_SECONDS)
    deadline = time.monotonic() + LONGEST_REDRAW_SECONDS
    # Streamlit has no public way to ask whether a session's script is running.
    visit = runtime.get_instance()._session_mgr.get_active_session_info(session_id)
    while visit and visit.session._scriptrunner is not None and time.monotonic() < deadline:
        time.sleep(0.02)


def download(label: str, name: str, build: Callable[[], bytes | str], **more: Any) -> None:
    """Offer a file, which is made on the click and kept until this visitor's page is redrawn.

    A click also sends any text that was being typed, so the file is made by the `build` that the
    button has after the redraw which follows.

    To Streamlit a file made on a click is nobody's, and is deleted after two runs of anyone's
    script. A progress bar runs one every 0.4 s, which is sooner than a slow line fetches the file.
    """
    context, build = get_script_run_ctx(), in_language(build)
    assert context is not None
    mime = mimetypes.guess_type(name)[0] or "application/octet-stream"
    button = context.page_script_hash, label, more.get("key")
    latest = st.session_state.setdefault("download builders", WeakValueDictionary())
    latest[button] = build

    def build_and_keep() -> bytes:
        _wait_for_redraw(context.session_id)
        made = latest.get(button, build)()
        content = made.encode() if isinstance(made, str) else made
        # Equal content, type and name give the same address, which the visitor now owns.
        keeper = threading.Thread(
            target=runtime.get_instance().media_file_mgr.add,
            args=(content, mime, f"made:{name}", name, True),
        )
        add_script_run_ctx(keeper, context).start()
        keeper.join()
        return content

    icon = ":material/download:"
    st.download_button(
        translated(label), build_and_keep, name, mime, on_click="ignore", icon=icon, **more
    )


def download_csv(label: str, name: str, table: pd.DataFrame, period: Period | None = None) -> None:
    """Offer a table as CSV, with the analyst's marks and with any period as its last column."""
    download(label, name, _csv_maker(table, period))


def _menu(name: str, files: dict[str, tuple[str, Callable[[], bytes]]]) -> None:
    """Draw a Save menu. `files` gives the label and the maker of each file, by its ending."""
    with st.popover(say("Save"), type="tertiary", icon=":material/download:", key=f"save:{name}"):
        for ending, (label, build) in files.items():
            download(label, f"{name}.{ending}", build, key=f"{name}.{ending}", width="stretch")


def offer_table(
    name: str, title: str, note: str, table: pd.DataFrame, period: Period | None
) -> None:
    """Offer a table for Word, rounded as it is shown, and as CSV with all its digits."""
    files: dict[str, tuple[str, Callable[[], bytes]]] = {}
    if table.size <= WORD_CELLS:
        part = Table(1, title_with_period(title, period), note, table)
        files["docx"] = Message("For Word"), partial(word_bytes, [part])
    files["csv"] = Message("As CSV"), _csv_maker(table, period)
    _menu(name, files)


def offer_charts(name: str, charts: Sequence[go.Figure], period: Period | None) -> None:
    """Offer some charts as one picture, in each format."""
    make = partial(print_charts, charts, period=period)
    labels = {kind: Message("As {format}", format=kind.upper()) for kind in PICTURES}
    _menu(name, {kind: (label, partial(make, kind)) for kind, label in labels.items()})
