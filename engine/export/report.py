"""The report: one HTML file that holds everything and prints well."""

import base64

from jinja2 import Environment
from markupsafe import Markup

from engine.base.assets import read_asset
from engine.base.messages import Caution, Message
from engine.base.work import advance, stage
from engine.export.contents import has_blanks, settings_table
from engine.export.options import ExportOptions
from engine.export.pictures import pictures_of
from engine.export.project import versions
from engine.fitting.fit import Fit
from engine.present import estimates, explore
from engine.present.exhibits import CHECKS, RESULTS, tables_of
from engine.present.methods import methods_text
from engine.present.tables import cluster_tables
from engine.present.text import notice_html, table_html, verdict_html

SHOWN_MAPS = (
    "sheet:veiled",
    "sheet:significance",
    "clusters",
    "group_clusters",
    "local_r2",
    "residual",
    "weight",
)
MOST_CLUSTERS = 30
LONGEST_LIST = 600  # letters of one cluster's districts


def report_html(fit: Fit, options: ExportOptions) -> str:
    """Return the report of one fit. The template escapes whatever is not marked as ours."""
    with stage("Checking the model", 0.0, 0.6):
        verdict, checks = fit.diagnostics.verdict, tables_of(fit, *CHECKS)
    chosen = [picture for picture in pictures_of(fit, options) if picture[0] in SHOWN_MAPS]
    chosen.sort(key=lambda picture: SHOWN_MAPS.index(picture[0]))
    maps: list[tuple[str, str]] = []
    with stage("Drawing the report's maps", 0.6, 1.0):
        for _, title, make in chosen:
            advance(len(maps) / len(chosen))
            maps.append((title, base64.b64encode(make(kind="png", dpi=170)).decode()))
    tables = tables_of(fit, *RESULTS)
    for title, table in cluster_tables(fit).items():
        lists = table["Districts"].map(_shortened)
        if (n := len(table)) > MOST_CLUSTERS:
            title = Message("{title} (the largest {k} of {n})", title=title, k=MOST_CLUSTERS, n=n)
        tables[title] = table.assign(Districts=lists).head(MOST_CLUSTERS)
    if has_blanks(fit):
        tables["Total"] = estimates.totals_table(fit.total(), "total")
    used = [*fit.spec.responses, *fit.design.predictors]
    notices = sorted([*fit.data.notices, *fit.notices], key=lambda n: not isinstance(n, Caution))
    environment = Environment(autoescape=True, trim_blocks=True)
    environment.filters |= {
        name: lambda value, ours=ours: Markup(ours(value))
        for name, ours in {
            "table": table_html,
            "notice": notice_html,
            "verdict": verdict_html,
        }.items()
    }
    methods, references = methods_text(fit)
    return environment.from_string(read_asset("report.html")).render(
        style=Markup(read_asset("atlas.css")),
        fit=fit,
        credit=fit.data.origin.credit if fit.data.origin else "",
        verdict=verdict,
        described=explore.describe(fit.data, used),
        notices=notices,
        maps=maps,
        tables=tables,
        checks=checks,
        methods=methods,
        references=references,
        settings=settings_table(fit),
        versions=", ".join(f"{name} {version}" for name, version in versions().items()),
    )


def _shortened(names: str) -> str:
    return names if len(names) <= LONGEST_LIST else names[:LONGEST_LIST].rpartition("; ")[0] + "; …"
