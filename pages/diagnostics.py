"""See whether the coefficients really vary, and where the model is weak."""

from functools import partial

from ui.navigation import begin, need_fit
from ui.views import diagnostics_tabs
from ui.widgets import show

work = begin("Diagnostics")
fit = need_fit(work)
show.text(f"{fit.title}; `{fit.response_text}`", quiet=True)
views = {
    "Do the effects vary?": diagnostics_tabs.variation,
    "Residuals": diagnostics_tabs.residuals,
    "Collinearity": diagnostics_tabs.collinearity,
}
if fit.diagnostics.ols:
    views["Outliers"] = diagnostics_tabs.outliers
show.tabs({title: partial(view, work, fit) for title, view in views.items()}, "diagnostics")
