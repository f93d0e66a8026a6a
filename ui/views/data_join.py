"""The Data page's account of each join, and the questions that it leaves to the analyst."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from engine.base.language import say
from engine.base.messages import Message
from engine.data.dataset import Dataset
from engine.data.join.key_search import KeyChoice, UncertainJoinError
from engine.data.join.report import Join
from engine.data.options import key_columns
from engine.data.sources import Sources
from engine.present.maps.layer import Layer, category_layer
from ui.widgets import show

MATCHED, UNMATCHED = Message("Has figures"), Message("Unmatched in a table")
COLOURS: dict[str, str] = {MATCHED: "#7fb8c9", UNMATCHED: "#e69f00"}


def key_choices(sources: Sources, question: UncertainJoinError) -> None:
    """Show the likeliest pairs of keys, each with some of the rows that it would pair."""
    if not question.choices:
        return
    st.subheader(say("Which columns belong together?"))
    show.text(
        Message("Choose a pair only if the two sides of each row are the same district."),
        quiet=True,
    )
    options = sources.options.setdefault(question.table, {})
    for position, choice in enumerate(question.choices):
        with st.container(border=True):
            words, button = st.columns([3, 1], vertical_alignment="center")
            with words:
                show.text(_summary(question.table, choice))
            keys = {"table_key": choice.table_key, "boundary_key": choice.boundary_key}
            button.button(
                say("Join on these"), f"keys:{position}", on_click=options.update, args=(keys,)
            )
            show.table(choice.sample)


def _summary(file: str, join: Join | KeyChoice) -> Message:
    return Message(
        "`{file}`: 1 district matched, by {ours:names} against {theirs:names}.",
        "`{file}`: {count:,} districts matched, by {ours:names} against {theirs:names}.",
        file=file,
        count=join.matched,
        ours=key_columns(join.table_key),
        theirs=key_columns(join.boundary_key),
    )


def report(sources: Sources, join: Join) -> None:
    """Say what matched, and list everything that did not."""
    show.text(_summary(join.table, join))
    keys = list(dict.fromkeys([*join.near_misses["row"], *join.open_keys]))
    if keys and len(join.unmatched_districts):
        with st.expander(say("Near misses to confirm ({rows:,})", rows=len(keys)), True):
            _near_misses(sources, join, keys)
    for title, rows in {
        Message("Districts with no row"): join.unmatched_districts,
        Message("Rows with no district"): join.unmatched_rows,
        Message("Repeated keys"): join.repeated,
        Message("Codes that match while the names disagree"): join.disagreements,
    }.items():
        if len(rows):
            with st.expander(say("{title} ({rows:,})", title=title, rows=len(rows))):
                show.table(rows)


def _near_misses(sources: Sources, join: Join, keys: list[str]) -> None:
    """Let the analyst tick a suggestion, or choose another of the districts that have no row."""
    labels = {
        district: district if name in district else f"{name} ({district})"
        for district, name in join.unmatched_districts.to_numpy()
    }
    suggested = join.near_misses.set_index("row")["id"].map(labels).reindex(keys)
    edited = st.data_editor(
        pd.DataFrame({"confirmed": False, "row": keys, "district": suggested.astype("str").array}),
        column_config={
            "confirmed": st.column_config.CheckboxColumn(say("Match"), width=60),
            "row": st.column_config.TextColumn(say("Row of the table"), disabled=True),
            "district": st.column_config.SelectboxColumn(
                say("District"), options=[*labels.values()]
            ),
        },
        hide_index=True,
        placeholder=say("Choose"),
        key=f"near_misses:{join.table}:{hash((*keys, *labels))}",  # new rows must not inherit ticks
    )
    ids = {label: district for district, label in labels.items()}
    ticked = edited[edited["confirmed"] & edited["district"].notna()]
    chosen = dict(zip(ticked["row"], ticked["district"].map(ids), strict=True))
    show.text(
        Message("Tick each row that is right. Double-click a district to choose another."),
        quiet=True,
    )
    if st.button(say("Match the ticked rows"), f"match:{join.table}", disabled=not chosen):
        sources.settings["matches"] = sources.settings.get("matches", {}) | chosen
        st.rerun()


def coverage_layer(data: Dataset, joins: Sequence[Join]) -> Layer:
    """Show which districts have figures, and which found no row in some table."""
    labels = dict.fromkeys(data.frame.index.unique().tolist(), MATCHED)
    note = Message(
        "{some:,} of {all:,} districts have figures", some=len(labels), all=len(data.districts)
    )
    if data.excluded:
        note = Message("{note}, besides {n:,} left out", note=note, n=len(data.excluded))
    labels |= {district: UNMATCHED for join in joins for district in join.unmatched_districts["id"]}
    colours = {label: COLOURS[label] for label in COLOURS if label in labels.values()}
    return category_layer(pd.Series(labels), colours, Message("Districts"), note)
