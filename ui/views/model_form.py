"""The Model page's settings."""

from typing import Any

import streamlit as st

from engine.core.spec import INTERCEPT
from engine.data.dataset import Dataset
from engine.families.gamma.estimate import VARIANTS
from engine.families.registry import FAMILIES, Family
from engine.spatial.kernels import KERNELS, bandwidth_unit
from ui.state.drafts import TYPED, typed_field
from ui.views.selection_form import selection_settings
from ui.widgets import show
from ui.widgets.form import Form

BANDWIDTHS = {"aicc": "Lowest AICc", "cv": "Lowest cross-validation error", TYPED: "Type it in"}
VARIANCES = {
    "auto": "The model's usual one",
    "gwmodel": "n − 2 tr S + tr S′S, as in GWmodel",
    "mgwr": "n − tr S, as in mgwr",
}
SHAPES = {"auto": "Whichever predicts better", "local": "Local", "global": "Held at global values"}
MANY = 12  # predictors from which the list is folded away


def variable_settings(form: Form, data: Dataset, several: bool = False) -> dict[str, Any]:
    """Choose the response and the predictors."""
    if several:
        form.values.setdefault(
            "responses", [form.values.get("response", next(iter(data.variables), ""))]
        )
        about = "Positive figures to explain together. Their order matters: see the checks."
        responses = form.several("Responses", "responses", data.variables, help=about)
    else:
        responses = [
            form.select("Response", "response", data.variables, help="The figure to explain.")
        ]
    others = [name for name in data.variables if name not in responses]
    chosen = [name for name in form.values.get("predictors", []) if name in others]
    with st.expander(f"{len(chosen)} predictors") if len(chosen) > MANY else st.container():
        about = "The figures that may explain it."
        predictors = form.several("Predictors", "predictors", others, help=about)
    if len(predictors) < len(others) and len(others) > 4:
        label, everything = f"Use all {len(others)} other columns", {"predictors": others}
        st.button(label, on_click=form.values.update, args=(everything,))
    return {"response": responses, "predictors": predictors}


def model_settings(form: Form, data: Dataset, periods: list) -> dict[str, Any]:
    """Draw the settings and return them as keywords of `gwatlas.fit`."""
    titles = {name: own.title for name, own in FAMILIES.items() if periods or name != "gtwr"}
    about = "A global model has one equation; a local one has an equation for each district."
    family = FAMILIES[name := form.select("Model", "family", titles, help=about)]
    settings = {"family": name} | variable_settings(form, data, family.several_responses)
    if periods and not family.in_time:
        show.text(
            f"Fitted to {data.settings['period']}, the period chosen on the Data page.", quiet=True
        )
    in_space, in_time = family.uses_kernel, family.in_time and len(periods) > 1
    if "variant" in family.takes:
        variants = {
            key: VARIANTS[key] for key in VARIANTS if in_time or key in ("global", "spatial")
        }
        about = "Whether the effects may vary from place to place, from period to period, or both."
        variant = form.select("Variant", "variant", variants, list(variants)[-1], help=about)
        in_space, in_time = (
            variant in ("spatial", "space_time"),
            variant in ("temporal", "space_time"),
        )
        settings["variant"] = variant
    if "selection" in family.takes:
        settings |= selection_settings(form, settings["predictors"])
    if in_space or in_time or settings.get("stepwise_model") == "gwr":
        settings |= _kernel_settings(form)
    if in_space:
        parts = (
            [str(p) for p in periods] if family.in_time else [INTERCEPT, *settings["predictors"]]
        )
        settings["bandwidth"] = _bandwidth(form, data, family, settings["adaptive"], parts)
    if in_time:
        about = "How many periods back and forward each local model looks."
        settings["time_bandwidth"] = form.number(
            "Temporal bandwidth in periods",
            "time_bandwidth",
            None,
            format="%g",
            placeholder="Searched",
            help=about,
        )
    if "global_predictors" in family.takes:
        about = "Otherwise a test of variability decides which effects are the same everywhere."
        if form.check("Choose the global terms myself", "own split", help=about):
            terms = [*settings["predictors"], INTERCEPT]
            settings["global_predictors"] = form.several("Global terms", "global terms", terms)
    if "robust" in family.takes:
        about = "Gives little or no weight to districts far from the pattern of the others."
        settings["robust"] = form.check("Resist outliers (MM-estimation)", "robust", help=about)
    with st.expander("More settings"):
        return settings | _rare_settings(form, family)


def _kernel_settings(form: Form) -> dict[str, Any]:
    left, right = st.columns(2)
    with left:
        kernels = {name: name.capitalize() for name in KERNELS}
        about = "How quickly a district's weight falls with distance."
        kernel = form.select("Kernel", "kernel", kernels, help=about)
    with right:
        about = "Adaptive uses the same number of neighbours everywhere; fixed, the same distance."
        adaptive = form.select("Reach", "adaptive", {True: "Adaptive", False: "Fixed"}, help=about)
    return {"kernel": kernel, "adaptive": adaptive}


def _bandwidth(form: Form, data: Dataset, family: Family, adaptive: bool, parts: list[str]) -> Any:
    options = BANDWIDTHS
    if "variant" in family.takes:
        options = {"aicc": "Lowest held-out deviance", TYPED: BANDWIDTHS[TYPED]}
    about = "How far each local model looks. AICc weighs the fit against the parameters spent."
    if (choice := form.select("Bandwidth", "bandwidth", options, help=about)) != TYPED:
        return choice
    label = f"Bandwidth in {bandwidth_unit(adaptive, data.places)}"
    start = len(data.frame) // 2 if adaptive else float(f"{data.places.extent() / 2:.2g}")
    look: dict[str, Any] = {"step": 1} if adaptive else {"format": "%g"}
    each = f"One for each {'period' if family.in_time else 'term'}"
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


def _rare_settings(form: Form, family: Family) -> dict[str, Any]:
    settings = {}
    if "shape" in family.takes:
        about = "The distribution's shape is hard to estimate locally. Holding it is steadier."
        settings["shape"] = form.select("Shape (λ, τ, δ)", "shape", SHAPES, help=about)
    else:
        about = (
            "What the residual sum of squares is divided by. It changes errors by a few percent."
        )
        settings["variance"] = form.select("Degrees of freedom", "variance", VARIANCES, help=about)
    if "condition_limit" in family.takes:
        about = "Where the local condition number is above this, a ridge penalty brings it down."
        settings["condition_limit"] = form.number(
            "Local ridge above a condition number of",
            "condition_limit",
            None,
            format="%g",
            placeholder="No ridge",
            help=about,
        )
    about = "Fixes the random folds and draws, so that a run can be repeated exactly."
    return settings | {"seed": form.number("Seed", "seed", 0, step=1, help=about)}
