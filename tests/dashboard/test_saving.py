"""Who sees saved work, for how long and up to what size, on real servers."""

import os
import time

import pytest
from playwright.sync_api import expect

from tests.dashboard.driver import Visitor, serve
from tests.dashboard.test_restart import wait_until_saved
from tests.ui.studies import files_of
from ui.state.shelf import DAY

pytestmark = [pytest.mark.browser, pytest.mark.walk]


def drop(visitor, province, folder):
    for upload in files_of(province):
        (folder / upload.name).write_bytes(upload.content)
    visitor.upload(*(folder / upload.name for upload in files_of(province)))


def server_with(tmp_path, **variables):
    variables["SAVE_FOLDER"] = str(tmp_path / "saved")
    settings = {f"GWATLAS_{name}": value for name, value in variables.items()}
    return serve(tmp_path / "log.txt", environment=os.environ | settings)


def test_a_personal_server_shows_two_analyses_to_every_browser(browser, tmp_path):
    with server_with(tmp_path, SAVE="personal") as server:
        first = Visitor(browser, server)
        drop(first, "aceh", tmp_path)
        drop(first, "bali", tmp_path)
        first.press("Start a new analysis")
        first.go("Explore")
        first.press("Analysis")
        first.type("Name of this analysis", "<b>*Bali*</b> 2021")
        wait_until_saved(first, tmp_path / "saved" / "analyses", b"<b>*Bali*</b> 2021")
        first.press("Duplicate")
        expect(first.page.locator("h1")).to_have_text("Data")
        first.sees("<b>*Bali*</b> 2021 (copy)")
        wait_until_saved(first, tmp_path / "saved" / "analyses", b"(copy)")

        second = Visitor(browser, server)
        for words in ("aceh.csv", "<b>*Bali*</b> 2021 (copy)", "Your work is saved as you go, in"):
            second.sees(words)
        assert len(list((tmp_path / "saved").rglob("*.zip"))) == 3
        for visitor in (first, second):
            visitor.leave()


def test_a_shared_server_drops_old_work_and_limits_its_total_storage(browser, tmp_path):
    (shelf := tmp_path / "saved" / "visitors" / "absent").mkdir(parents=True)
    for name, days in {"old": 3.1, "recent": 2.9}.items():
        (path := shelf / f"{name}.gwatlas.zip").write_bytes(bytes(999_000))
        os.utime(path, (time.time() - days * DAY,) * 2)
    with server_with(tmp_path, SAVE="shared", SAVE_DAYS="3", SAVE_TOTAL_MEGABYTES="1") as server:
        visitor = Visitor(browser, server)
        drop(visitor, "aceh", tmp_path)
        assert [path.name for path in shelf.iterdir()] == ["recent.gwatlas.zip"]
        visitor.press("Analysis")
        visitor.press("New")
        for words in ("aceh.csv", "Not saved", "kept for 3 days"):
            visitor.sees(words)
        visitor.page.get_by_test_id("stButton").get_by_text("Open", exact=True).click()
        visitor.sees("The server's storage is full")
        visitor.leave()
