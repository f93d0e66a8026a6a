"""Ask about the data in plain words, and offer only the models that suit the answers."""

import streamlit as st

from engine.base.messages import Message
from engine.core.family import Family
from engine.core.responses import BINARY, CONTINUOUS, COUNT
from engine.families.registry import FAMILIES
from ui.widgets.form import Form

KINDS = {
    CONTINUOUS: Message("A measurement"),
    COUNT: Message("A count"),
    BINARY: Message("Yes or no"),
}
PERIODS = {False: Message("One period"), True: Message("Several periods")}


def _offered(periods: list) -> list[Family]:
    return [family for family in FAMILIES.values() if periods or not family.needs_panel]


def current_family(form: Form, periods: list) -> Family:
    """Return the family in the form, or the usual one if these data cannot take it."""
    offered = _offered(periods)
    return next((one for one in offered if one.name == form.values.get("family")), offered[0])


def choose_family(form: Form, periods: list) -> None:
    """Draw the questions and the list. The answers are read from the family, so they agree."""
    family, asks_periods = current_family(form, periods), len(periods) > 1

    def suited(kind: str, in_time: bool) -> list[Family]:
        of_kind = [one for one in _offered(periods) if one.response_kind == kind]
        return [one for one in of_kind if one.in_time == in_time or not asks_periods] or of_kind

    def answer(kind: str = family.response_kind, in_time: bool = family.in_time) -> None:
        form.values["family"] = suited(kind, in_time)[0].name

    answers = {"kind": family.response_kind, "in time": family.in_time}
    places = st.columns(1 + asks_periods)
    with places[0]:
        about = Message(
            "A rate, a share or an income is a measurement. Numbers of cases or deaths are counts."
        )
        question = Form(answers, form.name, answer)
        question.select(Message("The response is"), "kind", KINDS, help=about)
    if asks_periods:
        in_time = {one.in_time for one in suited(family.response_kind, True)} | {False}
        with places[1]:
            Form(answers, form.name, lambda flag: answer(in_time=flag)).select(
                Message("Fit to"),
                "in time",
                {flag: words for flag, words in PERIODS.items() if flag in in_time},
                help=Message("The one period is chosen on the Data page."),
            )
    titles = {one.name: one.title for one in suited(family.response_kind, family.in_time)}
    about = Message(
        "A global model has one equation; a local one has an equation for each district."
    )
    form.select(Message("Model"), "family", titles, help=about)
