"""Results as plain JSON values, so that a project opens with no refit and holds no pickle.

The tags and field names here and in each family's `stored` are the project format.
"""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from engine.base.labels import labels, table_of
from engine.base.messages import Caution, Message, Numeral
from engine.core.categories import Categories
from engine.core.derived import Derived
from engine.core.design import Design
from engine.core.family import Stored, stored_design
from engine.estimation.least_squares import STORED_FIELDS, LeastSquares
from engine.estimation.robust import ROBUST_FIELDS, Robust
from engine.export.stored_messages import decode_message, encode_message
from engine.families.registry import FAMILIES
from engine.selection.result import Selection
from engine.spatial.bandwidth.search import Curve
from engine.spatial.compiled.solver import LocalFit
from engine.spatial.distance import Places
from engine.spatial.kernels import Kernel, SpaceTimeKernel

SHARED = (
    Stored("least_squares", LeastSquares, STORED_FIELDS),
    Stored("robust", Robust, ROBUST_FIELDS, STORED_FIELDS),
    stored_design("design", Design),
    Stored("derived", Derived, "term sources centres scale knots mix"),
    Stored("categories", Categories, "column reference labels terms"),
    Stored("places", Places, "xy spherical unit times owners:districts"),
    Stored("kernel", Kernel, "name adaptive bandwidth"),
    Stored("space_time_kernel", SpaceTimeKernel, "name adaptive bandwidth time_bandwidth"),
    Stored("curve", Curve, "criterion bandwidths scores rows unit"),
    Stored("local_fit", LocalFit, "coefficients variance hat hat_squares"),
    Stored("selection", Selection, "sets scores best chosen table path notices"),
)
ARRAYS = {"floats": np.float64, "integers": np.intp, "flags": np.bool_, "texts": object}
MESSAGES = {"message": Message, "warning": Caution}


def stored_classes() -> list[Stored]:
    """Return every class that a project may hold."""
    declared = (stored for family in FAMILIES.values() for stored in family.stored)
    return [*SHARED, *dict.fromkeys(declared)]  # kindred families declare the same ones


def encode(value: Any) -> Any:
    """Return a value as JSON can hold it. Anything but a scalar becomes {tag: content}."""
    if stored := next((one for one in stored_classes() if one.kind is type(value)), None):
        items = {name: getattr(value, attribute) for name, attribute in stored.attributes.items()}
        unused = [name for name in stored.optional.split() if not items[name]]
        return {stored.tag: {name: encode(v) for name, v in items.items() if name not in unused}}
    if isinstance(value, np.ndarray):
        tag = {"f": "floats", "i": "integers", "b": "flags"}.get(value.dtype.kind, "texts")
        return {tag: value.tolist()}
    if isinstance(value, pd.Index):
        levels = [(name, value.get_level_values(i)) for i, name in enumerate(value.names)]
        return {"index": [[encode(name), _cells(level)] for name, level in levels]}
    if isinstance(value, pd.DataFrame):
        columns = [[encode(heading), _cells(cells)] for heading, cells in value.items()]
        return {"columns": [encode(value.index), columns]}
    if isinstance(value, dict):
        return {"pairs": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, tuple):
        return [encode(item) for item in value]
    if isinstance(value, Message):
        return {"warning" if isinstance(value, Caution) else "message": encode_message(value)}
    if isinstance(value, Numeral):
        return {"numeral": str(value)}
    return value.item() if isinstance(value, np.generic) else value


def _cells(column: pd.Index | pd.Series) -> list:
    return [encode(cell) for cell in column] if column.dtype == object else column.tolist()


def decode(value: Any, user_names: Collection[str] = ()) -> Any:
    """Return what `encode` was given. Only the stored classes can be built, whatever the file says.

    `user_names` are left untranslated in messages that format 1 kept only in English.
    """
    if isinstance(value, list):
        return tuple(decode(item, user_names) for item in value)
    if not isinstance(value, dict):
        return value
    [(tag, content)] = value.items()
    if tag in ARRAYS:
        return np.array(content, dtype=ARRAYS[tag])
    if tag in MESSAGES:
        return decode_message(content, user_names, MESSAGES[tag])
    if tag == "numeral":
        return Numeral(content)
    if tag == "pairs":
        return dict(decode(content, user_names))
    if tag == "columns":
        index, columns = decode(content, user_names)
        return table_of({heading: list(cells) for heading, cells in columns}, index)
    if tag == "index":
        levels = [_level(name, cells) for name, cells in decode(content, user_names)]
        return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
    [stored] = [one for one in stored_classes() if one.tag == tag]
    items = {stored.attributes[name]: decode(item, user_names) for name, item in content.items()}
    return stored.kind(**items)


def _level(name: str | None, cells: tuple) -> pd.Index:
    has_words = any(isinstance(cell, Message | Numeral) for cell in cells)
    return labels(cells, name) if has_words else pd.Index(list(cells), name=name)
