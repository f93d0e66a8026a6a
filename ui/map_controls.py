"""The choice of a map and of its look, shared by the pages that draw or export one."""

import streamlit as st

from engine.models.fit import Fit
from engine.models.spec import CORRECTIONS
from engine.present.classes import BREAKS, PALETTES, Style
from engine.present.layer import Layer
from engine.present.maps import maps_of
from ui.form import Form
from ui.workspace import Workspace

ALPHAS = (0.1, 0.05, 0.01, 0.001)


def style_of(work: Workspace) -> Style:
    """Return the classes and colours that the analyst has chosen."""
    return Style(**{name: work.view[name] for name in vars(Style()) if name in work.view})


def choose_layer(work: Workspace, fit: Fit) -> tuple[str, Layer]:
    """Choose a kind of map and its term."""
    form, kinds = Form(work.view, "view"), maps_of(fit)
    name = form.select("Map", "map", {name: kind.title for name, kind in kinds.items()})
    st.caption(kinds[name].help)
    term = ""
    if kinds[name].per_term:
        term = form.select("Term", "term", [*fit.design.predictors, fit.design.terms[0]])
    return name, kinds[name].build(fit, term, style_of(work))


def choose_rule(work: Workspace, fit: Fit) -> None:
    """Choose the significance rule, which never refits."""
    form = Form(work.view, "view")
    levels = {alpha: f"{alpha * 100:g}%" for alpha in sorted({*ALPHAS, fit.spec.alpha})}
    about = "The accepted chance of calling an effect significant when there is none."
    form.select("Significance level", "alpha", levels, fit.spec.alpha, help=about)
    names = {key: name.removesuffix(" correction") for key, name in CORRECTIONS.items()}
    about = (
        "Testing every district gives many chances of a false alarm. A correction allows for it."
    )
    form.select(
        "Correction", "correction", names | {"none": "None"}, fit.spec.correction, help=about
    )


def choose_style(work: Workspace) -> None:
    """Choose the class breaks and the palette."""
    form = Form(work.view, "view")
    about = "Quantiles put equally many districts in each class; natural breaks follow the gaps."
    form.select("Class breaks", "breaks", BREAKS, help=about)
    form.slide("Classes", "classes", range(3, 10), Style.classes)
    form.select("Colours of signed values", "palette", list(PALETTES))
