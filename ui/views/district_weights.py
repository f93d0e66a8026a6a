"""How much each district counts in the regression of the one that was clicked."""

from functools import partial

from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.present.maps.printed import print_map
from engine.present.maps.weights import weights_layer
from engine.present.periods import period_of
from engine.present.tables.districts import district_weights, find_row, kernels_of
from ui.state.analysis import Analysis
from ui.widgets import show
from ui.widgets.downloads import download
from ui.widgets.form import Form
from ui.widgets.map_controls import style_of


def weights_around(analysis: Analysis, fit: Fit, district: str, period: object) -> None:
    """Offer one district's weights as a map and a table."""
    form, terms = Form(analysis.view, "view"), list(kernels_of(fit))
    key = district if period is None else (district, period)
    if (
        not terms
        or key not in fit.design.index
        or not form.check(Message("Show its weights"), "weights")
    ):
        return
    row = find_row(fit, district, period)
    term = form.select(Message("Weights for"), "weights for", terms) if len(terms) > 1 else terms[0]
    layer = weights_layer(fit, row, style_of(analysis), term).at(period)
    show.layer(fit.data, layer, "weights", height=440)
    make = partial(print_map, fit.data, layer, labels=analysis.options.labels)
    download(Message("These weights (PNG)"), "district-weights.png", make)
    about = Message("How much each district counts in this one's regression, the nearest first.")
    table = district_weights(fit, row)
    show.section(Message("Weights"), about, table, "district_weights", period_of(fit.data, period))
