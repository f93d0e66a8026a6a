"""See whether the coefficients really vary, and where the model is weak."""

from functools import partial

from engine.base.messages import Message, joined
from ui.navigation import begin, need_fit
from ui.views import diagnostics_tabs
from ui.widgets import show

analysis = begin("diagnostics")
fit = need_fit(analysis)
show.text(joined("; ", [fit.title, f"`{fit.response_text}`"]), quiet=True)
views = {
    Message("Do the effects vary?"): diagnostics_tabs.variation,
    Message("Residuals"): diagnostics_tabs.residuals,
    Message("Collinearity"): diagnostics_tabs.collinearity,
}
if fit.diagnostics.ols:
    views[Message("Outliers")] = diagnostics_tabs.outliers
show.tabs({title: partial(view, analysis, fit) for title, view in views.items()}, "diagnostics")
