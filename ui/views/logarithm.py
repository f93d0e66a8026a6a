"""Offer to refit a skewed response as its logarithm."""

from dataclasses import replace

import numpy as np
import streamlit as st

from engine.base.language import say
from engine.core.spec import Spec
from engine.fitting.fit import Fit
from engine.fitting.response_notices import logarithm_gain
from ui.state.analysis import Analysis
from ui.state.drafts import draft_of


def suggest_logarithm(analysis: Analysis, fit: Fit) -> None:
    """Draw the button that follows the fit's notice on the logarithm, if it has that notice."""
    if logarithm_gain(fit.data, fit.spec, fit.estimate) is None or analysis.is_stale:
        return
    if not _is_name_taken(fit):
        st.button(say("Fit the logarithm"), on_click=_fit_logarithm, args=(analysis, fit))


def _is_name_taken(fit: Fit) -> bool:
    """Say whether the logarithm's name belongs to a column that holds something else."""
    name, data = fit.spec.responses[0], fit.data
    if f"log_{name}" not in data.variables:
        return f"log_{name}" in data.frame
    values, logs = data.numbers([name, f"log_{name}"]).to_numpy().T
    return not np.allclose(logs[values > 0], np.log(values[values > 0]), rtol=1e-3)


def _fit_logarithm(analysis: Analysis, fit: Fit) -> None:
    """Add the column as the Data page would, and fit the same model to it."""
    name, settings = fit.spec.responses[0], analysis.sources.settings
    if f"log_{name}" not in fit.data.frame:
        settings["log"] = list(dict.fromkeys([*settings.get("log", []), name]))
    if (data := analysis.data_for(fit.spec.family)) is not None:
        spec = replace(fit.spec, response=f"log_{name}", response_kind=Spec.response_kind)
        analysis.draft = draft_of(spec)
        analysis.start_fit(data, spec)
