"""The tabs of the Explore page."""

import streamlit as st

from engine.base.language import language, say
from engine.base.messages import Message
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.families.registry import family_of
from engine.fitting.fit import Fit, fit_model
from engine.present.charts.data import correlation_chart, histogram, spatial_pattern
from engine.present.maps.data import column_layer
from engine.present.periods import period_of
from engine.present.prose.captions import CAPTIONS
from engine.present.tables.data import correlations, describe
from engine.present.text import moran_text
from ui.state.analysis import Analysis
from ui.views.model_form import variable_settings
from ui.widgets import show
from ui.widgets.form import Form
from ui.widgets.map_controls import style_of

FIRST_COLUMNS = 9


def _model_columns(analysis: Analysis, data: Dataset) -> list[str]:
    """Return the response and the predictors that are chosen on the Model page."""
    chosen = [
        analysis.draft.get("response"),
        *analysis.draft.get("responses", []),
        *analysis.draft.get("predictors", []),
    ]
    return [name for name in dict.fromkeys(chosen) if name in data.variables]


def distributions(analysis: Analysis, data: Dataset) -> None:
    """Show each column's summary, histograms and correlations."""
    if not data.variables:
        show.notices(
            [Message("The data have no numeric column. Add a table of figures on the Data page.")]
        )
        return
    about = Message(
        "Skewness beyond 1 either way means a long tail; a log on the Data page often helps."
    )
    period = period_of(data)
    show.section(Message("Summary"), about, describe(data, data.variables), "descriptives", period)
    if not set(analysis.view.get("columns", [])) & set(data.variables):
        analysis.view["columns"] = (_model_columns(analysis, data) or data.variables)[
            :FIRST_COLUMNS
        ]
    names = Form(analysis.view, "view").several(
        Message("Columns to plot"), "columns", data.variables
    )
    values = data.numbers(names)
    charts = [histogram(values[name].to_numpy(), name) for name in names[:24]]
    show.figure(
        Message("Histograms"),
        Message("How many rows have each size of value."),
        charts,
        "histograms",
        period=period,
    )
    if len(names) > 1:
        about = Message(
            "From −1 to 1. Predictors correlated beyond 0.8 either way are hard to tell apart."
        )
        matrix = [correlation_chart(data, names)]
        show.figure(Message("Correlations"), about, matrix, "correlation_matrix", period=period)
        with st.expander(say("As a table")):
            show.section(Message("Correlations"), about, correlations(data, names), period=period)


def pattern(analysis: Analysis, data: Dataset) -> None:
    """Map any column, and test it for a spatial pattern."""
    controls, sheet = st.columns([1, 2], gap="large")
    form = Form(analysis.view, "view")
    first = next(iter(_model_columns(analysis, data) or data.variables), None)
    with controls:
        name = form.select(Message("Column"), "column", list(data.frame), first)
        layer = column_layer(data, name, style_of(analysis))
        if name in data.variables:
            about = Message(
                "A local cluster is a district whose neighbours are unusually high or low."
            )
            view = form.radio(
                Message("Show"),
                "pattern",
                [Message("Values"), Message("Local clusters")],
                help=about,
            )
            key = ("pattern", data.fingerprint, name, language())
            if results := show.awaited(
                analysis, key, lambda: spatial_pattern(data, name), Message("Testing")
            ):
                test, neighbours, figure, clusters = results
                show.notices([moran_text(test, f"`{name}`")], "good")
                show.figure(
                    *CAPTIONS["moran_scatter"], [figure], "moran_scatter", period=period_of(data)
                )
                show.text(neighbours, quiet=True)
                layer = clusters if view == "Local clusters" else layer
    with sheet:
        show.layer(data, layer, "explore")


def regression(analysis: Analysis, data: Dataset) -> None:
    """Fit the global regression and check its assumptions."""
    controls, results = st.columns([1, 2.6], gap="large")
    with controls:
        settings = variable_settings(Form(analysis.draft, "model"), data)
    if not settings["predictors"]:
        with results:
            show.notices(
                [
                    Message(
                        "Choose a response and its predictors. The Model page shares this choice."
                    )
                ]
            )
        return
    spec = Spec.of(**settings)
    spec = family_of(spec).baseline(spec)

    def fit() -> Fit:
        model = fit_model(data, spec)
        return model.with_rule(spec.alpha, model.soundest_correction)

    with results:
        if model := show.awaited(
            analysis, ("global", data.fingerprint, spec), fit, Message("Fitting")
        ):
            show.notices(model.notices)
            show.exhibits(analysis, model, "global", "fit", "assumptions", "dependence")
            show.text(model.diagnostics.neighbours.description, quiet=True)
            show.exhibits(analysis, model, "regression", "collinearity", "influence")
