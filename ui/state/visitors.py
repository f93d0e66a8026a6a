"""Keep each visitor's work on the server, so that a refresh loses nothing.

The browser holds a random token in a cookie. Only a token made here opens anything, and it never
appears in an address, so a shared link shares no work.
"""

import os
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from ui.state.workspace import Workspace

KEPT_MINUTES = float(os.environ.get("GWATLAS_KEEP_MINUTES", "120"))
ABSENT_BYTES = 1e6 * float(os.environ.get("GWATLAS_KEEP_MEGABYTES", "1000"))
MOST_ABSENT = 200
GRACE_SECONDS = 20  # a refresh looks like leaving, for a moment


@dataclass
class _Visit:
    work: Workspace = field(default_factory=Workspace)
    sessions: set[str] = field(default_factory=set)
    seen: float = 0.0


class Visitors:
    """The work of everyone who is here, or was lately."""

    def __init__(
        self, is_open: Callable[[str], bool], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._visits: dict[str, _Visit] = {}
        self._is_open, self._clock, self._lock = is_open, clock, threading.Lock()

    def enter(self, token: str | None, session: str) -> tuple[str, Workspace]:
        """Return the token and the work of a known visitor, or new ones."""
        with self._lock:
            if token is None or token not in self._visits:
                token = secrets.token_urlsafe(32)
            visit = self._visits.setdefault(token, _Visit())
            visit.sessions.add(session)
            visit.seen = self._clock()
            return token, visit.work

    def sweep(self) -> None:
        """Drop the work of those gone too long, then of the longest gone while memory is short."""
        with self._lock:
            now, held, absent = self._clock(), 0, 0
            for token, visit in sorted(self._visits.items(), key=lambda item: -item[1].seen):
                visit.sessions = set(filter(self._is_open, visit.sessions))
                if visit.sessions:
                    visit.seen = now
                if now - visit.seen <= GRACE_SECONDS:
                    continue
                size = visit.work.size()
                is_late = now - visit.seen > 60 * KEPT_MINUTES
                if is_late or held + size > ABSENT_BYTES or absent >= MOST_ABSENT:
                    self._visits.pop(token).work.stop()
                else:
                    held, absent = held + size, absent + 1


@st.cache_resource(show_spinner=False)
def _visitors() -> Visitors:
    visitors = Visitors(lambda session: runtime.get_instance().is_active_session(session))

    def sweep_for_ever() -> None:
        while True:
            time.sleep(GRACE_SECONDS / 2)
            visitors.sweep()

    threading.Thread(target=sweep_for_ever, daemon=True).start()
    return visitors


def _cookie() -> str:
    # Cookies ignore ports, and two dashboards on one computer must not overwrite each other's.
    return f"gwatlas_{st.get_option('server.port')}"


def workspace() -> Workspace:
    """Return this visitor's work."""
    context = get_script_run_ctx()
    token = st.session_state.get("token") or st.context.cookies.get(_cookie())
    st.session_state["token"], work = _visitors().enter(
        token, context.session_id if context else ""
    )
    return work


def remembering_script() -> str:
    """Return the script that leaves this visitor's token in her browser."""
    workspace()
    cookie = f"{_cookie()}={st.session_state['token']}; path=/; SameSite=Strict"
    secure = '(location.protocol === "https:" ? "; Secure" : "")'
    return f'<script>document.cookie = "{cookie}" + {secure};</script>'
