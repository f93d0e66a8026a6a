"""The preparation of the data as a list of steps to add, edit, remove and undo."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from engine.base.language import say
from engine.base.messages import Caution, Message
from engine.data.dataset import Dataset
from engine.data.sources import Reading, Sources
from engine.data.steps import Step, steps_of, without
from ui.state.analysis import Analysis
from ui.views.data_districts import exclusion_form, merging_form
from ui.views.data_formulas import formula_form
from ui.views.data_names import apply_names
from ui.widgets import show
from ui.widgets.form import Form
from ui.widgets.step_button import step_button

LISTED_VALUES = 60  # a column with more distinct numbers is filtered by range
ROWS_IN_SIGHT = 6
ENDS = {"min": Message("At least"), "max": Message("At most")}
KINDS = {
    "log": Message("Take the logarithm"),
    "compute": Message("Compute a column"),
    "standardise": Message("Standardise"),
    "dummies": Message("Turn categories into dummies"),
    "filter": Message("Keep some rows"),
    "exclude": Message("Leave out districts"),
    "dissolve": Message("Merge the boundaries"),
}
ABOUT = {
    "log": Message("Adds a column `log_…`."),
    "standardise": Message("Adds a column `z_…` with mean 0 and standard deviation 1."),
    "dummies": Message(
        "Adds a 0/1 column for every category but one, which the others are compared with."
    ),
    "filter": Message("Leaves out all other rows. Periods are chosen above."),
    "compute": Message("Adds a rate, a density, a change or any formula of the columns."),
    "exclude": Message("They stay on the map, drawn as left out. You can also click them there."),
    "dissolve": Message("Makes one district of the shapes that share a value, such as villages."),
}
WORDS = {
    "dissolve": Message("Merge the boundaries by `{name}`"),
    "exclude": Message("Leave out `{name}`"),
    "compute": Message("Compute `{name}` as {value}"),
    "matches": Message("Match the row `{name}` to `{value}`"),
    "stack": Message("Stack the years into a panel"),
    "rename": Message("Rename `{name}` to `{value}`"),
    "log": Message("Add the logarithm of `{name}`"),
    "standardise": Message("Add the standard score of `{name}`"),
    "dummies": Message("Add dummies for the categories of `{name}`"),
}


def _words(step: Step, settings: dict[str, Any], data: Dataset | None) -> str:
    if step.kind == "exclude" and data is not None:
        step = Step(step.kind, data.districts["name"].get(step.subject, step.subject))
    entries = settings[step.kind]
    value: Any = entries[step.subject] if isinstance(entries, dict) else None
    if step.kind != "filter":
        return Message(WORDS[step.kind], name=step.subject, value=value)
    if not isinstance(value, dict):
        values = value if isinstance(value, list) else [value]
        return Message(
            "Keep the rows where `{name}` is {values:names}", name=step.subject, values=values
        )
    low, high = value.get("min", "−∞"), value.get("max", "∞")
    return Message(
        "Keep the rows where `{name}` is from {low} to {high}",
        name=step.subject,
        low=low,
        high=high,
    )


def remove_step(analysis: Analysis, step: Step) -> None:
    """Take a step away. Choices that name a renamed column follow it back."""
    sources = analysis.sources
    rest = without(sources.settings, step)
    if step.kind == "rename" and sources.unprepared is not None:
        apply_names(analysis, list(sources.unprepared), rest["rename"])
    else:
        sources.settings[step.kind] = rest.get(step.kind)


def _put(analysis: Analysis, step: Step, rule: list | dict, replaced: Step | None) -> None:
    """Add a step, or put it in the place of another of its kind."""
    sources = analysis.sources
    entries = (without(sources.settings, replaced) if replaced else sources.settings).get(step.kind)
    if step.kind == "filter":
        sources.settings["filter"] = (entries or {}) | {step.subject: rule}
    else:
        sources.settings[step.kind] = list(dict.fromkeys([*(entries or []), step.subject]))
    sources.widgets.pop("steps", None)


def step_list(analysis: Analysis, reading: Reading) -> None:
    """List the steps in the order in which they are taken, and offer Undo."""
    settings = analysis.sources.settings
    periods = Step("filter", reading.panel.time or "") if reading.panel else None
    steps = [step for step in steps_of(settings) if step != periods or step in reading.skipped]
    if not steps and not analysis.history.can_undo:
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.subheader(say("Preparation"))
        st.button(
            say("Undo"),
            on_click=analysis.undo,
            disabled=not analysis.history.can_undo,
            icon=":material/undo:",
            help=say("Takes back the last change on this page, such as a step or a file."),
        )
    with st.container(height=320 if len(steps) > ROWS_IN_SIGHT else "content", border=False):
        for step in steps:
            _row(analysis, reading, step)


def _row(analysis: Analysis, reading: Reading, step: Step) -> None:
    sources, key = analysis.sources, f"{step.kind}:{step.subject}"
    words, edit, remove = st.columns([4, 1, 1.2], vertical_alignment="center")
    with words:
        show.text(_words(step, sources.settings, reading.data), quiet=step in reading.skipped)
        if step in reading.skipped:
            show.notices([Caution("Skipped. {why}", why=reading.skipped[step])])
    # A list of all districts behind every one left out would slow the page.
    is_editable = step.kind != "exclude" or step in reading.skipped
    if is_editable and step.kind in (*KINDS, "rename") and sources.unprepared is not None:
        with edit.popover(say("Edit"), type="tertiary", key=f"edit:{key}"):
            if step.kind == "rename":
                _edit_name(analysis, step, list(sources.unprepared))
            else:
                _step_form(analysis, reading, step.kind, step)
    remove.button(
        say("Remove"),
        f"remove:step:{key}",
        on_click=remove_step,
        args=(analysis, step),
        type="tertiary",
    )


def _edit_name(analysis: Analysis, step: Step, columns: list[str]) -> None:
    names = analysis.sources.settings["rename"]
    form = Form(
        names, "step", lambda new: apply_names(analysis, columns, names | {step.subject: new})
    )
    form.text(Message("New name"), step.subject)


def new_step(analysis: Analysis, reading: Reading) -> None:
    """Offer to add a step."""
    form = Form(analysis.sources.widgets.setdefault("new step", {}), "new step")
    kinds = {
        kind: title for kind, title in KINDS.items() if reading.boundaries or kind != "dissolve"
    }
    kind = form.select(Message("Step", context="preparation"), "kind", kinds)
    show.text(ABOUT[kind], quiet=True)
    _step_form(analysis, reading, kind, None)


def _step_form(analysis: Analysis, reading: Reading, kind: str, edited: Step | None) -> None:
    """Draw the form of one kind of step, for a new step or in place of `edited`."""
    sources, name = analysis.sources, f"step:{kind}:{edited and edited.subject}"
    form = Form(sources.widgets.setdefault("steps", {}).setdefault(name, {}), name)
    if kind == "dissolve":
        merging_form(sources, form, reading, edited)
    elif kind == "exclude":
        exclusion_form(sources, form, reading.data, edited)
    elif kind == "compute":
        numeric = list(_columns_so_far(sources, reading).select_dtypes(["number", "bool"]))
        formula_form(analysis, form, numeric, reading.panel is not None, edited)
    else:
        _column_form(analysis, reading, form, kind, edited)


def _columns_so_far(sources: Sources, reading: Reading) -> pd.DataFrame:
    """Return the joined table with its new names and, if it can be read, its computed columns."""
    if reading.report is not None:
        return reading.report.computed
    assert sources.unprepared is not None
    frame = sources.unprepared.rename(columns=sources.settings.get("rename", {}))
    return frame.loc[:, ~frame.columns.duplicated()]  # a clash is reported with its step


def _column_form(
    analysis: Analysis, reading: Reading, form: Form, kind: str, edited: Step | None
) -> None:
    """Choose a step's column, and a filter's rule."""
    sources = analysis.sources
    frame = _columns_so_far(sources, reading)
    numeric = list(frame.select_dtypes("number"))
    columns = {
        "log": numeric,
        "standardise": numeric + [f"log_{column}" for column in sources.settings.get("log") or []],
        "dummies": list(frame),
        "filter": [one for one in frame if reading.panel is None or one != reading.panel.time],
    }[kind]
    form.values.setdefault("column", edited.subject if edited else "")
    column = form.optional(Message("Column"), "column", columns, Message("Choose"))
    rule: list | dict = []
    if column and kind == "filter":
        rule = _rule(form, frame[column], (sources.settings.get("filter") or {}).get(column))
    step_button(
        form,
        edited,
        partial(_put, analysis, Step(kind, column), rule, edited),
        bool(column and (rule or kind != "filter")),
    )


def _rule(form: Form, column: pd.Series, rule: list | dict | None) -> list | dict:
    """Choose the values to keep, or for many different numbers their range."""
    name, values = column.name, sorted(column.dropna().unique().tolist())
    is_long = pd.api.types.is_numeric_dtype(column) and len(values) > LISTED_VALUES
    if not (isinstance(rule, dict) or (is_long and not rule)):
        form.values.setdefault(f"values:{name}", rule if isinstance(rule, list) else [])
        return form.several(Message("Values to keep"), f"values:{name}", values)
    limits = {}
    for (end, label), place in zip(ENDS.items(), st.columns(2), strict=True):
        form.values.setdefault(f"{end}:{name}", rule.get(end) if isinstance(rule, dict) else None)
        with place:
            limits[end] = form.number(label, f"{end}:{name}", None, format="%g")
    return {end: limit for end, limit in limits.items() if limit is not None}
