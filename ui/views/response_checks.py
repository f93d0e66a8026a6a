"""What a family says of the responses before it is fitted."""

from typing import Any

import streamlit as st

from engine.base.language import say
from engine.base.messages import InputError, Message
from engine.core.design import build_design
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.families.registry import FAMILIES
from engine.present.charts.data import distribution_chart
from engine.present.periods import period_of
from engine.present.prose.captions import CAPTIONS
from ui.state.analysis import Analysis
from ui.widgets import show


def response_checks(analysis: Analysis, data: Dataset, settings: dict[str, Any]) -> None:
    """Show how the responses are distributed and related, and offer the best order."""
    family = FAMILIES[settings["family"]]
    if (check := family.check_responses) is None:
        return
    is_next = analysis.fit is None or analysis.fit.family is not family
    with st.expander(say("Before the fit: the responses"), expanded=is_next):
        try:
            spec = Spec.of(**{key: settings[key] for key in ("family", "response", "predictors")})
            design, _ = build_design(data, spec, family.in_time)
        except InputError as error:
            show.notices([error.message])
            return
        key = ("responses", data.fingerprint, spec)
        if not (
            found := show.awaited(
                analysis, key, lambda: check(design), Message("Checking the responses")
            )
        ):
            return
        if found.order != spec.responses:
            show.notices([Message("The responses fit best in the order {n:names}.", n=found.order)])
            order = {"responses": list(found.order)}
            st.button(say("Use this order"), on_click=analysis.draft.update, args=(order,))
        elif len(found.order) > 1:
            show.notices([Message("The responses are in the order that fits best.")], "good")
        columns = zip(spec.responses, design.y.reshape(len(design), -1).T, strict=True)
        charts = [distribution_chart(y, name, found.densities[name]) for name, y in columns]
        show.figure(
            *CAPTIONS["response_histograms"], charts, "response_histograms", period=period_of(data)
        )
        for table in found.tables:
            show.section(*table, period=period_of(data))
        show.notices(found.notices)
