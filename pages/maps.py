"""Browse the maps of the current model, and click a district for its own equation."""

from functools import partial

import streamlit as st

from engine.base.language import say
from engine.base.messages import Message
from engine.present.terms import local_terms
from ui.navigation import begin, need_fit
from ui.views import map_tabs
from ui.widgets import show
from ui.widgets.form import Form
from ui.widgets.map_controls import choose_layer, choose_period, choose_rule, choose_style

analysis = begin("maps")
fit = need_fit(analysis, at_once=True)
controls, sheet = st.columns([1, 3.4], gap="medium")

with controls:
    kind, subject, layer = choose_layer(analysis, fit)
    period = choose_period(analysis, layer.periods)
    choose_rule(analysis, analysis.fit or fit)
    with st.expander(say("Classes and colours")):
        choose_style(analysis)
        tiles = Form(analysis.view, "view").check(
            Message("Street map behind"),
            "tiles",
            help=Message(
                "Fetches pictures of the area from OpenStreetMap, so it needs the internet."
            ),
            disabled=fit.data.districts.crs is None,
        )

with sheet:
    views = {
        Message("One map"): partial(
            map_tabs.one_map, analysis, fit, kind, subject, layer, period, tiles
        )
    }
    if local_terms(fit):
        views[Message("All coefficients")] = partial(
            map_tabs.all_coefficients, analysis, fit, kind, period
        )
    show.tabs(
        {**views, Message("Districts"): partial(map_tabs.districts, fit, period)},
        "map views",
    )
