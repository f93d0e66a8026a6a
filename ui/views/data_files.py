"""The Data page's files: dropping them, removing them and saying how to read them."""

from functools import partial

import streamlit as st

from engine.base.language import say, translated
from engine.base.messages import Message, sentences
from engine.data.geometry.map_files import files_by_map, main_file
from engine.data.sources import Reading, Sources
from engine.data.tables.table import Table
from engine.examples import EXAMPLES
from ui.state.workspace import Workspace
from ui.widgets import show
from ui.widgets.drop_box import drop_box
from ui.widgets.form import Form

ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "cp1252": Message("Windows, Western"),
    "cp1250": Message("Windows, Central European"),
    "cp1251": Message("Windows, Cyrillic"),
    "cp1253": Message("Windows, Greek"),
    "cp1254": Message("Windows, Turkish"),
    "cp1256": Message("Windows, Arabic"),
    "cp1258": Message("Windows, Vietnamese"),
    "cp874": Message("Windows, Thai"),
    "gb18030": Message("Chinese, simplified (GBK)"),
    "cp950": Message("Chinese, traditional (Big5)"),
    "cp932": Message("Japanese (Shift-JIS)"),
    "cp949": Message("Korean"),
}
ACCEPTED = Message(
    "Boundaries: a shapefile (zipped, or all its parts), GeoJSON, TopoJSON or GeoPackage. "
    "Tables: CSV, TSV, Excel, dBase, Stata, SPSS or R. A table with coordinates is enough by "
    "itself. "
    "A saved project opens here too."
)
SEPARATORS = {",": Message("Comma"), ";": Message("Semicolon"), "\t": Message("Tab")}
MARKS = {".": Message("Point: 1,234.5"), ",": Message("Comma: 1.234,5")}


def uploader(work: Workspace) -> None:
    """Offer the box for files, and ask where those that may be of another study belong."""
    drop_box(Message("Boundaries and tables"), ACCEPTED, work.add_files)
    analysis = work.analysis
    show.notices(analysis.take_news())
    if not analysis.waiting:
        return
    with st.container(border=True):
        names = [upload.name for upload in analysis.waiting]
        if replaces := analysis.sources.would_replace_map(analysis.waiting):
            question = Message(
                "{files:names 4} would replace the map of `{name}`. Is this a new study?",
                files=names,
                name=analysis.name,
            )
        else:
            question = Message(
                "{files:names 4} cannot be joined to `{name}` without your help. Is this a new "
                "study?",
                files=names,
                name=analysis.name,
            )
        show.text(question)
        place = work.place_waiting_files
        here = Message("Replace the map") if replaces else Message("Add it here")
        with st.container(horizontal=True):
            st.button(say("Start a new analysis"), on_click=place, args=(True,), type="primary")
            if replaces and analysis.sources.boundaries:
                st.button(say("Add to the map"), on_click=work.extend_map)
            st.button(translated(here), on_click=place, args=(False,))
            st.button(say("Cancel"), "cancel files", on_click=analysis.waiting.clear)


def examples(work: Workspace, across: int = 2) -> None:
    """Offer each example as a card with one button."""
    named = list(EXAMPLES.items())
    for start in range(0, len(named), across):
        row = named[start : start + across]
        for place, (name, example) in zip(st.columns(across), row, strict=False):
            card = place.container(border=True, height="stretch")
            card.button(
                translated(example.title),
                key=f"example:{name}",
                on_click=work.open_example,
                args=(example,),
                width="stretch",
            )
            card.caption(translated(example.about))


def file_list(work: Workspace, reading: Reading) -> None:
    """List the files with how each was read."""
    sources = work.analysis.sources
    maps = files_by_map(sources.boundaries)
    if len(list(filter(main_file, maps))) > 1:
        for files in maps:
            _file_row(work, [upload.name for upload in files], None)
        if reading.boundaries:
            about = reading.boundaries.description
            show.text(Message("The map has {description}.", description=about), quiet=True)
    elif sources.boundaries:
        names = [upload.name for upload in sources.boundaries]
        _file_row(work, names, reading.boundaries.description if reading.boundaries else "")
    for upload in sources.tables:
        table = reading.tables.get(upload.name)
        _file_row(work, [upload.name], table.description if table else "")


def _file_row(work: Workspace, names: list[str], description: str | None) -> None:
    """List some files with their Remove button. An empty description says they were not read."""
    about = Message("not read") if description == "" else description
    remove = partial(work.remove_files, names)
    words, button = st.columns([4, 1], vertical_alignment="center")
    with words:
        show.text(sentences(Message("{files:names}", files=names), about or ""))
    button.button(say("Remove"), key=f"remove:{names[0]}", on_click=remove, type="tertiary")


def dashes(sources: Sources, reading: Reading) -> None:
    """Offer the other meaning of `-` for each table that has it among numbers."""
    for name, table in reading.tables.items():
        if table.dashed:
            show.text(
                Message("`{file}` has `-` in {columns:names 3}.", file=name, columns=table.dashed)
            )
            form = Form(sources.options.setdefault(name, {}), f"table:{name}")
            form.radio(
                Message("A dash means"),
                "dash",
                {"": Message("Missing"), "zero": Message("Zero")},
                "",
            )


def reading_options(sources: Sources, reading: Reading) -> None:
    """Let the analyst overrule what was assumed about each file."""
    if reading.boundaries is not None and len(reading.boundaries.layers) > 1:
        form = Form(sources.settings, "data")
        form.select(
            Message("Boundary layer"), "layer", reading.boundaries.layers, reading.boundaries.layer
        )
    for upload in sources.tables:
        form = Form(sources.options.setdefault(upload.name, {}), f"table:{upload.name}")
        table = reading.tables.get(upload.name)
        show.text(f"`{upload.name}`")
        first, second, third = st.columns(3)
        if table is not None and table.sheets:
            with first:
                form.select(Message("Sheet"), "sheet", table.sheets, table.sheet)
        else:
            with first:
                form.optional(Message("Encoding"), "encoding", ENCODINGS)
            with second:
                form.optional(Message("Separator"), "separator", SEPARATORS)
        with third:
            rows = {number: str(number) for number in range(1, 21)}
            about = Message("How many rows stand above the first row of figures.")
            form.optional(Message("Heading rows"), "header_rows", rows, help=about)
        _decimal_marks(form, table)


def _decimal_marks(form: Form, table: Table | None) -> None:
    marks = form.values.get("decimal") or {}
    if table is None:
        return
    if isinstance(marks, str):
        marks = dict.fromkeys(table.values.select_dtypes("number"), marks)
    names = list(dict.fromkeys([*marks, *table.assumed_decimals, *table.columns]))
    first, second = st.columns([2, 1])
    with first:
        about = Message("Columns where the mark had to be assumed come first.")
        column = form.select(
            Message("Decimal mark of the column"), "marked column", names, help=about
        )

    def remember(mark: str) -> None:
        chosen = marks | {column: mark}
        form.values["decimal"] = {name: mark for name, mark in chosen.items() if mark}

    with second:
        Form(marks, f"{form.name}:mark", remember).optional(Message("Mark"), column, MARKS)
