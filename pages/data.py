"""Open an example or drop files, and see how they were read."""

import streamlit as st

from engine.base.messages import Caution, count
from engine.data.prepare.stacking import yearly_columns
from engine.present.explore import coverage_layer
from ui.navigation import begin, link
from ui.views import data_files, data_settings
from ui.views.recent import recent_analyses
from ui.widgets import show
from ui.widgets.form import Form

PREVIEW_ROWS = 1000

work = begin("Data")
recent_analyses(work)
sources = work.sources
with st.spinner("Reading the files"):
    reading = sources.read()
data, report = reading.data, reading.report

if not sources.boundaries and not sources.tables:
    show.text(
        "What drives an outcome, and where? Drop a map of your districts and a table of their "
        "figures, as you have them. Nothing leaves the computer that runs GW Atlas."
    )
    files, samples = st.columns(2, gap="large")
    with files:
        st.subheader("Your files")
        data_files.uploader(work)
        st.caption(data_files.ACCEPTED)
    with samples:
        st.subheader("Or open an example")
        data_files.examples(work)
    st.stop()

left, right = st.columns([2, 3], gap="large")
# The report has a container of its own, so that the expanders under it stay open as it changes.
with left.container():
    data_files.uploader(work)
    data_files.file_list(sources, reading)
    if sources.credit:
        show.text(sources.credit, quiet=True)
    if reading.error:
        show.error(reading.error)
        if sources.settings.get("stack"):
            Form(sources.settings, "data").check("Stack the years into a panel", "stack")
    if work.fit is not None and not work.is_stale:
        show.text(f"The current model is {work.fit.title}.", quiet=True)
    if data is not None and report is not None:
        if sources.settings.get("stack") or (not report.periods and yearly_columns(data.variables)):
            about = (
                "Turns columns such as `rate 2020` and `rate 2021` into one figure with periods."
            )
            Form(sources.settings, "data").check(
                "Stack the years into a panel", "stack", help=about
            )
        if report.periods:
            about = "The table holds several periods. Models of one period use this one."
            form = Form(sources.settings, "data")
            form.select("Period", "period", report.periods, report.periods[-1], help=about)
        for join in report.joins:
            data_settings.join_report(sources, join)
        show.notices(notice for notice in data.notices if isinstance(notice, Caution))
        link("model", "Next: fit a model")
        if notes := [notice for notice in data.notices if not isinstance(notice, Caution)]:
            with st.expander(f"What was assumed or repaired ({len(notes)})", len(notes) < 5):
                show.notices(notes)
        if len(report.incomplete):
            with st.expander(f"Rows with missing values ({len(report.incomplete):,})"):
                show.text("A model leaves out the rows that lack one of its columns.", quiet=True)
                show.table(report.incomplete)
    data_settings.confirmed_matches(sources)

with left:
    with st.expander("Change how the files are read"):
        data_files.reading_options(sources, reading)
    with st.expander("Change the keys and coordinates"):
        data_settings.join_options(sources, reading)
    if sources.unprepared is not None:
        with st.expander("Filter rows and add columns"):
            data_settings.preparing(sources, sources.unprepared)
    with st.expander("Open an example"):
        data_files.examples(work)

if data is not None:
    with right:
        show.layer(data, coverage_layer(data), "preview", height=480)
        rows, columns = data.frame.shape
        shown = f"; the first {PREVIEW_ROWS:,} are shown" * (rows > PREVIEW_ROWS)
        show.text(f"{count(rows, 'row')} and {count(columns, 'column')}{shown}", quiet=True)
        st.dataframe(data.frame.head(PREVIEW_ROWS), height=280)
