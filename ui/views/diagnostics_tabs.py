"""The tabs of the Diagnostics page."""

from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.base.language import say, translated
from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.present.maps import residual_pair
from ui.state.workspace import Workspace
from ui.widgets import show
from ui.widgets.map_controls import choose_layer, choose_period, style_of

RIDGE_LIMIT = 30.0


def variation(work: Workspace, fit: Fit) -> None:
    """Show the tests, and how far each coefficient strays from its global value."""
    show.exhibits(work, fit, "variation", "global", "bandwidths", "boxes", "significance")


def residuals(work: Workspace, fit: Fit) -> None:
    """Set the residuals beside the global ones, and the fit beside the held-out error."""
    if layers := residual_pair(fit, style_of(work)):
        period = choose_period(work, layers[0].periods)
        for number, place in enumerate(st.columns(2)):
            with place:
                show.layer(fit.data, layers[number].at(period), f"residuals {number}", height=460)
    show.exhibits(work, fit, "residuals", across=max(2, min(3, len(fit.spec.responses))))
    show.exhibits(work, fit, "dependence")


def _map_with_choice(work: Workspace, fit: Fit, kinds: list[str], field: str) -> DeltaGenerator:
    """Show a map beside its controls, and return their column."""
    controls, sheet = st.columns([1, 2], gap="large")
    with controls:
        *_, layer = choose_layer(work, fit, kinds, field)
        period = choose_period(work, layer.periods)
    with sheet:
        show.layer(fit.data, layer.at(period), field, height=520)
    return controls


def collinearity(work: Workspace, fit: Fit) -> None:
    """Show where the predictors repeat one another, and offer the local ridge."""
    key, spec = (fit.diagnostics, "collinearity"), fit.spec
    table = show.awaited(work, key, lambda: fit.diagnostics.collinearity, Message("Measuring"))
    if table is not None and len(table):
        with _map_with_choice(work, fit, ["condition_number", "local_vif"], "collinearity map"):
            high = int((table["condition_number"] > RIDGE_LIMIT).sum())
            counts = {"high": high, "rows": len(table)}
            show.text(
                Message("The condition number tops 30 in {high:,} of {rows:,} rows.", **counts)
            )
            if (
                high
                and fit.family.takes("condition_limit")
                and not (spec.robust or spec.condition_limit)
            ):
                about = Message(
                    "A predictor far from zero raises it too; standardising cures that."
                )
                ridge = fit, replace(spec, condition_limit=RIDGE_LIMIT)
                st.button(
                    say("Refit with a local ridge"),
                    on_click=work.refit,
                    args=ridge,
                    help=translated(about),
                )
    show.exhibits(work, fit, "collinearity")


def outliers(work: Workspace, fit: Fit) -> None:
    """Show the districts that fit badly or sway the model, and what a robust fit made of them."""
    _map_with_choice(work, fit, ["weight", "studentised"], "outlier map")
    show.exhibits(work, fit, "outliers", "influence")
