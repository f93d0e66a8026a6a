"""The Model page's settings."""

from itertools import combinations
from typing import Any

import streamlit as st

from engine.base.language import say, translated
from engine.base.messages import Message, capitalised
from engine.core.family import Family, Setting
from engine.core.spec import INTERCEPT
from engine.data.dataset import Dataset
from engine.spatial.distance import unit_name
from engine.spatial.kernels import KERNELS, bandwidth_unit, kernel_name
from ui.state.drafts import TYPED, typed_field
from ui.views.family_choice import choose_family, current_family, follow_response
from ui.views.label_choice import (
    choose_event,
    choose_references,
    predictor_columns,
    response_columns,
)
from ui.views.province_choice import choose_provinces
from ui.views.selection_form import selection_settings
from ui.widgets import show
from ui.widgets.form import Form

IN_TIME = ("temporal", "space_time")
MANY = 12  # predictors from which the list is folded away
MOST_PAIRED = 30


def variable_settings(
    form: Form, data: Dataset, several: bool = False, size: str | None = None
) -> dict[str, Any]:
    """Choose the response and the predictors. `size` is the column that a count is out of."""
    if several:
        form.values.setdefault(
            "responses", [form.values.get("response", next(iter(data.variables), ""))]
        )
        about = Message(
            "Positive figures to explain together. Their order matters: see the checks."
        )
        responses = form.several(Message("Responses"), "responses", data.variables, help=about)
    else:
        responses = [
            form.select(
                Message("Response"),
                "response",
                response_columns(data),
                help=Message("The figure to explain."),
            )
        ]
    reference = {} if several else choose_event(form, data, responses[0])
    others = [name for name in predictor_columns(data) if name not in responses]
    chosen = [name for name in form.values.get("predictors", []) if name in others]
    folded = Message("{count} predictors", count=len(chosen))
    with st.expander(translated(folded)) if len(chosen) > MANY else st.container():
        about = Message("The figures that may explain it.")
        predictors = form.several(Message("Predictors"), "predictors", others, help=about)
    reference |= choose_references(form, data, predictors)
    others = [name for name in others if name != size and name in data.variables]
    if not set(others) <= set(predictors) and len(others) > 4:
        label = Message("Use all {count} other columns", count=len(others))
        everything = {"predictors": [*others, *(name for name in predictors if name in reference)]}
        st.button(translated(label), on_click=form.values.update, args=(everything,))
    return {"response": responses, "predictors": predictors, "reference": reference}


def model_settings(form: Form, data: Dataset, periods: list) -> dict[str, Any]:
    """Draw the settings and return them as keywords of `gwatlas.fit`."""
    follow_response(form, data, periods)
    family = current_family(form, periods)
    size = form.values.get(family.size_setting)
    settings = variable_settings(form, data, family.several_responses, size)
    settings["family"] = family.name
    settings["response_kind"] = choose_family(form, data, periods)
    if periods and not family.in_time:
        note = Message(
            "Fitted to {p}, the period chosen on the Data page.", p=data.settings["period"]
        )
        show.text(note, quiet=True)
    is_panel = family.in_time and len(periods) > 1

    def ask(place: str) -> None:
        for setting in (setting for setting in family.settings if setting.place == place):
            if setting.widget == "column":
                columns = [name for name in data.variables if name not in settings["response"]]
                words = setting.label, setting.name, columns, setting.blank
                settings[setting.name] = form.optional(*words, help=setting.help) or None
            elif setting.variant in ("", settings.get("variant")):
                settings.update(_ask(form, setting, settings["predictors"], is_panel))

    ask("first")
    in_space = bool(family.criteria) and settings.get("variant") not in ("global", "temporal")
    in_time = is_panel and settings.get("variant") not in ("global", "spatial")
    if in_space or in_time or settings.get("stepwise_model") == "gwr":
        settings |= _kernel_settings(form)
    if in_space:
        parts = list(map(str, periods)) if family.in_time else [INTERCEPT, *settings["predictors"]]
        settings["bandwidth"] = _bandwidth(form, data, family, settings["adaptive"], parts)
    if in_time:
        ask("time")
    ask("last")
    with st.expander(say("More settings")):
        ask("rare")
        settings["provinces"] = choose_provinces(form, data)
        about = Message("Fixes the random folds and draws, so that a run can be repeated exactly.")
        return settings | {"seed": form.number(Message("Seed"), "seed", 0, step=1, help=about)}


