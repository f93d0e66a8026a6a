"""The order in which a slow line delivers things must not change the analyst's choices."""

import re
import time

import pytest
from playwright.sync_api import expect

from tests.dashboard.driver import PATIENCE

pytestmark = [pytest.mark.browser, pytest.mark.walk]

WIDGET_CODE = re.compile(r"/static/js/(Multiselect|Selectbox|NumberInput|Checkbox)\.")
SOON = 20_000  # milliseconds
LIMIT = "Local ridge above a condition number of"


def click(visitor, label):
    visitor.page.get_by_role("button", name=label).first.click()


def box(visitor, label):
    return visitor.widget(label).locator("input")


def test_choices_are_shown_when_the_page_is_redrawn_before_its_widgets_load(visitor):
    visitor.press("Georgia")
    visitor.go("Model")
    visitor.choose("Kernel", "Gaussian")
    visitor.choose("Bandwidth", "Type it in")
    visitor.type("Bandwidth in neighbours", 61)
    visitor.unfold("More settings")
    visitor.type(LIMIT, 45)

    held = []
    visitor.page.route(WIDGET_CODE, lambda route: held.append(route))
    visitor.refresh()
    visitor.press("Fit")
    visitor.finish()
    assert held
    for route in held:
        route.continue_()
    visitor.page.unroute(WIDGET_CODE)

    expect(visitor.widget("Predictors")).to_contain_text("PctEld", timeout=SOON)
    expect(box(visitor, "Kernel")).to_have_value("Gaussian", timeout=SOON)
    expect(box(visitor, "Bandwidth in neighbours")).to_have_value("61", timeout=SOON)
    visitor.unfold("More settings")
    expect(box(visitor, LIMIT)).to_have_value("45", timeout=SOON)
    visitor.type(LIMIT, "")  # a box that may be empty can still be emptied
    visitor.refresh()
    visitor.unfold("More settings")
    expect(box(visitor, LIMIT)).to_have_value("", timeout=SOON)


def test_a_click_before_the_answer_arrives_does_not_undo_the_last_one(visitor):
    held, is_holding = [], []

    def connect(socket):
        def pass_on(message):
            (held.append if is_holding else socket.send)(message)

        socket.connect_to_server().on_message(pass_on)
        connect.socket = socket

    visitor.press("Georgia")
    visitor.go("Model")
    visitor.page.route_web_socket(re.compile("/_stcore/stream"), connect)
    visitor.refresh()
    expect(visitor.widget("Predictors")).not_to_contain_text("PctRural")

    is_holding.append(True)
    click(visitor, "other columns")
    deadline = time.monotonic() + PATIENCE / 1000
    while not any(b"Find the best model" in message for message in held):
        assert time.monotonic() < deadline, "the server never redrew the form"
        visitor.page.wait_for_timeout(100)
    click(visitor, "Fit")  # the browser still shows, and sends, the four old predictors
    visitor.page.wait_for_timeout(500)
    is_holding.clear()
    for message in held:
        connect.socket.send(message)
    visitor.finish()

    for _ in ("as the browser has it", "as the server has it"):
        expect(visitor.widget("Predictors")).to_contain_text("PctRural", timeout=SOON)
        visitor.refresh()
