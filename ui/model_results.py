"""The Model page's account of a fit."""

import streamlit as st

from engine.messages import count
from engine.models.fit import Fit
from engine.present import charts, tables
from ui import show
from ui.navigation import link


def model_results(fit: Fit) -> None:
    """Show what was fitted, how well, and its coefficients."""
    st.subheader(fit.title)
    show.text(f"`{fit.spec.response}` in {count(len(fit.design), 'row')}", quiet=True)
    show.notices(fit.notices)
    link("maps", "Next: see the maps")
    left, right = st.columns(2, gap="large")
    with left:
        about = "Lower AICc is better, and a gap under 3 is slight. R² is the share explained."
        st.subheader("Fit", help=about)
        show.table(tables.figures_table(fit))
    with right:
        for curve in fit.estimate.curves.values():
            about = "The score of every bandwidth tried. A flat curve means the choice is loose."
            st.subheader("Bandwidth search", help=about)
            show.chart(charts.bandwidth_chart(fit, curve, fit.bandwidth_unit))
    if not fit.estimate.is_global:
        about = "How each effect ranges over the districts, in the data's own units."
        st.subheader("Local coefficients", help=about)
        show.table(tables.coefficients_table(fit))
    if fit.estimate.global_terms:
        st.subheader("Global coefficients", help="Effects that are the same in every district.")
        show.table(tables.global_table(fit))
