"""Open an example or drop files, and see how they were read."""

import streamlit as st

from engine.base.assets import app_folder
from engine.base.language import language, say, translated
from engine.base.messages import Caution, Message
from engine.data.prepare.stacking import yearly_columns
from ui.navigation import begin, link
from ui.state.visitors import workspace
from ui.views import data_districts, data_files, data_join, data_names, data_settings
from ui.views.data_steps import new_step, step_list
from ui.views.recent import recent_analyses
from ui.widgets import show
from ui.widgets.form import Form
from ui.widgets.grid import grid

PREVIEW_ROWS = 1000

analysis, work = begin("data"), workspace()
recent_analyses(work)
sources = analysis.sources
with st.spinner(say("Reading the files")):
    reading = sources.read()
data, report = reading.data, reading.report

if not sources.files:
    files, picture = st.columns([2, 3], gap="large")
    with files:
        show.text(
            Message(
                "What drives an outcome, and where? Drop a map of your districts and a table of "
                "their figures, as you have them. Nothing leaves the computer that runs GW Atlas."
            )
        )
        data_files.uploader(work)
        st.caption(translated(data_files.ACCEPTED))
    own = app_folder() / "assets" / f"start.{language()}.png"
    picture.image(
        str(own if own.exists() else own.with_name("start.png")),
        say("What you get: a map of each effect, a verdict on whether to trust it, and a report."),
        width=640,
    )
    st.subheader(say("Or open an example"))
    data_files.examples(work, across=4)
    st.stop()

left, right = st.columns([2, 3], gap="large")
# The report has a container of its own, so that the expanders under it stay open as it changes.
with left.container():
    data_files.uploader(work)
    data_files.file_list(work, reading)
    if sources.credit:
        show.text(sources.credit, quiet=True)
    if reading.error:
        show.error(reading.error)
        data_districts.offer_merging(sources, reading)
    if analysis.fit is not None and not analysis.is_stale:
        show.text(Message("The current model is {title}.", title=analysis.fit.title), quiet=True)
    form = Form(sources.settings, "data")
    if sources.settings.get("stack") or (
        data and not reading.panel and yearly_columns(data.variables)
    ):
        about = Message(
            "Turns columns such as `rate 2020` and `rate 2021` into one figure with periods."
        )
        form.check(Message("Stack the years into a panel"), "stack", help=about)
    if data is not None and report is not None:
        if reading.panel is not None:
            data_settings.choose_periods(sources, reading)
        for join in report.joins:
            data_join.report(sources, join)
        data_files.dashes(sources, reading)
        show.notices(notice for notice in data.notices if isinstance(notice, Caution))
        data_districts.offer_merging(sources, reading)
        link("model", Message("Next: fit a model"))
        if notes := [notice for notice in data.notices if not isinstance(notice, Caution)]:
            title = Message("What was assumed or repaired ({notes})", notes=len(notes))
            with st.expander(translated(title), len(notes) < 5):
                show.notices(notes)
        if gaps := len(report.incomplete):
            with st.expander(say("Rows with missing values ({rows:,})", rows=gaps)):
                show.text(
                    Message("A model leaves out the rows that lack one of its columns."), quiet=True
                )
                show.table(report.incomplete)
    step_list(analysis, reading)

with left:
    if sources.unprepared is not None:
        with st.expander(say("Filter rows and add columns")):
            new_step(analysis, reading)
        data_names.renaming(analysis, sources.unprepared)
    with st.expander(say("Change how the files are read")):
        data_files.reading_options(sources, reading)
    with st.expander(say("Change the keys and coordinates"), reading.question is not None):
        data_settings.join_options(sources, reading)
    with st.expander(say("Open an example")):
        data_files.examples(work)

if reading.question is not None:
    with right:
        data_join.key_choices(sources, reading.question)
if data is not None and report is not None:
    with right:
        coverage = data_join.coverage_layer(data, report.joins)
        clicked = show.layer(data, coverage, "preview", height=480)
        data_districts.clicked_district(sources, data, clicked)
        rows, columns = data.frame.shape
        show.text(Message("{rows:,} rows and {n:,} columns", rows=rows, n=columns), quiet=True)
        if rows > PREVIEW_ROWS:
            show.text(Message("The first {rows:,} rows are shown.", rows=PREVIEW_ROWS), quiet=True)
        grid(data.frame.head(PREVIEW_ROWS), height=280)
