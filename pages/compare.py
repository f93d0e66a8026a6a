"""Set families, kernels and selection methods side by side."""

import streamlit as st

from engine.base.labels import labels
from engine.base.language import translated
from engine.base.messages import Caution, Message, joined
from engine.core.spec import SELECTIONS
from engine.families.registry import FAMILIES
from engine.fitting.fit import Fit
from engine.present.tables import comparison
from engine.spatial.kernels import describe_kernel
from ui.navigation import begin, need_fit
from ui.widgets import show
from ui.widgets.downloads import download_csv
from ui.widgets.form import Form

analysis = begin("compare")
fit = need_fit(analysis)

with st.container(horizontal=True):
    batches = {
        Message("Try all five kernels, adaptive and fixed"): comparison.all_kernels(fit.spec)
    }
    if len(families := comparison.all_families(fit)) > 1:
        batches[Message("Try each kind of model")] = families
    if fit.family.takes("selection"):
        batches[Message("Try each selection method with each kernel")] = (
            comparison.selections_by_kernel(fit.spec)
        )
    batches[Message("Add the global regression")] = [fit.family.baseline(fit.spec)]
    for label, specs in batches.items():
        st.button(translated(label), on_click=analysis.start_batch, args=(fit.data, specs))

batch = analysis.batch
if batch is not None and not batch.finished:
    show.progress(batch)
    st.stop()
results = (batch.result or {}) if batch else {}
if batch is not None and batch.error:
    show.error(batch.error)
for spec, outcome in results.items():
    if isinstance(outcome, str):
        tried = [FAMILIES[spec.family].title, describe_kernel(spec.kernel, spec.adaptive)]
        tried += [SELECTIONS[spec.selection]] * (spec.selection != "none")
        show.notices(
            [Caution("Not fitted ({tried}): {cause}", tried=joined("; ", tried), cause=outcome)]
        )

fits = list(analysis.fits.values()) or [fit]
key = ("comparison", fit.key, *(model.diagnostics for model in fits))
table = show.awaited(
    analysis, key, lambda: comparison.comparison_table(fits, fit), Message("Validating each model")
)
if table is None:
    st.stop()

show.notices(comparison.comparison_notices(fits, fit))
about = Message(
    "Lower AICc, CV score (the sum of squared leave-one-out errors) and held-out error are better. "
    "Moran's I near zero means that no spatial pattern is left in the residuals."
)
marked = [
    Message("{title} (current)", title=m.title) if m.key == fit.key else m.title for m in fits
]
with st.container(key="ranked" if "Best" in table else None):
    show.section(Message("Every model so far"), about, table.assign(Model=labels(marked)))
with st.container(horizontal=True, vertical_alignment="bottom"):
    titles = {
        number: joined(". ", [number, model.title]) for number, model in enumerate(fits, start=1)
    }
    current = next((n for n, model in enumerate(fits, start=1) if model.key == fit.key), 1)
    with st.container(width=560):
        Form({"current": current}, "compare", lambda number: analysis.use(fits[number - 1])).select(
            Message("Current model"),
            "current",
            titles,
            help=Message("The other pages show this model."),
        )
    download_csv(Message("This table (CSV)"), "comparison.csv", table)

crossed = [model for model in results.values() if isinstance(model, Fit) and model in fits]
if len({model.spec.selection for model in crossed}) > 1:
    about = Message(
        "R² and AIC reward a model for fitting noise. Only the held-out R² shows what it is worth."
    )
    show.section(Message("Selection method by kernel"), about, comparison.selection_table(crossed))
