"""The Data page's choices: how files are joined and located, and how the table is prepared."""

import pandas as pd
import streamlit as st

from engine.base.messages import count
from engine.data.join.report import Join
from engine.data.sources import Reading, Sources
from ui.widgets import show
from ui.widgets.form import Form

LISTED_VALUES = 60  # a column with more distinct numbers is filtered by range


def join_options(sources: Sources, reading: Reading) -> None:
    """Choose the keys, the names, the coordinates and the period column."""
    form = Form(sources.settings, "data")
    own = list(reading.boundaries.columns) if reading.boundaries is not None else []
    joins = reading.report.joins if reading.report is not None else []
    for name, table in reading.tables.items():
        keys = Form(sources.options.setdefault(name, {}), f"table:{name}")
        found = next((join for join in joins if join.table == table.name), None)
        show.text(f"`{name}`")
        left, right = st.columns(2)
        with left:
            blank = _automatic(found and found.table_key)
            keys.optional("Key in the table", "table_key", list(table.columns), blank)
        if own:
            with right:
                blank = _automatic(found and found.boundary_key)
                keys.optional("Key in the boundaries", "boundary_key", own, blank)
    tables = [column for table in reading.tables.values() for column in table.columns]
    columns = list(dict.fromkeys([*tables, *own]))
    report = reading.report
    left, right = st.columns(2)
    with left:
        form.optional("District names", "label", columns)
        blank = "Centres of the districts" if own else _automatic(report and report.x)
        form.optional("Longitude or x", "x", columns, blank)
        form.text(
            "Coordinate system",
            "crs",
            placeholder="As the file says",
            help="For files that state none: an EPSG code such as 4326, or `planar`.",
        )
    with right:
        form.optional("Period column", "time", columns, _automatic(report and report.time))
        blank = "Centres of the districts" if own else _automatic(report and report.y)
        form.optional("Latitude or y", "y", columns, blank)


def _automatic(found: object) -> str:
    return f"Automatic: {found}" if found else "Automatic"


def join_report(sources: Sources, join: Join) -> None:
    """Say what matched, and list everything that did not."""
    show.text(
        f"`{join.table}`: {count(join.matched, 'district')} matched, by `{join.table_key}` "
        f"against `{join.boundary_key}`."
    )
    if len(join.near_misses):
        with st.expander(f"Near misses to confirm ({len(join.near_misses):,})", expanded=True):
            _near_misses(sources, join)
    for title, rows in {
        "Districts with no row, drawn as no data": join.unmatched_districts,
        "Rows with no district": join.unmatched_rows,
        "Repeated keys": join.repeated,
        "Codes that match while the names disagree": join.disagreements,
    }.items():
        if len(rows):
            with st.expander(f"{title} ({len(rows):,})"):
                show.table(rows)


def _near_misses(sources: Sources, join: Join) -> None:
    def confirm(row: str, district: str) -> None:
        sources.settings["matches"] = sources.settings.get("matches", {}) | {row: district}

    for position, miss in enumerate(join.near_misses.head(50).to_dict("records")):
        words, button = st.columns([3, 1], vertical_alignment="center")
        with words:
            show.text(f"Is `{miss['row']}` the district `{miss['district']}`?")
        key = f"match:{join.table}:{position}"
        button.button("Yes, match", key=key, on_click=confirm, args=(miss["row"], miss["id"]))


def confirmed_matches(sources: Sources) -> None:
    """List the near misses that were confirmed, with a way back."""
    if matches := sources.settings.get("matches"):
        show.text("Confirmed by you: " + ", ".join(f"`{a}` is `{b}`" for a, b in matches.items()))
        st.button("Undo these matches", on_click=sources.settings.pop, args=("matches",))


def preparing(sources: Sources, frame: pd.DataFrame) -> None:
    """Filter rows and add columns."""
    form = Form(sources.settings, "data")
    numeric = list(frame.select_dtypes("number"))
    form.several("Take logarithms", "log", numeric, help="Adds a column `log_…` for each.")
    logs = [f"log_{name}" for name in form.values.get("log", [])]
    about = "Adds a column `z_…` with mean 0 and standard deviation 1."
    form.several("Standardise", "standardise", [*numeric, *logs], help=about)
    about = "Adds a 0/1 column for every category but one, which the others are compared with."
    form.several("Turn categories into dummies", "dummies", list(frame), help=about)
    rules = sources.settings.get("filter", {})
    memory = sources.widgets.setdefault("filter", {"columns": list(rules)})
    filters = Form(memory, "filter")
    chosen = {}
    for name in filters.several("Keep rows by", "columns", list(frame)):
        show.text(f"`{name}`")
        if rule := _rule(filters, name, frame[name], rules.get(name)):
            chosen[name] = rule
    if chosen != rules:
        sources.settings["filter"] = chosen
        st.rerun()


def _rule(form: Form, name: str, column: pd.Series, rule: list | dict | None) -> list | dict:
    values = sorted(column.dropna().unique().tolist())
    many = pd.api.types.is_numeric_dtype(column) and len(values) > LISTED_VALUES
    if isinstance(rule, list) or not (many or rule):
        form.values.setdefault(f"values:{name}", rule or [])
        return form.several("Values to keep", f"values:{name}", values, placeholder="All")
    limits = {}
    for end, label, place in zip(
        ("min", "max"), ("At least", "At most"), st.columns(2), strict=True
    ):
        form.values.setdefault(f"{end}:{name}", (rule or {}).get(end))
        with place:
            limits[end] = form.number(label, f"{end}:{name}", None, format="%g")
    return {end: limit for end, limit in limits.items() if limit is not None}
