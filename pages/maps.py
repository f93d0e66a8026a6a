"""Browse the maps of the current model, and click a district for its own equation."""

import streamlit as st

from engine.base.messages import Message
from engine.present import charts, tables
from engine.present.maps import local_terms
from ui.navigation import begin, need_fit
from ui.widgets import show
from ui.widgets.form import Form
from ui.widgets.map_controls import choose_layer, choose_period, choose_rule, choose_style

work = begin("Maps")
fit = need_fit(work)
controls, sheet = st.columns([1, 3.4], gap="medium")

with controls:
    kind, subject, layer = choose_layer(work, fit)
    period = choose_period(work, layer.periods)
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
    clicked = show.layer(fit.data, layer.at(period), "maps", tiles=tiles)
    row = clicked if period is None else (clicked, period)
    if clicked is None:
        show.text("Click a district to see its own equation.", quiet=True)
    elif row not in fit.design.index:
        show.text(
            Message(
                "`{n}` lacks figures, so it is left out.", n=fit.data.districts["name"][clicked]
            )
        )
    else:
        name = fit.data.districts["name"][clicked] + ("" if period is None else f", {period}")
        show.notices([f"{name}: {text}" for text in tables.district_equations(fit, row)], "good")
        if len(layer.periods) > 1:
            show.charts([charts.over_time_chart(fit, clicked, t) for t in local_terms(fit)], "time")
        show.table(tables.district_table(fit, row))
    if kind in ("clusters", "group_clusters"):
        column = kind.removesuffix("s") + f"_{subject}" * bool(subject)
        show.table(tables.clusters_table(fit, column))
    show.exhibits(work, fit, "global")
