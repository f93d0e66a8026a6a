"""Sphinx's settings for the manual, which `make docs` builds."""

import re

from sphinx.application import Sphinx

import gwatlas

project = html_title = "GW Atlas"
release = gwatlas.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
html_show_copyright = False
html_copy_source = False
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3  # so that links to sections are written as on a code host
smartquotes_action = "D"  # dashes only: the quotation marks of a value must stay as typed

default_role = "literal"  # docstrings put names in single backticks
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # they name internal types, and the docstrings give the public ones
napoleon_use_ivar = True
napoleon_use_rtype = False


def add_navigation(_app: Sphinx, page: str, source: list[str]) -> None:
    """Make the sidebar from the front page's lists of links, so that it stays plain Markdown."""
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        caption = section.splitlines()[0]
        links = re.findall(r"^- \[(.+?)\]\((.+?)\.md\)", section, re.MULTILINE)
        entries = "\n".join(f"{title} <{target}>" for title, target in links)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def setup(app: Sphinx) -> None:
    """Register the sidebar's hook."""
    app.connect("source-read", add_navigation)
