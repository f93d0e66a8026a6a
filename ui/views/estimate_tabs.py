"""The tabs of the Estimate page."""

import pandas as pd
import streamlit as st

from engine.base.language import say
from engine.base.messages import Message
from engine.data.dataset import Dataset
from engine.data.files.dropped import readable_files
from engine.data.files.uploads import Upload
from engine.data.sources import Sources
from engine.fitting.fit import Fit
from engine.inference.prediction.new_places import prediction_notices
from engine.present.maps.predictions import PREDICTION_MAPS, prediction_layer
from engine.present.periods import period_of, table_with_period, with_row_periods
from engine.present.tables.estimates import (
    has_blanks,
    named,
    predictions_table,
    region_columns,
    totals_notices,
    totals_table,
)
from ui.state.analysis import Analysis
from ui.views.data_districts import offer_merging
from ui.widgets import show
from ui.widgets.downloads import download_csv
from ui.widgets.drop_box import drop_box
from ui.widgets.form import Form
from ui.widgets.map_controls import style_of


def total(analysis: Analysis, fit: Fit) -> None:
    """Show the total and the mean, for everything or by region."""
    if not has_blanks(fit):
        show.notices(
            [
                Message(
                    "Every row has the response, so the total is exact. Add rows where it is blank."
                )
            ]
        )
    regions = region_columns(fit)
    with st.container(width=400):
        by = Form(analysis.view, "view").optional(
            Message("By region"), "region", regions, Message("All together")
        )
    key = (fit.diagnostics, fit.spec, "total", by)
    table = show.awaited(analysis, key, lambda: fit.total(by or None), Message("Estimating"))
    if table is None:
        return
    show.notices(totals_notices(table))
    about = Message(
        "Model and stepwise OLS add predictions to the observed values. Expansion multiplies the "
        "sample mean by the number of units, and assumes a simple random sample."
    )
    period = period_of(fit.data)
    show.section(Message("Total"), about, totals_table(table, "total"), period=period)
    show.section(
        Message("Mean"),
        Message("The total divided by the number of units."),
        totals_table(table, "mean"),
        period=period,
    )
    about = Message(
        "The {level:g}% intervals ignore smoothing bias; a design study measures their coverage.",
        level=100 * (1 - fit.spec.alpha),
    )
    show.text(about, quiet=True)
    download_csv(Message("Totals (CSV)"), "totals.csv", table, period)


def _new_places(analysis: Analysis, fit: Fit) -> Dataset | None:
    """Read an uploaded table of places, in the fitted data's system unless told otherwise."""

    def take(uploads: list[Upload]) -> None:
        system = "planar" if fit.data.crs is None else fit.data.crs.to_string()
        analysis.new_places = Sources(settings={"crs": system})
        analysis.new_places.add(readable_files(uploads, analysis.news))

    about = Message("A table with coordinates and the predictors, or boundaries with such a table.")
    drop_box(Message("Or predict at new places"), about, take)
    show.notices(analysis.take_news())
    sources = analysis.new_places
    if not sources.files:
        return None
    show.text(Message("{files:names}", files=[upload.name for upload in sources.files]))
    reading, form = sources.read(), Form(sources.settings, "new places")
    with st.expander(say("Their coordinates"), expanded=reading.error is not None):
        columns = list(
            dict.fromkeys(name for table in reading.tables.values() for name in table.columns)
        )
        form.optional(Message("Longitude or x"), "x", columns)
        form.optional(Message("Latitude or y"), "y", columns)
        form.text(
            Message("Coordinate system"),
            "crs",
            help=Message("An EPSG code such as 4326, or `planar`."),
        )
        show.notices(reading.data.notices if reading.data else [])
    st.button(
        say("Back to the blank rows"), on_click=setattr, args=(analysis, "new_places", Sources())
    )
    if reading.error:
        show.error(reading.error)
    offer_merging(sources, reading)
    return reading.data


def predictions(analysis: Analysis, fit: Fit) -> None:
    """Map and list the predictions at blank rows, or at uploaded places."""
    controls, sheet = st.columns([1, 2.6], gap="large")
    with controls:
        kind = Form(analysis.view, "view").select(Message("Map"), "prediction map", PREDICTION_MAPS)
        new = _new_places(analysis, fit)
    data = new or fit.data
    with sheet:
        if new is None and not has_blanks(fit):
            show.notices(
                [Message("No row has a blank response. Upload a table of new places to predict.")]
            )
            return
        key = (fit.diagnostics, fit.spec, "predictions", new and new.fingerprint)
        table = show.awaited(analysis, key, lambda: fit.predict(new), Message("Predicting"))
        if table is None:
            return
        known = fit.design.observed(data)[fit.spec.response].dropna()
        observed = pd.Series(dtype=float) if new else known
        show.layer(data, prediction_layer(table, kind, observed, style_of(analysis)), "predictions")
        shown = with_row_periods(predictions_table(table, data), table.index)
        show.table(table_with_period(shown, period_of(data)).reset_index(drop=True))
    with controls:
        listed = named(table, data)
        show.notices(prediction_notices(table, listed["name"].to_numpy()))
        download_csv(Message("Predictions (CSV)"), "predictions.csv", listed, period_of(data))
