"""The Data page's choices on districts: leaving some out, and merging a finer map's shapes."""

from functools import partial

import streamlit as st

from engine.base.language import say
from engine.base.messages import Message
from engine.data.dataset import Dataset
from engine.data.prepare.exclusion import district_ids
from engine.data.sources import Reading, Sources
from engine.data.steps import Step
from ui.widgets import show
from ui.widgets.form import Form
from ui.widgets.step_button import step_button


def _leave_out(sources: Sources, ids: list[str], replaced: Step | None = None) -> None:
    entries = [
        one for one in sources.settings.get("exclude") or [] if Step("exclude", one) != replaced
    ]
    sources.settings["exclude"] = list(dict.fromkeys([*entries, *ids]))
    sources.widgets.pop("steps", None)


def _bring_back(sources: Sources, data: Dataset, district: str) -> None:
    names, entries = data.districts["name"], sources.settings["exclude"]
    sources.settings["exclude"] = [one for one in entries if district_ids(one, names) != [district]]


def exclusion_form(sources: Sources, form: Form, data: Dataset | None, edited: Step | None) -> None:
    """Choose districts to leave out from a list, in addition or in place of `edited`."""
    labels = {}
    if data is not None:
        names = data.districts["name"].drop(list(data.excluded), errors="ignore")
        names = names.mask(names.duplicated(keep=False), names + " (" + names.index + ")")
        labels = names.sort_values().to_dict()
    chosen = form.several(Message("Districts to leave out"), "districts", labels)
    step_button(form, edited, partial(_leave_out, sources, chosen, edited), bool(chosen))


def clicked_district(sources: Sources, data: Dataset, district: str | None) -> None:
    """Offer to leave out the district last clicked on the map, or to bring it back."""
    if district is None:
        show.text(Message("Click a district to leave it out."), quiet=True)
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        show.text(f"`{data.districts['name'][district]}`")
        if district in data.excluded:
            st.button(say("Bring it back"), on_click=_bring_back, args=(sources, data, district))
        else:
            st.button(say("Leave it out"), on_click=_leave_out, args=(sources, [district]))


def _merge(sources: Sources, column: str) -> None:
    sources.settings["dissolve"] = column
    sources.widgets.pop("steps", None)


def merging_form(sources: Sources, form: Form, reading: Reading, edited: Step | None) -> None:
    """Choose the boundaries' column by which their shapes are merged."""
    columns = list(reading.boundaries.columns) if reading.boundaries else []
    form.values.setdefault("column", edited.subject if edited else "")
    column = form.optional(Message("Column"), "column", columns, Message("Choose"))
    step_button(form, edited, partial(_merge, sources, column), bool(column))


def offer_merging(sources: Sources, reading: Reading) -> None:
    """Draw the button that follows the advice to merge a map that is finer than the table."""
    if reading.merge_by is not None:
        merge = partial(_merge, sources, reading.merge_by)
        st.button(say("Merge the boundaries"), on_click=merge, type="primary")
