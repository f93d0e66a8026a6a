"""Set families, kernels and selection methods side by side."""

import streamlit as st

from engine.base.language import translated
from engine.base.messages import Caution, Message, joined
from engine.core.spec import SELECTIONS
from engine.families.registry import FAMILIES
from engine.fitting.fit import Fit
from engine.present.tables import comparison
from engine.spatial.kernels import describe_kernel
from ui.navigation import begin, need_fit
from ui.views.model_list import current_model, ranked_models
from ui.widgets import show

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
        if spec.selection != "none":
            tried.append(SELECTIONS[spec.selection])
        show.notices(
            [Caution("Not fitted ({tried}): {cause}", tried=joined("; ", tried), cause=outcome)]
        )

models = analysis.models.all()
fits = [model.fit for model in models]
current_model(analysis, models)
ranked_models(analysis, models)

crossed = [model for model in results.values() if isinstance(model, Fit) and model in fits]
if len({model.spec.selection for model in crossed}) > 1:
    about = Message(
        "R² and AIC reward a model for fitting noise. Only the held-out R² shows what it is worth."
    )
    show.section(Message("Selection method by kernel"), about, comparison.selection_table(crossed))
