"""Hand a file to the browser, made only when it is asked for."""

import mimetypes
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import add_script_run_ctx, get_script_run_ctx

from engine.base.language import in_language, say, translated
from engine.base.messages import Message
from engine.export.csv import csv_bytes
from engine.export.document import Table
from engine.export.options import PICTURES
from engine.export.word import word_bytes
from engine.present.charts.printed import print_charts

WORD_CELLS = 6000  # a larger table is no use on paper, and takes long to write


def download(label: str, name: str, build: Callable[[], bytes | str], **more: Any) -> None:
    """Offer a file, and once it is made, keep it until this visitor's page is redrawn.

    To Streamlit a file made on a click is nobody's, and is deleted after two runs of anyone's
    script. A progress bar runs one every 0.4 s, which is sooner than a slow line fetches the file.
    """
    context, build = get_script_run_ctx(), in_language(build)
    mime = mimetypes.guess_type(name)[0] or "application/octet-stream"

    def build_and_keep() -> bytes:
        made = build()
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


def _menu(name: str, files: dict[str, tuple[str, Callable[[], bytes]]]) -> None:
    with st.popover(say("Save"), type="tertiary", icon=":material/download:", key=f"save:{name}"):
        for ending, (label, build) in files.items():
            download(label, f"{name}.{ending}", build, key=f"{name}.{ending}", width="stretch")


def offer_table(name: str, title: str, note: str, table: pd.DataFrame) -> None:
    """Offer a table for Word, rounded as it is shown, and as CSV with all its digits."""
    word = {"docx": (Message("For Word"), partial(word_bytes, [Table(1, title, note, table)]))}
    plain = {"csv": (Message("As CSV"), partial(csv_bytes, table))}
    _menu(name, {**word, **plain} if table.size <= WORD_CELLS else {**plain})


def offer_charts(name: str, charts: Sequence[go.Figure]) -> None:
    """Offer some charts as one picture, in each format."""
    labels = {kind: Message("As {format}", format=kind.upper()) for kind in PICTURES}
    _menu(name, {k: (label, partial(print_charts, charts, k)) for k, label in labels.items()})
