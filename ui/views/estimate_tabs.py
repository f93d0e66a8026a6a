"""The tabs of the Estimate page."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from engine.base.language import say, translated
from engine.base.messages import Caution, InputError, Message, joined
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.data.files.uploads import Upload
from engine.data.load import load
from engine.data.sources import Sources
from engine.examples import HARVEST
from engine.export.project import DesignStudy
from engine.fitting.design_study import design_study
from engine.fitting.fit import Fit
from engine.inference.prediction.new_places import prediction_notices
from engine.present.charts.design_study import study_charts
from engine.present.maps.predictions import PREDICTION_MAPS, prediction_layer
from engine.present.periods import period_of, table_with_period, with_row_periods
from engine.present.prose.captions import CAPTIONS
from engine.present.tables.estimates import (
    REPLICATES,
    has_blanks,
    named,
    predictions_table,
    region_columns,
    study_table,
    totals_notices,
    totals_table,
    usual_sizes,
)
from engine.present.tables.rivals import study_spec
from engine.synthetic import population
from ui.state.analysis import Analysis
from ui.widgets import show
from ui.widgets.downloads import download_csv
from ui.widgets.form import Form
from ui.widgets.map_controls import style_of

POPULATIONS = {
    "mine": Message("My data and the current model"),
    "varying": Message("Synthetic 20 × 20, effects vary"),
    "steady": Message("Synthetic 20 × 20, effects constant"),
}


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

    def take() -> None:
        system = "planar" if fit.data.crs is None else fit.data.crs.to_string()
        analysis.new_places = Sources(settings={"crs": system})
        try:
            analysis.new_places.add([Upload(f.name, f.getvalue()) for f in st.session_state[key]])
        except InputError as error:
            st.session_state["new places error"] = error.message

    about = Message("A table with coordinates and the predictors, or boundaries with such a table.")
    label, key = Message("Or predict at new places"), "new places"
    st.file_uploader(
        translated(label),
        key=key,
        on_change=take,
        accept_multiple_files=True,
        help=translated(about),
    )
    if message := st.session_state.pop("new places error", None):
        show.error(message)
    sources = analysis.new_places
    if not sources.tables and not sources.boundaries:
        return None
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
        observed = pd.Series(dtype=float) if new else data.frame[fit.spec.response].dropna()
        show.layer(data, prediction_layer(table, kind, observed, style_of(analysis)), "predictions")
        shown = with_row_periods(predictions_table(table, data), table.index)
        show.table(table_with_period(shown, period_of(data)).reset_index(drop=True))
    with controls:
        listed = named(table, data)
        show.notices(prediction_notices(table, listed["name"].to_numpy()))
        download_csv(Message("Predictions (CSV)"), "predictions.csv", listed, period_of(data))


def study(analysis: Analysis, fit: Fit) -> None:
    """Draw many samples from a complete population, and measure each estimator's error."""
    controls, results = st.columns([1, 2.6], gap="large")
    form = Form(analysis.view, "view")
    with controls:
        options = dict(list(POPULATIONS.items())[has_blanks(fit) :])
        about = Message("The study needs the response everywhere, so that the true total is known.")
        source = form.select(Message("Population"), "population", options, help=about)
        rows = len(fit.data.frame) if source == "mine" else 400
        field = f"sizes:{rows}"
        form.values.setdefault(field, ", ".join(map(str, usual_sizes(rows))))
        sizes = form.text(Message("Sample sizes"), field).replace(",", " ").split()
        about = Message("How many samples of each size are drawn. The paper draws 1,000.")
        replicates = form.number(
            Message("Replicates"), "replicates", REPLICATES, step=100, help=about
        )
        seed = form.number(Message("Seed"), "study seed", 0, step=1)
        if st.button(say("Run the study"), type="primary", width="stretch"):
            model = (fit.data, fit.spec.without_rule()) if source == "mine" else None
            analysis.view["study"] = (source, model, tuple(sizes), replicates, seed)
    with results:
        if request := analysis.view.get("study"):

            def run() -> DesignStudy:
                title = (
                    joined(": ", [fit.response_text, fit.title])
                    if request[1]
                    else POPULATIONS[request[0]]
                )
                analysis.study = DesignStudy(title, request[-1], _run_study(*request))
                return analysis.study

            if finished := show.awaited(analysis, request, run, Message("Drawing samples")):
                analysis.study = finished
                _study_results(finished)
        elif analysis.study:
            _study_results(analysis.study)
        else:
            show.notices(
                [Message("Each sample repeats the stepwise selection and the bandwidth search.")]
            )


def _run_study(
    source: str,
    model: tuple[Dataset, Spec] | None,
    sizes: tuple[str, ...],
    replicates: int,
    seed: int,
) -> pd.DataFrame:
    if model is None:
        table = population(varying=source == "varying")
        model = load(tables=[table], x="east", y="north", crs="planar"), Spec.of(**HARVEST)
    data, spec = model
    spec = replace(study_spec(spec), seed=seed)
    if not all(size.isdecimal() for size in sizes):
        raise InputError("The sample sizes must be whole numbers, such as `80, 120`.")
    return design_study(data, spec, [int(size) for size in sizes], replicates)


def _study_results(study: DesignStudy) -> None:
    table = study.table
    if failed := int(table["failed"].groupby("size").first().sum()):
        caution = Caution(
            "Replicates that gave no total are left out for every estimator: {count:,} in all. "
            "Larger samples, or an adaptive kernel, fail less often.",
            count=failed,
        )
        show.notices([caution])
    show.section(*CAPTIONS["design_study"], study_table(table), "design_study")
    show.text(Message("{title}; seed {seed}", title=study.title, seed=study.seed), quiet=True)
    download_csv(Message("Study (CSV)"), "design-study.csv", table)
    name = "design_study_errors"
    show.figure(*CAPTIONS[name], study_charts(table), name, 2)
