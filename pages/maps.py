"""Browse the maps of the current model, and click a district for its own equation."""

import streamlit as st

from engine.present import tables
from ui import show
from ui.form import Form
from ui.map_controls import choose_layer, choose_rule, choose_style
from ui.navigation import begin, need_fit

work = begin("Maps")
fit = need_fit(work)
controls, sheet = st.columns([1, 3.4], gap="medium")

with controls:
    kind, layer = choose_layer(work, fit)
    choose_rule(work, fit)
    with st.expander("Classes and colours"):
        choose_style(work)
        tiles = Form(work.view, "view").check(
            "Street map behind",
            "tiles",
            help="Fetches pictures of the area from OpenStreetMap, so it needs the internet.",
            disabled=fit.data.districts.crs is None,
        )

with sheet:
    clicked = show.layer(fit.data, layer, "maps", tiles=tiles)
    if clicked is None:
        show.text("Click a district to see its own equation.", quiet=True)
    elif clicked not in fit.design.index:
        show.text(f"`{fit.data.districts['name'][clicked]}` is not in the model: it lacks figures.")
    else:
        show.notices(
            [f"{fit.data.districts['name'][clicked]}: {tables.district_equation(fit, clicked)}"],
            "good",
        )
        show.table(tables.district_table(fit, clicked))
    if kind == "clusters":
        show.table(tables.clusters_table(fit))
