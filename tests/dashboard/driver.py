"""Start the dashboard on this computer, and use it as an analyst would."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
from playwright.sync_api import TimeoutError as Timeout
from playwright.sync_api import expect

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 90_000  # milliseconds
WORK_PATIENCE = 240_000  # a first fit compiles its kernels
expect.set_options(timeout=PATIENCE)


def chromium_path():
    return next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def serve(log, command=(sys.executable, "-m", "gwatlas"), folder=ROOT, environment=None, port=None):
    port = port or free_port()
    flags = ["--server.port", str(port), "--server.headless", "true"]
    # Whoever starts a server here, its work is not saved in the user's data folder.
    environment = {"GWATLAS_SAVE_FOLDER": str(log.parent / "saved"), **(environment or os.environ)}
    with log.open("w") as output:
        process = subprocess.Popen(
            [*command, *flags], cwd=folder, env=environment, stdout=output, stderr=output
        )
    serve.process = process
    try:
        for _ in range(1200):
            assert process.poll() is None, log.read_text()
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.05)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


class Visitor:
    """One browser with its own cookies. Requests to anything but the server are blocked."""

    def __init__(self, browser, server, page="", height=900, cookies=(), locale="en-US"):
        self.server = server
        self.faults = []
        viewport = {"width": 1366, "height": height}
        self.context = browser.new_context(viewport=viewport, locale=locale)
        self.context.add_cookies(list(cookies))
        self.context.set_default_timeout(PATIENCE)
        self.context.route(re.compile(f"^(?!{re.escape(server)}/)https?:"), self._block)
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("dialog", lambda dialog: (self.faults.append("alert"), dialog.dismiss()))
        self.page.goto(f"{server}/{page}")
        expect(self.page.locator("h1")).to_be_visible()
        self.settle()

    def _block(self, route):
        self.faults.append(f"outside request: {route.request.url}")
        route.abort()

    def leave(self):
        self.context.close()
        assert not self.faults

    def settle(self):
        """Wait until the page has finished drawing, and check that it shows no traceback."""
        app = self.page.get_by_test_id("stApp")
        for _ in range(2):
            self.page.wait_for_timeout(150)
            expect(app).to_have_attribute("data-test-script-state", "notRunning")
        assert self.page.get_by_test_id("stException").all_inner_texts() == []

    def finish(self):
        """Wait for background work too."""
        for _ in range(2):
            self.settle()
            expect(self.page.get_by_test_id("stProgress")).to_have_count(0, timeout=WORK_PATIENCE)
        self.settle()

    def go(self, title):
        self.page.get_by_test_id("stTopNavLink").filter(has_text=title, visible=True).first.click()
        expect(self.page.locator("h1")).to_have_text(title)
        self.settle()

    def sees(self, text):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).filter(visible=True).first.click()
        self.settle()

    def unfold(self, label):
        self.page.locator("summary").filter(has_text=label).first.click()
        self.page.wait_for_timeout(500)

    def tab(self, label):
        self.page.get_by_role("tab", name=label).click()
        self.finish()

    def tick(self, label):
        self.page.locator("label").filter(has_text=label, visible=True).first.click()
        self.settle()

    def upload(self, *paths):
        box = self.page.locator("input[type=file]").first.element_handle()
        box.set_input_files([str(path) for path in paths])
        self.page.wait_for_function("box => !box.isConnected", arg=box)  # an empty one follows
        self.settle()

    def widget(self, label):
        own = self.page.get_by_test_id("stWidgetLabel").get_by_text(label, exact=True)
        return self.page.get_by_test_id("stElementContainer").filter(has=own, visible=True).first

    def choose(self, label, *options):
        for option in options:
            box = self.widget(label).locator("input")
            offered = self.page.get_by_role("option", name=option, exact=True)
            for _ in range(5):  # on a busy server, a late redraw can close the list
                box.click()
                box.fill(option)
                with contextlib.suppress(Timeout):
                    offered.wait_for(timeout=10_000)
                    break
            offered.click()
            self.page.keyboard.press("Escape")
            self.page.locator("h1").click()
            self.settle()

    def type(self, label, text):
        box = self.widget(label).locator("input")
        box.fill(str(text))
        box.press("Enter")
        self.settle()

    def fit(self, response=None, predictors=()):
        self.go("Model")
        if response:
            self.choose("Response", response)
        self.choose("Predictors", *predictors)
        self.press("Fit")
        self.finish()

    def map(self, position=0):
        return self.page.frame_locator("iframe[title*=folium]").nth(position)

    def districts(self, position=0):
        return self.map(position).locator("path.district")

    def fills(self):
        return self.districts().evaluate_all("paths => paths.map(p => p.getAttribute('fill'))")

    def map_shows(self, title, position=0):
        expect(self.map(position).locator(".atlas-heading h2")).to_contain_text(title)

    def refresh(self):
        self.page.reload()
        expect(self.page.locator("h1")).to_be_visible()
        self.settle()

    def table(self, heading):
        """Return the first table that has this column heading, as text."""
        tables = self.page.locator(".atlas-table table").filter(visible=True)
        own = tables.filter(has=self.page.locator("th").get_by_text(heading, exact=True)).first
        expect(own).to_be_visible()
        rows = own.evaluate("t => [...t.rows].map(r => [...r.cells].map(c => c.innerText))")
        return pd.DataFrame(rows[1:], columns=rows[0])

    def make(self, what, folder):
        self.press(f"Make the {what}")
        self.finish()
        return self.download(f"Download the {what}", folder)

    def download(self, label, folder):
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=label).filter(visible=True).first.click()
        path = folder / started.value.suggested_filename
        started.value.save_as(path)
        return path
