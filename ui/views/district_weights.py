"""How much each district counts in the regression of the one that was clicked."""

from functools import partial

from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.present import districts
from engine.present.print_map import print_map
from ui.state.workspace import Workspace
from ui.widgets import show
from ui.widgets.downloads import download
from ui.widgets.form import Form
from ui.widgets.map_controls import style_of


def district_weights(work: Workspace, fit: Fit, district: str, period: object) -> None:
    """Offer one district's weights as a map and a table."""
    form, terms = Form(work.view, "view"), list(districts.kernels_of(fit))
    key = district if period is None else (district, period)
    if (
        not terms
        or key not in fit.design.index
        or not form.check(Message("Show its weights"), "weights")
    ):
        return
    row = districts.find_row(fit, district, period)
    term = form.select(Message("Weights for"), "weights for", terms) if terms[1:] else terms[0]
    layer = districts.weights_layer(fit, row, style_of(work), term).at(period)
    show.layer(fit.data, layer, "weights", height=440)
    download(
        Message("These weights (PNG)"), "district-weights.png", partial(print_map, fit.data, layer)
    )
    about = Message("How much each district counts in this one's regression, the nearest first.")
    show.section(
        Message("Weights"), about, districts.district_weights(fit, row), "district_weights"
    )
