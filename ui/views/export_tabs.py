"""The tabs of the Export page."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from engine.base.language import language, say, translated
from engine.base.messages import Message
from engine.data.files.archive import zip_bytes
from engine.export import pictures
from engine.export.bundle import PROJECT, export_files, file_makers
from engine.export.options import PICTURES
from engine.export.project import MOST_MODELS
from engine.export.project_writing import project_bytes
from engine.fitting.fit import Fit
from engine.present import exhibits
from engine.present.maps.kinds import kinds_of, sheets_of
from engine.present.maps.printed import print_map
from engine.present.maps.web import map_html
from engine.present.prose.methods import methods_text
from engine.present.text import file_stem
from ui.state.analysis import Analysis
from ui.state.visitors import workspace
from ui.views.data_files import SEPARATORS
from ui.views.recent import saving_terms
from ui.widgets import show
from ui.widgets.downloads import download
from ui.widgets.form import Form
from ui.widgets.map_controls import (
    choose_layer,
    choose_period,
    choose_style,
    choose_words,
    style_of,
)

QUICK_BYTES = 2e8
MAPPED_PERIOD = Message("Period of the maps")
DECIMALS = {".": Message("Point"), ",": Message("Comma")}
TABLES = {
    "local.csv": Message("Local results (CSV)"),
    "clusters.csv": Message("Clusters (CSV)"),
    "predictions.csv": Message("Predictions (CSV)"),
    "totals.csv": Message("Totals (CSV)"),
}
SHAPES = {"local.gpkg": "GeoPackage", "local.geojson": "GeoJSON"}
# Files that are slow or may fail are first made, with progress, and then handed over.
PREPARED = {
    "results.xlsx": (Message("Make the Excel workbook"), Message("Download the Excel workbook")),
    "shapefile.zip": (Message("Make the shapefile"), Message("Download the shapefile")),
    "report.docx": (Message("Make the Word report"), Message("Download the Word report")),
    "report.html": (
        Message("Make the report as a web page"),
        Message("Download the report as a web page"),
    ),
    PROJECT: (Message("Make the project file"), Message("Download the project file")),
    "gwatlas-results.zip": (
        Message("Make the zip of everything"),
        Message("Download the zip of everything"),
    ),
}


def _prepared(analysis: Analysis, key: tuple, name: str, make: Callable[[], bytes]) -> None:
    """Offer a slow file in two steps: a button that makes it, and then its download."""
    key, (start, fetch), label = (*key, name), PREPARED[name], Message("Writing {name}", name=name)
    if key not in analysis.jobs:
        run: Callable[[], Any] = partial(analysis.job, key, make, label)
        st.button(translated(start), on_click=run, width="stretch")
    elif (content := show.awaited(analysis, key, make, label)) is not None:
        download(fetch, name, lambda: content, type="primary", width="stretch")


def files(analysis: Analysis, fit: Fit) -> None:
    """Offer the report, the tables, the project and everything at once."""
    form = Form(analysis.view, "view")
    whole, tables, shapes = st.columns(3, gap="large")
    with tables:
        st.subheader(say("Tables"))
        buttons = st.container()
        left, right = st.columns(2)
        with left:
            form.select(Message("CSV separator"), "separator", SEPARATORS)
        with right:
            form.select(Message("Decimal mark"), "decimal", DECIMALS)
    with whole:
        st.subheader(say("Report and project"))
        period = choose_period(analysis, list(fit.design.periods.values()), MAPPED_PERIOD)
    options = replace(analysis.options, language=language(), period=period)
    project = analysis.project()
    makers = file_makers(fit, options, project.study)
    key: tuple = (fit.diagnostics, fit.spec, options)
    with buttons:
        _prepared(analysis, key, "results.xlsx", makers["results.xlsx"])
        for name in filter(makers.__contains__, TABLES):
            download(TABLES[name], name, makers[name], width="stretch")
    with shapes:
        st.subheader(say("For a GIS"))
        for name, label in SHAPES.items():
            download(label, name, makers[name], width="stretch")
        _prepared(analysis, key, "shapefile.zip", makers["shapefile.zip"])
        st.caption(
            say("A shapefile cuts column names to ten letters; `columns.csv` inside is the key.")
        )
    with whole:
        for name in ("report.docx", "report.html"):
            _prepared(analysis, (*key, project.study), name, makers[name])
        inputs = Message(
            "The zip and the project file hold these raw files of yours: {files:names 20}.",
            files=project.input_files(),
        )
        show.text(inputs, quiet=True)
        key = (*key, replace(project, view={}).signature())
        everything = partial(export_files, fit, options, project)
        _prepared(analysis, key, "gwatlas-results.zip", lambda: zip_bytes(everything()))
        if analysis.size() < QUICK_BYTES and len(project.fits) <= MOST_MODELS:
            download(
                Message("Project file"), PROJECT, partial(project_bytes, project), width="stretch"
            )
        else:
            _prepared(analysis, key, PROJECT, partial(project_bytes, project))
        st.caption(
            say("The project holds your files and models. Drop it on the Data page to carry on.")
        )
        show.text(saving_terms(workspace()), quiet=True)
    text, references = methods_text(fit)
    st.subheader(
        say("Methods"), help=say("Written from the settings that were used, to paste into a paper.")
    )
    show.text(text)
    for reference in references:
        show.text(reference, quiet=True)


def tables_and_charts(analysis: Analysis, fit: Fit) -> None:
    """Show any one table or chart, with its download."""
    by_id = {one.id: one for one in exhibits.all_exhibits(fit)}
    key = (fit.diagnostics, fit.spec, "exhibits")
    names = show.awaited(
        analysis,
        key,
        lambda: [n for n, one in by_id.items() if exhibits.applies(fit, one)],
        Message("Listing"),
    )
    if not names:
        return
    titles = {
        name: Message("Chart: {title}", title=by_id[name].title)
        if name in exhibits.CHART_IDS
        else Message("Table: {title}", title=by_id[name].title)
        for name in names
    }
    with st.container(width=560):
        name = Form(analysis.view, "view").select(Message("Table or chart"), "exhibit", titles)
    show.exhibit(analysis, fit, by_id[name])


def maps(analysis: Analysis, fit: Fit) -> None:
    """Preview a map or a sheet of maps, and offer it in each format."""
    form, style = Form(analysis.view, "view"), style_of(analysis)
    controls, preview = st.columns([1, 2.4], gap="large")
    with controls:
        name, subject, layer = choose_layer(analysis, fit)
        chosen = kinds_of(fit.family)[name]
        layouts: dict[str, str] = {"one": Message("One map")}
        sheets = sheets_of(fit) if chosen.subject == "Term" and subject else {}
        layouts |= {f"sheet:{title}": Message("Sheet: {terms}", terms=title) for title in sheets}
        layouts |= {"periods": Message("Sheet: all periods")} if len(layer.periods) > 1 else {}
        layout = form.select(Message("Layout"), "layout", layouts)
        period = None if layout == "periods" else choose_period(analysis, layer.periods)
        make: pictures.Picture
        if layout == "one":
            labels = form.check(Message("Name the districts"), "labels")
            make = partial(print_map, fit.data, layer.at(period), labels=labels)
            title = layer.at(period).title
            with st.expander(say("Title and caption")):
                choose_words(analysis, chosen.usual_title(subject))
        elif layout == "periods":
            make = partial(pictures.periods_sheet, fit, layer)
            title = Message("{map}, all periods", map=layer.title)
        else:
            part = next(title for title in sheets if layout == f"sheet:{title}")
            make = partial(pictures.sheet, fit, name, part, sheets[part], style, period)
            title = f"{name} {part}"
            with st.expander(say("Title")):
                choose_words(analysis, chosen.usual_title(part), with_caption=False)
        with st.expander(say("Classes and colours")):
            choose_style(analysis)
        stem = file_stem(title)
        for kind in PICTURES:
            label = Message("Picture ({format})", format=kind.upper())
            download(label, f"{stem}.{kind}", partial(make, kind=kind), width="stretch")
        if layout == "one":
            page = partial(map_html, fit.data, layer.at(period))
            download(Message("Web page (HTML)"), f"{stem}.html", page, width="stretch")
    with preview:
        st.image(make(kind="png", dpi=120))
