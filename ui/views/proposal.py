"""Propose the family that suits a count or a yes/no response, before anything is fitted."""

import streamlit as st

from engine.base.language import translated
from engine.base.messages import Message
from engine.core.family import Family
from engine.core.responses import COUNT, likely_exposure, response_kind
from engine.data.dataset import Dataset
from engine.families.registry import families_for
from ui.widgets import show
from ui.widgets.form import AUTOMATIC, Form


def propose_family(form: Form, data: Dataset, family: Family, responses: list[str]) -> None:
    """Say what the response looks like, and offer its family and its exposure in one click."""
    if family.in_time or len(responses) != 1 or (name := responses[0]) is None:
        return
    kind = response_kind(data.numbers([name]).to_numpy())
    if not (suited := families_for(kind)):
        return
    column = likely_exposure(data, name) if kind == COUNT else None
    words = Message("`{name}` is only ever 0 or 1, which asks for a model of that.", name=name)
    if column:
        words = Message("`{name}` may be a count out of `{column}`.", name=name, column=column)
    elif kind == COUNT:
        words = Message("`{name}` may be a count of cases.", name=name)
    if not family.size_setting or kind not in (COUNT, family.response_kind):
        label = Message("Use “{title}”", title=suited[0].title)
        choices = {"family": suited[0].name, suited[0].size_setting: column or AUTOMATIC}
    elif column and not form.values.get(family.size_setting):
        label, choices = Message("Use that column"), {family.size_setting: column}
    else:
        return
    show.text(words, quiet=True)
    st.button(translated(label), on_click=form.values.update, args=(choices,), width="stretch")
