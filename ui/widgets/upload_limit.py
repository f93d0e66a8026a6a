"""The words in an upload box that say how large a file may be."""

import streamlit as st

from engine.base.language import say
from engine.data.files.limits import MEGABYTE, UPLOAD_BYTES


def upload_limit_css() -> str:
    """Return the rule that states our limits, where Streamlit would state only a project's."""
    words = say(
        "Up to {file:,} MB per file, or {project:,} MB for a saved project",
        file=UPLOAD_BYTES // MEGABYTE,
        project=st.get_option("server.maxUploadSize"),
    )
    escaped = "".join(f"\\{ord(letter):06x}" for letter in words)
    return f':root {{ --upload-limit: "{escaped}"; }}'
