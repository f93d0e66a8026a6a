"""A visitor with no browser, who sends the server what a browser would and draws nothing."""

import re
import time
from pathlib import Path
from typing import Any

import requests
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

POLL_SECONDS = 0.4  # as a page with a progress bar does


class Reader:
    """One visitor's connection."""

    def __init__(self, server: str) -> None:
        self.server, self.web = server, requests.Session()
        self.web.trust_env = False
        self.web.get(f"{server}/_stcore/health")
        address = f"{server.replace('http', 'ws')}/_stcore/stream"
        self.socket = connect(address, max_size=None, proxy=None, ping_interval=None)
        self.session, self.cookie = "", dict[str, str]()
        self.widgets: dict[str, str] = {}  # ids by label
        self.progress: list[str] = []
        self.fragments: list[str] = []

    def _receive(self) -> Any:
        """Read one message, note its widgets, progress and cookie, and return it."""
        message = ForwardMsg.FromString(self.socket.recv(decode=False))
        element = message.delta.new_element
        assert not element.HasField("exception"), element.exception.message
        self.session = message.new_session.initialize.session_id or self.session
        if (kind := element.WhichOneof("type")) == "progress":
            self.progress.append(element.progress.text)
        elif kind in ("button", "selectbox", "multiselect", "file_uploader"):
            self.widgets[getattr(element, kind).label] = getattr(element, kind).id
        elif match := re.search(r'document.cookie = "(.+?)=(.+?);', element.html.body):
            self.cookie = {"name": match[1], "value": match[2], "url": self.server}
        if message.HasField("auto_rerun") and message.auto_rerun.fragment_id not in self.fragments:
            self.fragments.append(message.auto_rerun.fragment_id)
        return message

    def run(self, page: str, widget: str = "", fragment: str = "", **value: Any) -> None:
        """Run a page or a fragment of it to its end, perhaps with a new value for one widget."""
        request, is_whole = BackMsg(), not fragment
        request.rerun_script.page_name, request.rerun_script.fragment_id = page, fragment
        if widget:
            request.rerun_script.widget_states.widgets.add(id=self.widgets[widget], **value)
        self.socket.send(request.SerializeToString())
        while True:
            if is_whole:
                self.progress, self.fragments = [], []
            while not (message := self._receive()).HasField("script_finished"):
                pass
            if not (is_whole := message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN):
                return

    def upload(self, path: Path) -> None:
        """Upload a file on the Data page."""
        self.run("data")
        asking = {"request_id": "1", "file_names": [path.name], "session_id": self.session}
        self.socket.send(BackMsg(file_urls_request=asking).SerializeToString())  # type: ignore[arg-type]
        while not (message := self._receive()).HasField("file_urls_response"):
            pass
        [urls], content = message.file_urls_response.file_urls, path.read_bytes()
        token = {"X-Xsrftoken": self.web.cookies["_streamlit_xsrf"]}
        files = {"file": (path.name, content)}
        self.web.put(self.server + urls.upload_url, files=files, headers=token).raise_for_status()
        info = {"name": path.name, "size": len(content), "file_id": urls.file_id, "file_urls": urls}
        state: Any = {"uploaded_file_info": [info]}
        self.run("data", "Boundaries and tables", file_uploader_state_value=state)

    def open(self, page: str, press: str = "") -> tuple[float, float]:
        """Return the seconds until a page is drawn, and until its last progress bar has gone."""
        began = time.perf_counter()
        self.run(page, press, trigger_value=True)
        drawn = time.perf_counter() - began
        while self.fragments:
            time.sleep(POLL_SECONDS)
            for fragment in list(self.fragments):
                if fragment in self.fragments:
                    self.run(page, fragment=fragment)
        return drawn, time.perf_counter() - began
