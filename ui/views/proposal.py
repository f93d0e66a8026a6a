"""Propose the family that suits a count or a yes/no response, before anything is fitted."""

import streamlit as st

from engine.base.language import translated
from engine.base.messages import Message
from engine.core.family import Family
from engine.core.responses import COUNT, likely_exposure, response_kind
from engine.data.dataset import Dataset
from engine.families.registry import families_for
from ui.widgets import show
from ui.widgets.form import Form


def propose_family(form: Form, data: Dataset, family: Family, responses: list[str]) -> None:
    """Say what the response looks like, and offer its family and its exposure in one click."""
    if len(responses) != 1 or responses[0] is None:
        return
    name = responses[0]
    kind = response_kind(data.numbers([name]).to_numpy())
    column = likely_exposure(data, name) if kind == COUNT else None
    if family.size_setting:
        if column and not form.values.get(family.size_setting):
            words = Message(
                "`{column}` looks like what `{name}` is out of.", column=column, name=name
            )
            _offer(form, words, Message("Use it"), {family.size_setting: column})
    elif (suited := families_for(kind)) and not family.in_time:
        words = Message(
            "`{name}` is only ever 0 or 1, which a straight line fits badly.", name=name
        )
        if kind == COUNT:
            words = Message("`{name}` may be a count of cases.", name=name)
        if column:
            words = Message("`{name}` may be a count out of `{column}`.", name=name, column=column)
        label = Message("Use “{title}”", title=suited[0].title)
        choice = {"family": suited[0].name, suited[0].size_setting: column or ""}
        _offer(form, words, label, choice)


def _offer(form: Form, words: Message, label: Message, choices: dict[str, str]) -> None:
    show.text(words, quiet=True)
    st.button(translated(label), on_click=form.values.update, args=(choices,), width="stretch")
