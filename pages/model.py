"""Choose a model, fit it and read its summary."""

import streamlit as st

from engine.base.language import say, translated
from engine.base.messages import InputError, Message
from engine.core.spec import Spec
from engine.fitting.auto import open_settings
from ui.navigation import begin, need_data, ready, warn_if_stale
from ui.views.model_form import model_settings
from ui.views.model_results import model_results
from ui.views.response_checks import response_checks
from ui.widgets import show
from ui.widgets.form import Form

analysis = begin("model")
data = need_data(analysis)
left, right = st.columns([1, 2.2], gap="large")

with left:
    settings = model_settings(Form(analysis.draft, "model"), data, analysis.sources.read().periods)
    data = analysis.data_for(settings["family"]) or data
    about = Message("Tries global, spatial and local models, and keeps the simplest that holds up.")
    with st.container(key="actions", horizontal=True):
        pressed = st.button(say("Fit", context="button"), type="primary", width="stretch")
        finding = st.button(say("Find the best model"), help=translated(about))

with right.container():
    if pressed or finding:
        try:
            spec = Spec.of(**settings)
            analysis.start_fit(data, open_settings(spec) if finding else spec)
        except InputError as error:
            show.error(error)
    job = analysis.fitting
    if job is not None and not job.finished:
        show.progress(job)
    elif job is not None and job.error:
        show.error(job.error)
    elif job is not None and job.cancelled:
        show.notices([Message("The fit was cancelled.")])
    response_checks(analysis, data, settings)

with right:
    if analysis.fit is not None:
        warn_if_stale(analysis)
        model_results(analysis, ready(analysis, analysis.fit, at_once=True))
    elif job is None:
        show.notices([Message("Choose a response and its predictors, then press Fit.")])
