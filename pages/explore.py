"""Look at the data and at the global regression, before any local model."""

from functools import partial

from engine.base.messages import Message
from ui.navigation import begin, need_data
from ui.views import explore_tabs
from ui.widgets import show

analysis = begin("explore")
data = need_data(analysis)
views = {
    Message("Distributions"): explore_tabs.distributions,
    Message("Map and spatial pattern"): explore_tabs.pattern,
    Message("Global regression"): explore_tabs.regression,
}
show.tabs({title: partial(view, analysis, data) for title, view in views.items()}, "explore")
