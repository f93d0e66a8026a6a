"""The findings, which lead the Model page."""

import streamlit as st

from engine.base.messages import Caution, Message, sentences
from engine.fitting.fit import Fit
from engine.present.prose.findings import limits, predictor_sentences
from ui.state.analysis import Analysis
from ui.widgets import show


def model_findings(analysis: Analysis, fit: Fit) -> None:
    """Show what matters, how much and where: as a table, in words and as a plot."""
    if not fit.design.predictors:
        return
    with st.container():
        key = (fit.diagnostics, fit.spec.alpha, "findings")
        said = show.awaited(
            analysis,
            key,
            lambda: (predictor_sentences(fit), [*limits(fit)]),
            Message("Finding what matters"),
        )
        if said is None:
            return
        associations, notes = said
        show.exhibits(analysis, fit, "findings")
        show.points(associations)
        show.text(sentences(*(note for note in notes if not isinstance(note, Caution))), quiet=True)
        show.notices(note for note in notes if isinstance(note, Caution))
        show.exhibits(analysis, fit, "finding intervals", across=1)
