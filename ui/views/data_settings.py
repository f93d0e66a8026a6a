"""The Data page's choices: the keys, the coordinates and the periods."""

import streamlit as st

from engine.base.messages import Message
from engine.data.options import key_columns
from engine.data.sources import Reading, Sources
from ui.widgets import show
from ui.widgets.form import Form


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


def choose_periods(sources: Sources, reading: Reading) -> None:
    """Choose one period for models of one period, or several for a shorter panel."""
    assert reading.report is not None and reading.panel is not None
    settings, time = sources.settings, reading.panel.time
    chosen = reading.periods if time in settings.get("filter", {}) else []
    if settings.get("period") is not None and reading.data and not chosen:
        chosen = [reading.data.settings["period"]]

    def choose(periods: list) -> None:
        filters = {name: rule for name, rule in settings.get("filter", {}).items() if name != time}
        settings["filter"] = filters | ({time: periods} if len(periods) > 1 else {})
        settings["period"] = periods[0] if len(periods) == 1 else None

    about = Message(
        "A model of one period uses the latest that is chosen. A panel model uses those that are "
        "chosen, or all of them unless you choose at least two."
    )
    default = reading.data.settings["period"] if reading.data else reading.periods[-1]
    blank = Message("All, or {period} for a model of one period", period=str(default))
    Form({"periods": chosen}, "data", choose).several(
        Message("Periods"), "periods", reading.report.periods, help=about, placeholder=blank
    )
