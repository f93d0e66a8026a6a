"""The button that ends the form of a step of preparation."""

from collections.abc import Callable

import streamlit as st

from engine.base.language import translated
from engine.base.messages import Message
from engine.data.steps import Step
from ui.widgets.form import Form


def step_button(form: Form, edited: Step | None, put: Callable[[], None], is_ready: bool) -> None:
    """Offer to add the form's step, or to apply the change to the `edited` one."""
    label = Message("Apply") if edited else Message("Add the step")
    st.button(translated(label), f"{form.name}:put", on_click=put, disabled=not is_ready)
