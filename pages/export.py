"""Download maps, tables, the report and the project."""

from functools import partial

from engine.base.messages import Message
from ui.navigation import begin, need_fit
from ui.views import export_tabs
from ui.widgets import show

analysis = begin("export")
fit = need_fit(analysis)
views = {
    Message("Report, tables and project"): export_tabs.files,
    Message("Print maps"): export_tabs.maps,
    Message("Any table or chart"): export_tabs.tables_and_charts,
}
show.tabs({title: partial(view, analysis, fit) for title, view in views.items()}, "export")
