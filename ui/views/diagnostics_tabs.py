"""The tabs of the Diagnostics page."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd
import streamlit as st

from engine.fitting.fit import Fit
from engine.inference.diagnostics.global_checks import influential
from engine.present import charts, diagnostics, tables
from engine.present.maps import local_terms, residual_pair
from engine.present.text import moran_text
from ui.state.drafts import draft_of
from ui.state.workspace import Workspace
from ui.widgets import show
from ui.widgets.map_controls import choose_layer, choose_period, style_of

RIDGE_LIMIT = 30.0


def _section(
    work: Workspace, fit: Fit, title: str, about: str, build: Callable[[Fit], pd.DataFrame]
) -> bool:
    """Show a table that takes time to make, and say whether it is ready."""
    with st.container():
        table = show.awaited(work, (fit.evidence, fit.spec, title), lambda: build(fit), title)
        if table is not None:
            show.section(title, about, table)
    return table is not None


def variation(work: Workspace, fit: Fit) -> None:
    """Show the tests, and how far each coefficient strays from its global value."""
    about = "Go by this test: it allows for clustered errors, uneven spread and curves."
    _section(work, fit, "Which effects vary", about, diagnostics.variation_table)
    about = "Data with independent errors are simulated many times, each with its own search."
    _section(work, fit, "Bootstrap under independent errors", about, diagnostics.bootstrap_table)
    about = "Compare by the held-out deviance: lower is better. G² tests all predictors at once."
    _section(work, fit, "Variants", about, diagnostics.variants_table)
    about = "These take the bandwidth as given. Where the first table disagrees, go by it."
    _section(work, fit, "Classical tests", about, diagnostics.tests_table)
    if fit.spec.robust:
        show.text(
            "The tests use least squares on the districts that were not set aside.", quiet=True
        )
    about = "The interval holds the bandwidths whose score is within 3.84 of the best."
    show.section("Bandwidths", about, tables.bandwidths_table(fit))
    if terms := local_terms(fit):
        st.subheader(
            "Local against global coefficients",
            help="The box holds the middle half of the districts.",
        )
        plain = dict(zip(fit.estimate.terms, tables.global_model(fit).coefficients[0], strict=True))
        show.charts([charts.box_chart(fit, term, plain[term]) for term in terms], "boxes")


def residuals(work: Workspace, fit: Fit) -> None:
    """Set the residuals beside the global ones, and the fit beside the held-out error."""
    if fit.checks and not fit.estimate.is_global:
        layers = residual_pair(fit, style_of(work))
        period = choose_period(work, layers[0].periods)
        for position, place in enumerate(st.columns(2)):
            with place:
                show.layer(
                    fit.data, layers[position].at(period), f"residuals {position}", height=460
                )
    with st.container():
        test = show.awaited(
            work, (fit.evidence, "moran"), lambda: fit.evidence.residual_moran, "Testing"
        )
        if test is not None:
            what = f"the residuals of `{fit.spec.responses[0]}`"
            show.notices([moran_text(test, what)])
    about = (
        "The error on rows that the model has not seen. An R² below zero is worse than the mean."
    )
    if _section(work, fit, "Held-out error", about, diagnostics.held_out_table) and fit.checks:
        show.text(fit.checks.held_out.method, quiet=True)
    st.subheader("Observed against fitted", help="Points on the line are fitted exactly.")
    show.charts(charts.fitted_charts(fit), "fitted", max(2, min(3, len(fit.spec.responses))))


def _map_with_choice(
    work: Workspace, fit: Fit, kinds: list[str], field: str, more: Callable[[], None]
) -> None:
    controls, sheet = st.columns([1, 2], gap="large")
    with controls:
        *_, layer = choose_layer(work, fit, kinds, field)
        period = choose_period(work, layer.periods)
        more()
    with sheet:
        show.layer(fit.data, layer.at(period), field, height=520)


def collinearity(work: Workspace, fit: Fit) -> None:
    """Show where the predictors repeat one another, and offer the local ridge."""

    def add_ridge() -> None:
        work.draft = draft_of(spec := replace(fit.spec, condition_limit=RIDGE_LIMIT))
        work.start_fit(fit.data, spec)

    def account() -> None:
        high = int((fit.evidence.collinearity["condition_number"] > RIDGE_LIMIT).sum())
        show.text(f"The condition number is above 30 in {high:,} of {len(fit.design):,} rows.")
        if high and fit.spec.family == "gwr" and not (fit.spec.robust or fit.spec.condition_limit):
            about = "A predictor far from zero raises the number too; standardising it cures that."
            st.button("Refit with a local ridge", on_click=add_ridge, help=about)

    if not fit.estimate.is_global:
        key = (fit.evidence, "collinearity")
        if show.awaited(work, key, lambda: fit.evidence.collinearity, "Measuring") is not None:
            _map_with_choice(
                work, fit, ["condition_number", "local_vif"], "collinearity map", account
            )
    about = "How much the other predictors inflate each one's variance, over all rows."
    show.section("Global variance inflation", about, diagnostics.inflation_table(fit.design))


def outliers(work: Workspace, fit: Fit) -> None:
    """Show the districts that fit badly or sway the model, and what a robust fit made of them."""
    assert fit.checks is not None

    def account() -> None:
        about = "Districts that got under half of the full weight."
        show.section("Down-weighted districts", about, diagnostics.down_weighted_table(fit))

    _map_with_choice(work, fit, ["weight", "studentised"], "outlier map", account)
    about = "A conclusion changes where an effect gains or loses significance, or changes sign."
    _section(work, fit, "Robust against least squares", about, diagnostics.robust_changes_table)
    about = "The districts that sway the global regression most."
    show.section("Influential districts", about, influential(fit.checks.ols).reset_index(drop=True))
