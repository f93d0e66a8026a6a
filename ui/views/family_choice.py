"""Ask about the data in plain words, and offer only the models that suit the answers."""

import streamlit as st

from engine.base.messages import Message
from engine.core.family import Family
from engine.core.responses import BINARY, COUNT, likely_exposure, likely_kind
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.families.registry import FAMILIES
from ui.state.drafts import FOLLOWED, STATED_KINDS
from ui.views.label_choice import response_columns
from ui.widgets import show
from ui.widgets.controls import RESPONSE_KINDS
from ui.widgets.form import AUTOMATIC, Form

GUESSES = {
    COUNT: Message("`{name}` looks like a count. If it is not, say so above."),
    BINARY: Message("`{name}` is only ever 0 or 1, which asks for a model of that."),
}
PERIODS = {False: Message("One period"), True: Message("Several periods")}


def _offered(periods: list) -> list[Family]:
    return [family for family in FAMILIES.values() if periods or not family.needs_panel]


def current_family(form: Form, periods: list) -> Family:
    """Return the family in the form, or the usual one if these data cannot take it."""
    offered = _offered(periods)
    return next((one for one in offered if one.name == form.values.get("family")), offered[0])


def _suited(periods: list, kind: str, in_time: bool) -> list[Family]:
    of_kind = [one for one in _offered(periods) if one.response_kind == kind]
    return [one for one in of_kind if one.in_time == in_time or len(periods) < 2] or of_kind


def _response(form: Form, data: Dataset, family: Family) -> str | None:
    """Return the response that the form shows, or the first of several."""
    chosen = [form.values.get("response")]
    if family.several_responses:
        chosen = [*form.values.get("responses", []), *chosen]
    variables = response_columns(data)
    return next((name for name in chosen if name in variables), next(iter(variables), None))


def _switch(form: Form, data: Dataset, periods: list, kind: str, in_time: bool) -> None:
    """Choose the first family for a kind of response, and for a count its likely exposure."""
    response = _response(form, data, current_family(form, periods))
    family = _suited(periods, kind, in_time)[0]
    form.values["family"] = family.name
    if response is None:
        return
    form.values.update({"response": response, FOLLOWED: response})
    if kind == COUNT:
        form.values[family.size_setting] = likely_exposure(data, response) or AUTOMATIC


def follow_response(form: Form, data: Dataset, periods: list) -> None:
    """Match the family to a newly chosen response: to its stated kind, or else its likely one.

    A model that was put into the form whole, from an example or a fit, is left as it is.
    """
    values, family = form.values, current_family(form, periods)
    if (response := _response(form, data, family)) is None:
        return
    before = values.get(FOLLOWED, values.get("response", response) if "family" in values else None)
    values[FOLLOWED] = response
    if response == before or family.in_time:  # a panel takes measurements only
        return
    kind = values.get(STATED_KINDS, {}).get(response) or likely_kind(data, response)
    if kind != family.response_kind:
        _switch(form, data, periods, kind, in_time=False)


def choose_family(form: Form, data: Dataset, periods: list) -> str:
    """Draw the questions and the list. Return the stated kind of response, or "auto"."""
    family, asks_periods = current_family(form, periods), len(periods) > 1
    response, known = _response(form, data, family), form.values.get(STATED_KINDS, {})
    stated = known.get(response)
    kind = stated or family.response_kind

    def state(answer: str) -> None:
        form.values[STATED_KINDS] = known | {response: answer}
        if answer != family.response_kind:
            _switch(form, data, periods, answer, family.in_time)

    def fit_to(in_time: bool) -> None:
        form.values["family"] = _suited(periods, kind, in_time)[0].name

    answers = {"kind": kind, "in time": family.in_time}
    places = st.columns(1 + asks_periods)
    with places[0]:
        about = Message(
            "A rate, a share or an income is a measurement. Numbers of cases or deaths are counts."
        )
        question = Form(answers, form.name, state)
        question.select(Message("The response is"), "kind", RESPONSE_KINDS, help=about)
    if asks_periods:
        in_time = {one.in_time for one in _suited(periods, kind, True)} | {False, family.in_time}
        with places[1]:
            Form(answers, form.name, fit_to).select(
                Message("Fit to"),
                "in time",
                {flag: words for flag, words in PERIODS.items() if flag in in_time},
                help=Message("The one period is chosen on the Data page."),
            )
    is_guessed = not stated and response in data.variables and kind in GUESSES
    if response and is_guessed and likely_kind(data, response) == kind:
        show.text(Message(GUESSES[kind], name=response), quiet=True)
    # The best model for a count may be one of another kind, which then stays on the list.
    titles = {one.name: one.title for one in [*_suited(periods, kind, family.in_time), family]}
    about = Message(
        "A global model has one equation; a local one has an equation for each district."
    )
    form.select(Message("Model"), "family", titles, help=about)
    return stated or Spec.response_kind
