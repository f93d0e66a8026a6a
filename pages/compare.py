"""Set models and kernels side by side."""

import streamlit as st

from engine.base.messages import Caution
from engine.core.spec import SELECTIONS
from engine.export.csv import csv_bytes
from engine.families.registry import family_of
from engine.fitting.fit import Fit
from engine.present import comparison
from ui.navigation import begin, need_fit
from ui.widgets import show
from ui.widgets.downloads import download
from ui.widgets.form import Form

work = begin("Compare")
fit = need_fit(work)

with st.container(horizontal=True):
    batches = {"Try all five kernels, adaptive and fixed": comparison.all_kernels(fit.spec)}
    if "selection" in family_of(fit.spec).takes:
        batches["Try each selection method with each kernel"] = comparison.selections_by_kernel(
            fit.spec
        )
    if fit.checks and not family_of(fit.spec).in_time:
        batches["Add the global regression"] = [fit.spec.as_global()]
    for label, specs in batches.items():
        st.button(label, on_click=work.start_batch, args=(fit.data, specs))

batch = work.batch
if batch is not None and not batch.finished:
    show.progress(batch)
    st.stop()
results = (batch.result or {}) if batch else {}
if batch is not None and batch.error:
    show.error(batch.error)
for spec, outcome in results.items():
    if isinstance(outcome, str):
        kernel = f"{'adaptive' if spec.adaptive else 'fixed'} {spec.kernel}"
        show.notices([Caution(f"Not fitted ({kernel}, {SELECTIONS[spec.selection]}): {outcome}")])

fits = list(work.fits.values()) or [fit]
key = ("comparison", *(own.evidence for own in fits))
table = show.awaited(work, key, lambda: comparison.comparison_table(fits), "Validating each model")
if table is None:
    st.stop()

show.notices(comparison.comparison_notices(fits, table))
about = (
    "Lower AICc and held-out error are better. Moran's I near zero means that no spatial pattern "
    "is left in the residuals."
)
marked = [own.title + " (current)" * (own.key == fit.key) for own in fits]
show.section("Every model so far", about, table.assign(Model=marked))
with st.container(horizontal=True, vertical_alignment="bottom"):
    titles = {number: f"{number}. {own.title}" for number, own in enumerate(fits, start=1)}
    current = next((n for n, own in enumerate(fits, start=1) if own.key == fit.key), 1)
    with st.container(width=560):
        Form({"current": current}, "compare").select(
            "Current model",
            "current",
            titles,
            then=lambda number: work.use(fits[number - 1]),
            help="The other pages show this model.",
        )
    download("This table (CSV)", "comparison.csv", lambda: csv_bytes(table))

crossed = [own for own in results.values() if isinstance(own, Fit) and own in fits]
if len({own.spec.selection for own in crossed}) > 1:
    about = (
        "R² and AIC reward a model for fitting noise. Only the held-out R² shows what it is worth."
    )
    show.section("Selection method by kernel", about, comparison.selection_table(crossed))
