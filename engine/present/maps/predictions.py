"""Maps of predictions, of their errors, and of where they extrapolate."""

import pandas as pd

from engine.base.messages import Message
from engine.inference.prediction.new_places import UNREACHED
from engine.present.maps.classes import Style
from engine.present.maps.layer import Layer, category_layer, number_layer

PREDICTION_MAPS = {
    "prediction": Message("Prediction"),
    "prediction_se": Message("Standard error of the prediction"),
    "flags": Message("Inside or outside the sample"),
}
FLAGS: dict[str, str] = {
    Message("Inside"): "#cfe3ea",
    Message("A predictor is out of range"): "#e69f00",
    Message("Outside the sample's area"): "#882255",
}


def prediction_layer(table: pd.DataFrame, kind: str, observed: pd.Series, style: Style) -> Layer:
    """Map predictions. `observed` holds the sampled rows that lie on the same map."""
    title, unreached = PREDICTION_MAPS[kind], table.index[table["status"] == UNREACHED]
    if kind == "flags":
        inside, unusual, outside = FLAGS
        flags = pd.Series(inside, table.index).where(table["prediction"].notna())
        flags = flags.mask(table["outside_range"], unusual).mask(table["outside_area"], outside)
        layer = category_layer(flags, FLAGS, title)
    elif kind == "prediction":
        note = Message("Sampled districts show their observed value") if len(observed) else ""
        layer = number_layer(pd.concat([table[kind], observed]), title, note, style=style)
    else:
        layer = number_layer(table[kind], title, style=style)
    if kind != "prediction":
        layer = layer.marking(observed.index, Message("Observed"), "#d4d4d4")
    return layer.marking(unreached, Message("Out of the kernel's reach"), "#111111")
