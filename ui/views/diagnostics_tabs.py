"""The tabs of the Diagnostics page."""

from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.base.language import say, translated
from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.present.maps.kinds import residual_pair
from ui.state.analysis import Analysis
from ui.widgets import show
from ui.widgets.map_controls import choose_layer, choose_period, style_of

RIDGE_LIMIT = 30.0


def variation(analysis: Analysis, fit: Fit) -> None:
    """Show the tests, and how far each coefficient strays from its global value."""
    show.exhibits(analysis, fit, "variation", "global", "bandwidths", "boxes", "significance")


def residuals(analysis: Analysis, fit: Fit) -> None:
    """Set the residuals beside the global ones, and the fit beside the held-out error."""
    if layers := residual_pair(fit, style_of(analysis)):
        period = choose_period(analysis, layers[0].periods)
        for number, place in enumerate(st.columns(2)):
            with place:
                show.layer(fit.data, layers[number].at(period), f"residuals {number}", height=460)
    show.exhibits(analysis, fit, "residuals", across=max(2, min(3, len(fit.spec.responses))))
    show.exhibits(analysis, fit, "dependence")


def _map_with_choice(analysis: Analysis, fit: Fit, kinds: list[str], field: str) -> DeltaGenerator:
    """Show a map beside its controls, and return their column."""
    controls, sheet = st.columns([1, 2], gap="large")
    with controls:
        *_, layer = choose_layer(analysis, fit, kinds, field)
        period = choose_period(analysis, layer.periods)
    with sheet:
        show.layer(fit.data, layer.at(period), field, height=520)
    return controls


def collinearity(analysis: Analysis, fit: Fit) -> None:
    """Show where the predictors repeat one another, and offer the local ridge."""
    key, spec = (fit.diagnostics, "collinearity"), fit.spec
    table = show.awaited(analysis, key, lambda: fit.diagnostics.collinearity, Message("Measuring"))
    if table is not None and len(table):
        with _map_with_choice(analysis, fit, ["condition_number", "local_vif"], "collinearity map"):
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
                    on_click=analysis.refit,
                    args=ridge,
                    help=translated(about),
                )
    show.exhibits(analysis, fit, "collinearity")


def outliers(analysis: Analysis, fit: Fit) -> None:
    """Show the districts that fit badly or sway the model, and what a robust fit made of them."""
    _map_with_choice(analysis, fit, ["weight", "studentised"], "outlier map")
    show.exhibits(analysis, fit, "outliers", "influence")
