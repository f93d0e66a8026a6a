import os

import pytest

from tests.dashboard.driver import Visitor, chromium_path, serve


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("server") / "log.txt") as address:
        yield address


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import Error, sync_playwright

    with sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch(executable_path=chromium_path())
        except Error:
            if os.environ.get("CI"):
                raise
            pytest.skip("no Chromium found: install it, or run `playwright install chromium`")
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser, server):
    """Opens the dashboard as a new visitor each time it is called."""
    visitors = []

    def open_dashboard(page=""):
        visitors.append(Visitor(browser, server, page))
        return visitors[-1]

    yield open_dashboard
    for visitor in visitors:
        visitor.leave()


@pytest.fixture
def visitor(visit):
    return visit()
