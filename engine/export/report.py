"""The report as one HTML file that needs no internet and prints well."""

import base64
from collections.abc import Sequence

from jinja2 import Environment
from markupsafe import Markup

from engine.base.assets import read_asset
from engine.base.language import language, say, translated
from engine.export.document import Part
from engine.present.text import message_html, table_html


def report_html(parts: Sequence[Part]) -> str:
    """Return a report's parts as a web page, with all text escaped but our own markup."""
    environment = Environment(autoescape=True, trim_blocks=True)
    environment.filters |= {
        "table": lambda table: Markup(table_html(table)),
        "words": lambda words: Markup(message_html(words)),
        "translated": translated,
        "base64": lambda picture: base64.b64encode(picture).decode(),
    }
    template = environment.from_string(read_asset("report.html"))
    return template.render(
        style=Markup(read_asset("atlas.css")),
        parts=parts,
        language=language().replace("_", "-"),
        names={"table": say("Table"), "figure": say("Figure")},
    )
