"""Look at the data and at the global regression, before any local model."""

from functools import partial

from ui import explore_tabs, show
from ui.navigation import begin, need_data

work = begin("Explore")
data = need_data(work)
views = {
    "Distributions": explore_tabs.distributions,
    "Map and spatial pattern": explore_tabs.pattern,
    "Global regression": explore_tabs.regression,
}
show.tabs({title: partial(view, work, data) for title, view in views.items()}, "explore")
