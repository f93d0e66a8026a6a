"""Hand a file to the browser, made only when it is asked for."""

import mimetypes
import threading
from collections.abc import Callable
from typing import Any

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import add_script_run_ctx, get_script_run_ctx


def download(label: str, name: str, build: Callable[[], bytes | str], **more: Any) -> None:
    """Offer a file, and once it is made, keep it until this visitor's page is redrawn.

    To Streamlit a file made on a click is nobody's, and is deleted after two runs of anyone's
    script. A progress bar runs one every 0.4 s, which is sooner than a slow line fetches the file.
    """
    context = get_script_run_ctx()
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
    st.download_button(label, build_and_keep, name, mime, on_click="ignore", icon=icon, **more)
