"""The checks of the responses that come before a gamma fit."""

from typing import Any

import streamlit as st

from engine.base.messages import InputError, p_phrase, quoted
from engine.core.design import build_design
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.families.gamma.response_checks import check_response_shapes
from engine.present.explore import distribution_chart
from ui.state.workspace import Workspace
from ui.widgets import show


def response_checks(work: Workspace, data: Dataset, settings: dict[str, Any]) -> None:
    """Show how the responses are distributed and related, and offer the best order."""
    try:
        spec = Spec.of(response=settings["response"], predictors=settings["predictors"])
        design, _ = build_design(data, spec, in_time=True)
    except InputError as error:
        show.notices([str(error)])
        return
    key = ("responses", data.fingerprint, spec)
    checks = show.awaited(
        work, key, lambda: check_response_shapes(design), "Checking the responses"
    )
    if checks is None:
        return
    if checks.order != spec.responses:
        show.notices(
            [f"The model fits best with the responses in this order: {quoted(checks.order)}."]
        )
        st.button(
            "Use this order", on_click=work.draft.update, args=({"responses": list(checks.order)},)
        )
    elif len(checks.order) > 1:
        show.notices(["The responses are in the order that fits best."], "good")
    columns = zip(spec.responses, design.y.reshape(len(design), -1).T, strict=True)
    show.charts([distribution_chart(checks, values, name) for name, values in columns], "responses")
    about = (
        "A small p rejects the distribution. The test is lenient, as each was fitted to these data."
    )
    show.section("Distributions", about, checks.fits)
    if checks.bartlett is not None:
        about = "Bartlett's test asks whether the responses are correlated at all."
        show.section("Correlations", about, checks.correlations.rename_axis("Response"))
        statistic, p = checks.bartlett
        reading = "they are correlated" if p <= 0.05 else "they could be modelled one by one"
        show.text(f"Bartlett's statistic is {statistic:,.1f} ({p_phrase(p)}): {reading}.")
