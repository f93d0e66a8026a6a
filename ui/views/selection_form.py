"""The Model page's settings for choosing predictors, and their groups."""

from typing import Any

import pandas as pd
import streamlit as st

from engine.base.language import say
from engine.base.messages import InputError, Message
from engine.core.family import Setting
from engine.data.files.uploads import Upload
from engine.data.prepare.groups import groups_by_prefix, read_groups
from ui.widgets import show
from ui.widgets.form import Form

METHODS = {
    "none": Message("Use all that are chosen"),
    "stepwise": Message("Forward stepwise"),
    "lasso": "LASSO",
    "group_lasso": Message("Group LASSO"),
}
RULES = {"min": Message("Lowest error"), "1se": Message("Leanest within one standard error")}
STEP_MODELS = {"auto": Message("The model's own kind"), "gwr": "GWR", "ols": "OLS"}
STEP_CRITERIA = {"aicc": "AICc", "aic": Message("AIC of Paul and others (keeps more)")}


def selection_settings(form: Form, setting: Setting, predictors: list[str]) -> dict[str, Any]:
    """Choose a selection method, and return its keywords."""
    method = form.select(setting.label, "selection", METHODS, help=setting.help)
    settings: dict[str, Any] = {"selection": method}
    if method != "none":
        with st.expander(say("Selection settings")):
            settings |= _method_settings(form, method)
    if predictors and (method != "none" or form.values.get("group of")):
        with st.expander(say("Groups of predictors"), expanded=False):
            settings["groups"] = _groups(form, predictors, method == "group_lasso")
    return settings


def _method_settings(form: Form, method: str) -> dict[str, Any]:
    if method == "stepwise":
        about = Message("The kind of model by which each step is judged.")
        settings = {
            "stepwise_model": form.select(
                Message("Steps under"), "stepwise_model", STEP_MODELS, help=about
            ),
            "stepwise_criterion": form.select(
                Message("Criterion"), "stepwise_criterion", STEP_CRITERIA
            ),
        }
    else:
        about = Message(
            "The rows are split into this many parts, and each is predicted from the rest."
        )
        settings = {
            "folds": form.number(Message("Folds"), "folds", 5, step=1, help=about),
            "penalty_rule": form.select(
                Message("Penalty"),
                "penalty_rule",
                RULES,
                help=Message("A larger penalty keeps fewer predictors."),
            ),
        }
    most = form.number(
        Message("Most predictors to keep"),
        "most_predictors",
        None,
        step=1,
        placeholder=Message("As many as fit"),
    )
    return settings | {"most_predictors": most}


def _groups(form: Form, predictors: list[str], needed: bool) -> dict[str, list[str]]:
    """Edit the groups. Group LASSO starts from the names' prefixes."""
    if needed and not any(name in form.values.get("group of", {}) for name in predictors):
        form.values["group of"] = groups_by_prefix(predictors)
    assigned = {name: form.values.get("group of", {}).get(name, "") for name in predictors}
    version = hash(tuple(assigned.items()))

    def edited() -> None:
        rows = st.session_state[f"groups:{version}"]["edited_rows"]
        changes = {
            predictors[int(row)]: (cells["Group"] or "").strip() for row, cells in rows.items()
        }
        form.values["group of"] = assigned | changes

    def uploaded() -> None:
        if (file := st.session_state[f"group-file:{version}"]) is not None:
            try:
                form.values["group of"], notices = read_groups(
                    Upload(file.name, file.getvalue()), predictors
                )
            except InputError as error:
                notices = [error.message]
            st.session_state["group notices"] = notices

    table = pd.DataFrame({"Predictor": predictors, "Group": assigned.values()})
    st.data_editor(
        table,
        height=250,
        hide_index=True,
        disabled=["Predictor"],
        column_config={"Predictor": say("Predictor"), "Group": say("Group")},
        key=f"groups:{version}",
        on_change=edited,
    )
    by_prefix = {"group of": groups_by_prefix(predictors)}
    st.button(
        say("Group by the start of each name"), on_click=form.values.update, args=(by_prefix,)
    )
    st.file_uploader(
        say("Or a file of two columns: predictor, group"),
        key=f"group-file:{version}",
        on_change=uploaded,
    )
    show.notices(st.session_state.pop("group notices", []), "caution")
    groups: dict[str, list[str]] = {}
    for name, group in assigned.items():
        if group:
            groups.setdefault(group, []).append(name)
    show.text(
        Message("Groups: {n}. A predictor with none stands alone.", n=len(groups)), quiet=True
    )
    return groups
