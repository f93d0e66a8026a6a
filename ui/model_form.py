"""The Model page's settings."""

from typing import Any

import streamlit as st

from engine.data.dataset import Dataset
from engine.models.families import FAMILIES
from engine.spatial.kernels import KERNELS, bandwidth_unit
from ui.form import Form

TYPED = "typed"
BANDWIDTHS = {"aicc": "Lowest AICc", "cv": "Lowest cross-validation error", TYPED: "Type it in"}
VARIANCES = {"auto": "n − 2 tr S + tr S′S, as in GWmodel", "mgwr": "n − tr S, as in mgwr"}


def model_settings(form: Form, data: Dataset) -> dict[str, Any]:
    """Draw the settings and return them as keywords of `gwatlas.fit`."""
    response = form.select("Response", "response", data.variables, help="The figure to explain.")
    others = [name for name in data.variables if name != response]
    about = "The figures that may explain it."
    settings = {
        "response": response,
        "predictors": form.several("Predictors", "predictors", others, help=about),
    }
    titles = {name: family.title for name, family in FAMILIES.items()}
    about = "A global model has one equation; a local one has an equation for each district."
    settings["family"] = form.select("Model", "family", titles, help=about)
    if FAMILIES[settings["family"]].uses_kernel:
        settings |= _kernel_settings(form, data)
    with st.expander("More settings"):
        about = (
            "What the residual sum of squares is divided by. It changes errors by a few percent."
        )
        settings["variance"] = form.select("Degrees of freedom", "variance", VARIANCES, help=about)
    return settings


def _kernel_settings(form: Form, data: Dataset) -> dict[str, Any]:
    left, right = st.columns(2)
    with left:
        kernels = {name: name.capitalize() for name in KERNELS}
        about = "How quickly a district's weight falls with distance."
        kernel = form.select("Kernel", "kernel", kernels, help=about)
    with right:
        about = "Adaptive uses the same number of neighbours everywhere; fixed, the same distance."
        adaptive = form.select("Reach", "adaptive", {True: "Adaptive", False: "Fixed"}, help=about)
    about = "How far each local model looks. AICc weighs the fit against the parameters spent."
    bandwidth = form.select("Bandwidth", "bandwidth", BANDWIDTHS, help=about)
    if bandwidth == TYPED:
        label = f"Bandwidth in {bandwidth_unit(adaptive, data.places)}"
        if adaptive:
            bandwidth = form.number(label, "neighbours", len(data.frame) // 2, step=1)
        else:
            start = float(f"{data.places.extent() / 2:.2g}")
            bandwidth = form.number(label, "distance", start, format="%g")
    return {"kernel": kernel, "adaptive": adaptive, "bandwidth": bandwidth}
