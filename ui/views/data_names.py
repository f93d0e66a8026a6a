"""The Data page's list of columns, where each can be given another name."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from engine.base.language import say
from engine.base.messages import Caution, InputError, Message
from engine.data.prepare.formula import with_names
from engine.data.prepare.renaming import check_renaming, short_names
from ui.state.analysis import Analysis
from ui.state.drafts import FOLLOWED, STATED_KINDS
from ui.widgets import show
from ui.widgets.form import Form

LISTED = 12  # columns with a box of their own; any other is picked from a list
MODEL_FIELDS = (
    *("response", "responses", "predictors", "global terms", "group of"),
    *("exposure", "trials", "provinces", STATED_KINDS, FOLLOWED),
)


def renaming(analysis: Analysis, frame: pd.DataFrame) -> None:
    """Offer a box for each column's new name. `frame` has the files' own names."""
    columns, rename = list(frame), analysis.sources.settings.get("rename", {})
    proposed = short_names(columns)
    offered = {old: new for old, new in proposed.items() if old not in rename}
    memory = Form(analysis.sources.widgets.setdefault("rename", {}), "rename")
    with st.container():
        if offered:
            long = Message(
                "{count} column has a long name, which crowds maps and tables. Shorten it below.",
                "{count} columns have long names, which crowd maps and tables. Shorten them below.",
                count=len(offered),
            )
            show.text(long, quiet=True)
    with st.expander(say("Rename columns")):
        st.caption(say("Maps, tables and the report use these names. Rename before you fit."))
        if offered:
            st.button(
                say("Use the short names"),
                on_click=apply_names,
                args=(analysis, columns, rename | offered),
            )
        listed = list(dict.fromkeys([*proposed, *frame.select_dtypes("number"), *columns]))
        if len(listed) > LISTED:
            others = listed[LISTED:]
            listed[LISTED:] = filter(
                None, [memory.optional(Message("Another column"), "other", others, Message("None"))]
            )
        for old in listed:
            _box(analysis, columns, old, proposed.get(old, ""))
        if rename:
            st.button(
                say("Restore the files' names"), on_click=apply_names, args=(analysis, columns, {})
            )


def _box(analysis: Analysis, columns: list[str], old: str, proposed: str) -> None:
    def remember(new: str) -> None:
        apply_names(analysis, columns, analysis.sources.settings.get("rename", {}) | {old: new})

    form = Form(analysis.sources.settings.get("rename", {}), "rename:column", remember)
    words, box = st.columns([3, 2], vertical_alignment="center")
    with words:
        show.text(f"`{old}`")
    with box:
        form.text(Message("New name"), old, placeholder=proposed, label_visibility="collapsed")


def apply_names(analysis: Analysis, columns: list[str], typed: dict[str, str]) -> None:
    """Give `columns` the `typed` names, and let every choice that named a column follow it."""
    sources = analysis.sources
    rename = {old: " ".join(new.split()) for old, new in typed.items()}
    rename = {old: new for old, new in rename.items() if new not in ("", old)}
    try:
        check_renaming({old: rename[old] for old in rename if old in columns}, columns)
    except InputError as error:
        analysis.news.append(Caution(error.message))
        return
    settings, before = sources.settings, sources.settings.get("rename", {})
    moves = {before.get(old, old): rename.get(old, old) for old in columns}
    for prefix, field in (("log_", "log"), ("z_", "standardise")):
        moves |= {prefix + old: prefix + moves.get(old, old) for old in settings.get(field, [])}
    follow = partial(_followed, moves)
    prepared = ("filter", "log", "standardise", "dummies")
    settings |= {field: follow(settings[field]) for field in prepared if field in settings}
    formulas = settings.get("compute") or {}
    for name, formula in formulas.items():
        formulas[name] = with_names(formula, moves)
    analysis.draft |= {
        field: follow(analysis.draft[field]) for field in MODEL_FIELDS if field in analysis.draft
    }
    settings["rename"] = rename
    sources.widgets.pop("steps", None)


def _followed(moves: dict[str, str], choice: Any) -> Any:
    if isinstance(choice, dict):
        return {moves.get(name, name): value for name, value in choice.items()}
    if isinstance(choice, str):
        return moves.get(choice, choice)
    return [moves.get(name, name) for name in choice]
