"""The Model page's account of a fit."""

from dataclasses import replace

import streamlit as st

from engine.base.messages import count, districts
from engine.families.mixed import VARIABILITY
from engine.families.multiscale.estimate import BACKFITTING
from engine.families.registry import family_of
from engine.fitting.fit import Fit
from engine.inference.diagnostics.global_checks import influential
from engine.inference.diagnostics.validation import RESAMPLES
from engine.present import charts, selection, tables
from ui.navigation import headline, link
from ui.state.drafts import draft_of
from ui.state.workspace import Workspace
from ui.widgets import show

ABOUT = {
    "Fit": "Lower AICc is better, and a gap under 3 is slight. R² is the share explained.",
    "Bandwidths": "The interval holds the bandwidths whose score is within 3.84 of the best.",
    "Local coefficients": "How each effect ranges over the districts, in the data's own units.",
    "Global coefficients": "Effects that are the same in every district.",
    VARIABILITY: "A small p keeps a term local. F3 assumes independent errors: go by the verdict.",
}


def model_results(work: Workspace, fit: Fit) -> None:
    """Show what was fitted, whether to believe it, and its coefficients."""
    st.subheader(fit.title)
    show.text(f"`{fit.response_text}` in {count(len(fit.design), 'row')}", quiet=True)
    verdict = headline(work, fit, in_full=True)
    show.notices(fit.notices)
    _suggest_robust(work, fit)
    link("maps", "Next: see the maps")
    shown = tables.model_tables(fit) | fit.estimate.tables
    left, right = st.columns(2, gap="large")
    with left:
        show.section("Fit", ABOUT["Fit"], shown.pop("Fit"))
    with right:
        _bandwidth_charts(fit)
    rounds = shown.pop(BACKFITTING, None)
    for title in ("Local coefficients", "Global coefficients", VARIABILITY, "Bandwidths"):
        if title in shown:
            show.section(title, ABOUT[title], shown[title])
    if rounds is not None:
        with st.expander(f"Convergence: {count(len(rounds), 'round')} of backfitting"):
            show.text("Each round searches every bandwidth again, until none changes.", quiet=True)
            show.table(rounds)
    if fit.selection is not None:
        _selection(work, fit, verdict is not None)


def _bandwidth_charts(fit: Fit) -> None:
    curves, bandwidth = fit.estimate.curves, fit.estimate.bandwidth
    if isinstance(bandwidth, dict):
        st.subheader(
            "Scales", help="A small bandwidth is a local effect; the widest is a global one."
        )
        show.chart(charts.scales_chart(fit, bandwidth))
        return
    if curves:
        about = "The score of every bandwidth tried. A flat curve means the choice is loose."
        st.subheader("Bandwidth search", help=about)
    for name, curve in curves.items():
        figure = charts.bandwidth_chart(fit, curve)
        show.chart(figure.update_layout(height=340 // len(curves) + 20), f"curve:{name}")


def _suggest_robust(work: Workspace, fit: Fit) -> None:
    can_be_robust = "robust" in family_of(fit.spec).takes and not fit.spec.condition_limit
    if fit.checks is None or fit.spec.robust or not can_be_robust:
        return
    table = influential(fit.checks.ols)
    flagged = table["District"][table["Flagged by"].str.contains("leverage|DFFITS")]
    if flagged.empty:
        return

    def refit() -> None:
        work.draft = draft_of(spec := replace(fit.spec, robust=True))
        work.start_fit(fit.data, spec)

    words, button = st.columns([3, 1], vertical_alignment="center")
    with words:
        show.text(
            f"Leverage or DFFITS flags {districts(flagged, 3)}. A robust fit shows whether the "
            "conclusions depend on them.",
            quiet=True,
        )
    button.button("Fit robustly", on_click=refit, width="stretch")


def _selection(work: Workspace, fit: Fit, is_judged: bool) -> None:
    assert fit.selection is not None and fit.checks is not None
    about = "The dashed line marks the model that was fitted."
    st.subheader("How the predictors were chosen", help=about)
    figures = selection.selection_charts(fit.selection)
    show.charts(figures, "selection", len(figures))
    about = "A VIF above 10 means that a predictor largely repeats the others."
    show.section("Predictors kept", about, selection.kept_table(fit))
    with st.expander("Every penalty" if fit.selection.is_penalised else "Every model tried"):
        show.table(fit.selection.table)
    if not is_judged:  # both repeat the selection, and the verdict matters more
        return
    about = f"The selection on {RESAMPLES} random four fifths of the rows. Kept ones are dark."
    st.subheader("How often each is chosen", help=about)
    checks = fit.checks
    shares = show.awaited(
        work, (checks, "frequency"), lambda: checks.selection_frequency, "Resampling"
    )
    if shares is not None:
        show.chart(selection.frequency_chart(shares, fit.selection.kept))
