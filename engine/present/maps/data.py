"""Maps of the data, before any model."""

import pandas as pd

from engine.base.language import translated
from engine.base.messages import Message, Numeral
from engine.core.neighbours import Neighbours
from engine.data.dataset import Dataset
from engine.inference.testing.moran import NO_CLUSTER, QUADRANTS, local_clusters
from engine.present.maps.classes import NOT_SIGNIFICANT, QUALITATIVE, REMAINDER, Style
from engine.present.maps.layer import Layer, category_layer, number_layer

CLUSTER_COLOURS = ("#b2182b", "#92c5de", "#2166ac", "#f4a582")


def column_layer(data: Dataset, name: str, style: Style) -> Layer:
    """Map any column, of numbers or of categories."""
    column = data.frame[name]
    if pd.api.types.is_numeric_dtype(column) and column.nunique() > 2:
        return number_layer(column, name, style=style)
    texts = column.dropna().map(_category).astype(str)
    others = Message("Others")
    colours = dict(zip(texts.value_counts().index, QUALITATIVE, strict=False))
    shown = texts.where(texts.isin(list(colours)), others)
    colours |= {others: REMAINDER} if (shown != texts).any() else {}
    return category_layer(shown, colours, name, tips=texts)


def _category(value: object) -> str:
    """Return a category's value as text for a legend."""
    return translated(Numeral(f"{value:g}")) if isinstance(value, float) else str(value)


def local_moran_layer(z: pd.Series, name: str, neighbours: Neighbours) -> Layer:
    """Map the clusters and outliers of local Moran's I (LISA), given a column's standard scores."""
    colours = dict(zip(QUADRANTS, CLUSTER_COLOURS, strict=True)) | {NO_CLUSTER: NOT_SIGNIFICANT}
    kinds = pd.Series(local_clusters(z.to_numpy(), neighbours), z.index)
    note = Message("Local Moran (LISA), 5% level, 999 permutations, no correction")
    return category_layer(kinds, colours, Message("Clusters: {name}", name=name), note)
