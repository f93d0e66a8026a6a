"""The map of the weights behind one district's regression."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.present.maps.classes import NOT_SIGNIFICANT, Style
from engine.present.maps.layer import Layer, number_layer
from engine.present.tables.districts import (
    kernel_weights,
    kernels_of,
)

CENTRE = "#c8553d"  # the district whose regression it is


def weights_layer(fit: Fit, row: int, style: Style, term: str | None = None) -> Layer:
    """Map how much each district counts in one row's regression."""
    kernels, index = kernels_of(fit), fit.design.index
    term = list(kernels)[min(1, len(kernels) - 1)] if term is None else term
    weights = pd.Series(kernel_weights(fit, kernels[term], np.array([row]))[0], index)
    name = fit.design.names[row]
    title = Message("Weights around {name}", name=name)
    if term:
        title = Message("Weights around {name}, for {term}", name=name, term=term)
    note = fit.title
    if index.nlevels > 1:
        note = Message("{model}; the regression of {when}", model=fit.title, when=index[row][1])
    equal_classes = replace(style, breaks="equal", classes=5)
    zero_to_one = pd.Series(np.linspace(0, 1, 11))
    layer = number_layer(
        weights[weights > 0], title, note, style=equal_classes, signed=False, scale=zero_to_one
    )
    layer = layer.marking(index[weights == 0], Message("No weight"), NOT_SIGNIFICANT)
    return layer.marking(index[[row]], name, CENTRE)
