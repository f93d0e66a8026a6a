"""Download maps and tables."""

from functools import partial

import streamlit as st

from engine.export.csv import csv_bytes, local_table
from engine.present.print_map import print_map
from engine.present.text import file_stem
from engine.present.web_map import map_html
from ui import show
from ui.map_controls import choose_layer, choose_style
from ui.navigation import begin, need_fit

work = begin("Export")
fit = need_fit(work)
controls, preview = st.columns([1, 2], gap="large")

with controls:
    st.subheader("Tables")
    show.download("Local results (CSV)", "local.csv", lambda: csv_bytes(local_table(fit)))
    show.download("Clusters (CSV)", "clusters.csv", lambda: csv_bytes(fit.clusters))
    st.subheader("Maps")
    _, layer = choose_layer(work, fit)
    with st.expander("Classes and colours"):
        choose_style(work)
    stem = file_stem(layer.title)
    show.download("Picture (PNG)", f"{stem}.png", partial(print_map, fit.data, layer))
    show.download("Web page (HTML)", f"{stem}.html", partial(map_html, fit.data, layer))

with preview:
    st.image(print_map(fit.data, layer, dpi=110))
