"""A box for files that hands them over at once, and keeps no copy."""

from collections.abc import Callable

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from engine.base.language import translated
from engine.data.files.uploads import Upload


def drop_box(label: str, about: str, take: Callable[[list[Upload]], None]) -> None:
    """Draw an empty box, which passes dropped files to `take` and is then empty again."""
    key = f"upload:{st.session_state.get('uploads', 0)}"

    def hand_over() -> None:
        files, context = st.session_state.pop(key), get_script_run_ctx()
        st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1
        uploads = [Upload(file.name, file.getvalue()) for file in files]
        # Streamlit would hold them until the browser leaves, even once their analysis is deleted.
        for file in files if context else ():
            context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)  # type: ignore[union-attr]
        take(uploads)

    st.file_uploader(
        translated(label),
        accept_multiple_files=True,
        key=key,
        on_change=hand_over,
        help=translated(about),
    )
