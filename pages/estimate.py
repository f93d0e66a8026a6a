"""Predict unobserved districts, estimate a total, and study the design."""

from functools import partial

from engine.base.messages import Message, joined
from ui.navigation import begin, link, need_fit
from ui.views import estimate_tabs
from ui.views.design_study import design_study_tab
from ui.widgets import show

analysis = begin("estimate")
fit = need_fit(analysis)
show.text(joined("; ", [fit.title, f"`{fit.response_text}`"]), quiet=True)
if fit.design.periods or len(fit.spec.responses) > 1:
    show.notices(
        [
            Message(
                "Predictions and totals need a model of one response and one period. Fit one first."
            )
        ]
    )
    link("model", Message("Go to Model"))
else:
    views = {
        Message("Total"): estimate_tabs.total,
        Message("Predictions"): estimate_tabs.predictions,
        Message("Design study"): design_study_tab,
    }
    show.tabs({title: partial(view, analysis, fit) for title, view in views.items()}, "estimate")
