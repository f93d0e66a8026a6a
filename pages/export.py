"""Download maps, tables, the report and the project."""

from functools import partial

from ui.navigation import begin, need_fit
from ui.views import export_tabs
from ui.widgets import show

work = begin("Export")
fit = need_fit(work)
views = {
    "Report, tables and project": export_tabs.files,
    "Print maps": export_tabs.maps,
    "Any table or chart": export_tabs.tables_and_charts,
}
show.tabs({title: partial(view, work, fit) for title, view in views.items()}, "export")
