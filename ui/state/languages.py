"""Each visitor's language: the one that she chose, or else her browser's."""

import re

import streamlit as st

from engine.base.language import SOURCE, languages
from ui.state.shelf import DAY

COOKIE = "gwatlas_language"
CHOSEN = "chosen language"


def preferred(header: str) -> str:
    """Return the first language of an Accept-Language header that we speak."""
    known = {code.lower().replace("_", "-"): code for code in languages()}
    for tag in re.findall(r"(?:^|,)\s*([a-z0-9-]+)", header.lower()):
        if code := known.get(tag) or known.get(tag.split("-")[0]):
            return code
    return SOURCE


def visitor_language() -> str:
    """Return the code of this visitor's language."""
    chosen = st.session_state.get(CHOSEN) or st.context.cookies.get(COOKIE)
    if chosen in languages():
        return str(chosen)
    return preferred(st.context.headers.get("Accept-Language", ""))


def language_script() -> str:
    """Return the script that tells the browser the page's language, and keeps a choice."""
    code = visitor_language()
    cookie = f'document.cookie = "{COOKIE}={code};path=/;SameSite=Strict;max-age={400 * DAY}";'
    declared = f'document.documentElement.lang = "{code.replace("_", "-")}";'
    return f"<script>{declared}{cookie * (CHOSEN in st.session_state)}</script>"
