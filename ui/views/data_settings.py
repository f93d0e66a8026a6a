"""The Data page's choices: the keys and coordinates, and how the table is prepared."""

import pandas as pd
import streamlit as st

from engine.base.messages import Message
from engine.data.options import key_columns
from engine.data.sources import Reading, Sources
from ui.widgets import show
from ui.widgets.form import Form

LISTED_VALUES = 60  # a column with more distinct numbers is filtered by range
ENDS = {"min": Message("At least"), "max": Message("At most")}


def join_options(sources: Sources, reading: Reading) -> None:
    """Choose the keys, the names, the coordinates and the period column."""
    form = Form(sources.settings, "data")
    mapped = list(reading.boundaries.columns) if reading.boundaries is not None else []
    joins = reading.report.joins if reading.report is not None else []
    for name, table in reading.tables.items():
        keys = Form(sources.options.setdefault(name, {}), f"table:{name}")
        found = next((vars(join) for join in joins if join.table == table.name), {})
        show.text(f"`{name}`")
        left, right = st.columns(2)
        with left:
            _key(keys, Message("Key in the table"), "table_key", list(table.columns), found)
        if mapped:
            with right:
                _key(keys, Message("Key in the boundaries"), "boundary_key", mapped, found)
    tables = [column for table in reading.tables.values() for column in table.columns]
    columns = list(dict.fromkeys([*tables, *mapped]))
    report = reading.report
    left, right = st.columns(2)
    with left:
        form.optional(Message("District names"), "label", columns)
        blank = Message("Centres of the districts") if mapped else _automatic(report and report.x)
        form.optional(Message("Longitude or x"), "x", columns, blank)
        form.text(
            Message("Coordinate system"),
            "crs",
            placeholder=Message("As the file says"),
            help=Message("For files that state none: an EPSG code such as 4326, or `planar`."),
        )
    with right:
        form.optional(Message("Period column"), "time", columns, _automatic(report and report.time))
        blank = Message("Centres of the districts") if mapped else _automatic(report and report.y)
        form.optional(Message("Latitude or y"), "y", columns, blank)


def _key(form: Form, label: str, field: str, columns: list[str], found: dict) -> None:
    form.values[field] = key_columns(form.values.get(field) or None)
    about = Message(
        "One column, or several in the same order for both files, such as state and county."
    )
    blank = _automatic(", ".join(key_columns(found.get(field))))
    form.several(label, field, columns, placeholder=blank, help=about)


def _automatic(found: object) -> str:
    return Message("Automatic: {found}", found=found) if found else Message("Automatic")


def preparing(sources: Sources, frame: pd.DataFrame) -> None:
    """Filter rows and add columns."""
    form = Form(sources.settings, "data")
    frame = frame.rename(columns=sources.settings.get("rename", {}))
    frame = frame.loc[:, ~frame.columns.duplicated()]  # a clash is reported with the reading
    numeric = list(frame.select_dtypes("number"))
    form.several(
        Message("Take logarithms"), "log", numeric, help=Message("Adds a column `log_…` for each.")
    )
    logs = [f"log_{name}" for name in form.values.get("log", [])]
    about = Message("Adds a column `z_…` with mean 0 and standard deviation 1.")
    form.several(Message("Standardise"), "standardise", [*numeric, *logs], help=about)
    about = Message(
        "Adds a 0/1 column for every category but one, which the others are compared with."
    )
    form.several(Message("Turn categories into dummies"), "dummies", list(frame), help=about)
    rules = sources.settings.get("filter", {})
    memory = sources.widgets.setdefault("filter", {"columns": list(rules)})
    filters = Form(memory, "filter")
    chosen = {}
    for name in filters.several(Message("Keep rows by"), "columns", list(frame)):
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
        return form.several(
            Message("Values to keep"), f"values:{name}", values, placeholder=Message("All")
        )
    limits = {}
    for end, label, place in zip(ENDS, ENDS.values(), st.columns(2), strict=True):
        form.values.setdefault(f"{end}:{name}", (rule or {}).get(end))
        with place:
            limits[end] = form.number(label, f"{end}:{name}", None, format="%g")
    return {end: limit for end, limit in limits.items() if limit is not None}
