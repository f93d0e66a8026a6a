"""The Model page's account of a fit."""

from dataclasses import replace

import streamlit as st

from engine.base.language import say, translated
from engine.base.messages import Message, joined
from engine.fitting.fit import Fit
from engine.present.exhibits import applies, built, exhibits_of
from engine.present.periods import period_of
from engine.present.tables.diagnostics import influence_table
from engine.present.tables.rivals import was_chosen
from ui.navigation import headline, link
from ui.state.analysis import Analysis
from ui.views.findings import model_findings
from ui.views.logarithm import suggest_logarithm
from ui.widgets import show


def model_results(analysis: Analysis, fit: Fit) -> None:
    """Show what was fitted and found, whether to believe it, and its coefficients."""
    st.subheader(translated(fit.title))
    rows = Message("`{name}` in {count:,} rows", name=fit.response_text, count=len(fit.design))
    if model := analysis.models.get(fit.key):
        number = Message("Model {number}", number=model.number)
        rows = joined(": ", [joined(", ", filter(None, [number, model.given_name])), rows])
    show.text(rows, quiet=True)
    model_findings(analysis, fit)
    verdict = headline(analysis, fit, in_full=True)
    show.notices(fit.notices)
    suggest_logarithm(analysis, fit)
    _suggest_robust(analysis, fit)
    link("maps", Message("Next: see the maps"))
    if was_chosen(fit):
        show.exhibits(analysis, fit, "rivals")
    if fit.estimate.is_global:
        _global_coefficients(fit)
        show.exhibits(analysis, fit, "effects", "fit")
    else:
        for column, section in zip(st.columns(2, gap="large"), ("fit", "search"), strict=True):
            with column:
                show.exhibits(analysis, fit, section, across=1)
        show.exhibits(analysis, fit, "coefficients")
        _global_coefficients(fit)
    show.exhibits(analysis, fit, "curves", "split", "bandwidths", "selection")
    for exhibit in exhibits_of(fit, "convergence", "steps"):
        if applies(fit, exhibit):
            with st.expander(translated(exhibit.title)):
                show.exhibit(analysis, fit, exhibit)
    if verdict:  # both repeat the selection, and the verdict matters more
        show.exhibits(analysis, fit, "frequency")


def _global_coefficients(fit: Fit) -> None:
    """Show them without their textbook tests, so that each predictor has one p-value here."""
    for exhibit in exhibits_of(fit, "global"):
        table = built(fit, exhibit).drop(columns=["t", "p", "Spatial bootstrap p"], errors="ignore")
        about = Message("The model's own estimates. Diagnostics gives their textbook tests.")
        show.section(exhibit.title, about, table, exhibit.id, period_of(fit.data))


def _suggest_robust(analysis: Analysis, fit: Fit) -> None:
    if fit.spec.robust or fit.spec.condition_limit or not fit.family.takes("robust"):
        return
    table = influence_table(fit)
    flagged = table["District"][table["Flagged by"].str.contains("leverage|DFFITS")]
    if flagged.empty:
        return
    words, button = st.columns([3, 1], vertical_alignment="center")
    with words:
        advice = Message(
            "Leverage or DFFITS flags {names:districts 3}. A robust fit shows whether the "
            "conclusions depend on them.",
            names=flagged,
        )
        show.text(advice, quiet=True)
    robust = replace(fit.spec, robust=True)
    button.button(say("Fit robustly"), on_click=analysis.refit, args=(fit, robust), width="stretch")
