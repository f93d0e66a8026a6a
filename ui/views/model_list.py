"""The Compare page's models: which is the current one, and how those of each response rank."""

from functools import partial

import pandas as pd
import streamlit as st

from engine.base.labels import labels
from engine.base.language import say
from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.present.periods import period_of
from engine.present.tables.comparison import comparable_groups, comparison_notices, comparison_table
from ui.state.analysis import Analysis, tidy_name
from ui.state.models import Model
from ui.widgets import show
from ui.widgets.form import Form

ABOUT = Message(
    "Lower AICc, CV score (the sum of squared leave-one-out errors) and held-out error are better. "
    "Moran's I near zero means that no spatial pattern is left in the residuals."
)


def current_model(analysis: Analysis, models: list[Model]) -> None:
    """Choose the current model, and offer to rename or remove it."""
    current = analysis.models.get(analysis.current.key) if analysis.current else None
    if current is None:
        return
    by_number = {model.number: model for model in models}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        Form(
            {"current": current.number}, "compare", lambda n: analysis.use(by_number[n].fit)
        ).select(
            Message("Current model"),
            "current",
            {number: model.label for number, model in by_number.items()},
            help=Message("The other pages show this model."),
        )
        naming = Form(
            {"name": current.given_name},
            f"model {current.number}",
            lambda typed: setattr(current, "given_name", tidy_name(typed)),
        )
        naming.text(Message("Its name"), "name", placeholder=Message("Type a name"), width=240)
        st.button(say("Remove this model"), on_click=analysis.remove_model, args=(current.fit,))


def _ranking(group: dict[int, Fit]) -> tuple[pd.DataFrame, list[str]]:
    return comparison_table(group), comparison_notices(group) if len(group) > 1 else []


def _names(models: list[Model], current_numbers: list[int]) -> list[str]:
    """Name some models of one response, without the predictors if those are the same in all."""
    are_alike = len({model.fit.design.measured for model in models}) == 1
    names = [(one.given_name or one.fit.title) if are_alike else one.name for one in models]
    return [
        Message("{title} (current)", title=name) if model.number in current_numbers else name
        for model, name in zip(models, names, strict=True)
    ]


def ranked_models(analysis: Analysis, models: list[Model]) -> None:
    """Rank the models of each response and set of rows, those of the current model first."""
    by_number, current = {model.number: model for model in models}, analysis.current
    groups = comparable_groups({number: model.fit for number, model in by_number.items()})
    chosen = [model.number for model in models if current and model.fit.key == current.key]
    groups.sort(key=lambda group: not any(number in group for number in chosen))
    for position, group in enumerate(groups):
        key = ("comparison", *group, *(fit.diagnostics for fit in group.values()))
        with st.container(key=f"ranked {position}" if len(group) > 1 else None):
            label = Message("Validating each model")
            if (found := show.awaited(analysis, key, partial(_ranking, group), label)) is None:
                return
            (table, notices), first = found, next(iter(group.values()))
            names = _names([by_number[number] for number in group], chosen)
            rows = Message(
                "`{name}` in {count:,} rows", name=first.response_text, count=len(first.design)
            )
            table = table.assign(Model=labels(names))
            title = (
                Message("Models of another response or other rows")
                if position
                else Message("Models to compare")
            )
            name = f"comparison-{position + 1}" if position else "comparison"
            show.section(title, ABOUT, table, name, period_of(first.data))
            show.text(rows, quiet=True)
            show.notices(notices)
