"""The Estimate page's design study."""

from dataclasses import replace
from functools import partial

import streamlit as st

from engine.base.language import say
from engine.base.messages import Caution, Message
from engine.core.spec import Spec
from engine.data.load import load
from engine.examples import HARVEST
from engine.export.project import DesignStudy
from engine.fitting.design_study import design_study
from engine.fitting.fit import Fit
from engine.present.charts.design_study import study_charts
from engine.present.prose.captions import CAPTIONS
from engine.present.tables.estimates import REPLICATES, has_blanks, study_table, usual_sizes
from engine.present.tables.rivals import study_title
from engine.present.text import sample_sizes
from engine.synthetic import population
from ui.state.analysis import Analysis
from ui.widgets import show
from ui.widgets.downloads import download_csv
from ui.widgets.form import Form

POPULATIONS = {
    "mine": Message("My data and the current model"),
    "varying": Message("Synthetic 20 × 20, effects vary"),
    "steady": Message("Synthetic 20 × 20, effects constant"),
}


def run_study(source: str, fit: Fit, sizes: str, replicates: int, seed: int) -> DesignStudy:
    """Study one of the `POPULATIONS`: the fit's own data and model, or a synthetic one."""
    title, data, spec = study_title(fit), fit.data, fit.spec
    if source != "mine":
        table = population(varying=source == "varying")
        data = load(tables=[table], x="east", y="north", crs="planar")
        title, spec = POPULATIONS[source], Spec.of(**HARVEST)
    spec = replace(spec.without_rule(), seed=seed)
    return DesignStudy(title, seed, design_study(data, spec, sample_sizes(sizes), replicates))


def design_study_tab(analysis: Analysis, fit: Fit) -> None:
    """Draw many samples from a complete population, and measure each estimator's error."""
    controls, results = st.columns([1, 2.6], gap="large")
    form = Form(analysis.view, "view")
    with controls:
        options = {k: name for k, name in POPULATIONS.items() if k != "mine" or not has_blanks(fit)}
        about = Message("The study needs the response everywhere, so that the true total is known.")
        source = form.select(Message("Population"), "population", options, help=about)
        rows = len(fit.data.frame) if source == "mine" else 400
        field = f"sizes:{rows}"
        form.values.setdefault(field, ", ".join(map(str, usual_sizes(rows))))
        sizes = form.text(Message("Sample sizes"), field)
        about = Message("How many samples of each size are drawn. The paper draws 1,000.")
        replicates = form.number(
            Message("Replicates"), "replicates", REPLICATES, step=100, help=about
        )
        seed = form.number(Message("Seed"), "study seed", 0, step=1)
        if st.button(say("Run the study"), type="primary", width="stretch"):
            analysis.start_study(partial(run_study, source, fit, sizes, replicates, seed))
    with results:
        job = analysis.studying
        if job is not None and not job.finished:
            show.progress(job)
            return
        if job is not None and job.error:
            show.error(job.error)
        elif job is not None and job.cancelled:
            show.notices([Message("The study was cancelled.")])
        if analysis.study:
            _results(analysis.study)
        elif job is None:
            show.notices([Message("Each sample repeats the model's selection and search.")])


def _results(study: DesignStudy) -> None:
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