def _ask(form: Form, setting: Setting, predictors: list[str], is_panel: bool) -> dict[str, Any]:
    """Draw the widget that a family asks for."""
    label, name, about = setting.label, setting.name, setting.help
    if setting.widget == "selection":
        return selection_settings(form, setting, predictors)
    if setting.widget == "switch":
        return {name: form.check(label, name, help=about)}
    if setting.widget == "number":
        return {
            name: form.number(label, name, None, format="%g", placeholder=setting.blank, help=about)
        }
    if setting.widget == "predictors":
        return {name: form.several(label, name, predictors, help=about)}
    if setting.widget == "pairs":
        pairs = {" × ".join(pair): pair for pair in combinations(predictors[:MOST_PAIRED], 2)}
        return {name: [pairs[term] for term in form.several(label, name, pairs, help=about)]}
    if setting.widget == "terms":
        is_given = form.check(setting.blank, "own split", help=about)
        return (
            {name: form.several(label, "global terms", [*predictors, INTERCEPT])}
            if is_given
            else {}
        )
    if name == "variant":  # the fullest that the data allow comes preselected
        options = {k: v for k, v in setting.options.items() if is_panel or k not in IN_TIME}
        options = options if len(options) > 1 else dict(setting.options)
        return {name: form.select(label, name, options, list(options)[-1], help=about)}
    return {name: form.select(label, name, setting.options, help=about)}


def _kernel_settings(form: Form) -> dict[str, Any]:
    left, right = st.columns(2)
    with left:
        kernels = {name: capitalised(kernel_name(name)) for name in KERNELS}
        about = Message("How quickly a district's weight falls with distance.")
        kernel = form.select(Message("Kernel"), "kernel", kernels, help=about)
    with right:
        about = Message(
            "Adaptive uses the same number of neighbours everywhere; fixed, the same distance."
        )
        adaptive = form.select(
            Message("Reach"),
            "adaptive",
            {True: Message("Adaptive"), False: Message("Fixed")},
            help=about,
        )
    return {"kernel": kernel, "adaptive": adaptive}


def _bandwidth(form: Form, data: Dataset, family: Family, adaptive: bool, parts: list[str]) -> Any:
    options = {**family.criteria, TYPED: Message("Type it in")}
    about = Message(
        "How far each local model looks. AICc weighs the fit against the effective number of "
        "parameters."
    )
    if (choice := form.select(Message("Bandwidth"), "bandwidth", options, help=about)) != TYPED:
        return choice
    label = Message("Bandwidth in {unit}", unit=unit_name(bandwidth_unit(adaptive, data.places)))
    start = (
        data.frame.index.nunique() // 2 if adaptive else float(f"{data.places.extent() / 2:.2g}")
    )
    look: dict[str, Any] = {"step": 1} if adaptive else {"format": "%g"}
    each = Message("One for each period") if family.in_time else Message("One for each term")
    if not (family.several_bandwidths and 1 < len(parts) <= 30 and form.check(each, "one each")):
        return form.number(label, typed_field(adaptive), start, **look)
    bandwidths = {}
    for name in parts:
        words, box = st.columns(2, vertical_alignment="center")
        with words:
            show.text(f"`{name}`")
        with box:
            field = typed_field(adaptive, name)
            bandwidths[name] = form.number(
                label, field, start, label_visibility="collapsed", **look
            )
    return bandwidths
