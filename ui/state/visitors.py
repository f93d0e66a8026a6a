"""Keep each visitor's work on the server, so that neither a refresh nor a restart loses it.

The browser holds a random token in a cookie. Only a token made here opens anything, and it never
appears in an address, so a shared link shares no work.
"""

import atexit
import logging
import math
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from ui.state.shelf import DAY, setting, shelf_of, sweep_shelves
from ui.state.workspace import Workspace

KEPT_MINUTES = setting("GWATLAS_KEEP_MINUTES", 120)
ABSENT_BYTES = 1e6 * setting("GWATLAS_KEEP_MEGABYTES", 1000)
MOST_ABSENT = 200
GRACE_SECONDS = 20  # a refresh looks like leaving, for a moment
SAVE_SECONDS = 0.5
LOOPBACK = ("127.0.0.1", "localhost", "::1")


@dataclass
class _Visit:
    work: Workspace
    sessions: set[str] = field(default_factory=set)
    seen: float = 0.0


def _has_saved(token: str) -> bool:
    """Say whether an earlier run of the server made this token."""
    shelf = shelf_of(token)
    return shelf is not None and shelf.days < math.inf and bool(shelf.files())


class Visitors:
    """The work of everyone who is here, or was lately."""

    def __init__(
        self, is_open: Callable[[str], bool], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._visits: dict[str, _Visit] = {}
        self._is_open, self._clock, self._lock = is_open, clock, threading.Lock()

    def enter(
        self, token: str | None, session: str, is_owner: bool = False
    ) -> tuple[str, Workspace]:
        """Return the token and the work of a known visitor, or new ones."""
        with self._lock:
            if not isinstance(token, str) or not (token in self._visits or _has_saved(token)):
                token = secrets.token_urlsafe(32)
            if token not in self._visits:
                self._visits[token] = _Visit(Workspace(shelf=shelf_of(token, is_owner)))
            visit = self._visits[token]
            visit.sessions.add(session)
            visit.seen = self._clock()
            return token, visit.work

    def save(self) -> None:
        """Save everyone's changes. One visitor's trouble must not stop the saving of the rest."""
        for visit in list(self._visits.values()):
            try:
                visit.work.save()
            except Exception:  # such as a page changing the work just as it is read
                logging.getLogger("gwatlas").exception("A save failed, and will be tried again")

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
                    self._visits.pop(token).work.analysis.stop()
                else:
                    held, absent = held + size, absent + 1


@st.cache_resource(show_spinner=False)
def _visitors() -> Visitors:
    visitors = Visitors(lambda session: runtime.get_instance().is_active_session(session))

    def repeat(chore: Callable[[], None], seconds: float) -> None:
        while True:
            chore()
            time.sleep(seconds)

    chores = {visitors.save: SAVE_SECONDS, visitors.sweep: GRACE_SECONDS / 2, sweep_shelves: 3600}
    for chore in chores.items():
        threading.Thread(target=repeat, args=chore, daemon=True).start()
    atexit.register(visitors.save)
    return visitors


def _is_owner() -> bool:
    """Say whether the server opened this browser itself, with no proxy or tunnel between."""
    headers = st.context.headers
    return (
        not st.get_option("server.headless")
        and st.get_option("server.address") in LOOPBACK
        and urlsplit(headers.get("Origin", "")).hostname in LOOPBACK
        and not any("forwarded" in name.lower() for name in headers)
    )


def _cookie() -> str:
    # Cookies ignore ports, and two dashboards on one computer must not overwrite each other's.
    return f"gwatlas_{st.get_option('server.port')}"


def workspace() -> Workspace:
    """Return this visitor's work."""
    context = get_script_run_ctx()
    token = st.session_state.get("token") or st.context.cookies.get(_cookie())
    st.session_state["token"], work = _visitors().enter(
        token, context.session_id if context else "", _is_owner()
    )
    return work


def remembering_script() -> str:
    """Return the script that leaves this visitor's token in her browser."""
    work = workspace()
    lasting = f";max-age={400 * DAY}" if work.shelf else ""  # the most that browsers allow
    cookie = f"{_cookie()}={st.session_state['token']};path=/;SameSite=Strict{lasting}"
    secure = '(location.protocol === "https:" ? "; Secure" : "")'
    # A changed script runs again, so of two new tabs the one with saved work keeps the cookie.
    change = ";" if work.analysis.saved.path else ""
    return f'<script>document.cookie = "{cookie}" + {secure};{change}</script>'
