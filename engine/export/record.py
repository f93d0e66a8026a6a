"""Results as plain JSON values, so that a project opens with no refit and holds no pickle.

The tags and field names here and in each family's `stored` are the project format.
"""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from engine.base.labels import labels
from engine.base.messages import Caution
from engine.base.recall import recalled
from engine.core.derived import Derived
from engine.core.design import Design
from engine.core.family import Stored, stored_design
from engine.estimation.least_squares import STORED_FIELDS, LeastSquares
from engine.estimation.robust import ROBUST_FIELDS, Robust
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
    Stored("places", Places, "xy spherical unit times owners:districts"),
    Stored("kernel", Kernel, "name adaptive bandwidth"),
    Stored("space_time_kernel", SpaceTimeKernel, "name adaptive bandwidth time_bandwidth"),
    Stored("curve", Curve, "criterion bandwidths scores rows unit"),
    Stored("local_fit", LocalFit, "coefficients variance hat hat_squares"),
    Stored("selection", Selection, "sets scores best chosen table path notices"),
)
ARRAYS = {"floats": np.float64, "integers": np.intp, "flags": np.bool_, "texts": object}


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
        levels = [[name, value.get_level_values(i).tolist()] for i, name in enumerate(value.names)]
        return {"index": levels}
    if isinstance(value, pd.DataFrame):
        return {"table": [encode(value.index), value.to_dict("list")]}
    if isinstance(value, dict):
        return {"mapping": {key: encode(item) for key, item in value.items()}}
    if isinstance(value, tuple):
        return [encode(item) for item in value]
    if isinstance(value, Caution):
        return {"caution": str(value)}
    return value.item() if isinstance(value, np.generic) else value


def decode(value: Any, theirs: Collection[str] = ()) -> Any:
    """Undo `encode`. Only the stored classes can be built, whatever the file says.

    Words that are not among the user's own names, `theirs`, become messages again.
    """
    if isinstance(value, list):
        return tuple(decode(item, theirs) for item in value)
    if not isinstance(value, dict):
        return _worded(value, theirs)
    [(tag, content)] = value.items()
    if tag in ARRAYS:
        return np.array(content, dtype=ARRAYS[tag])
    if tag == "index":
        levels = [pd.Index(cells, name=name) for name, cells in content]
        return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
    if tag == "table":
        return _worded_table(pd.DataFrame(content[1], decode(content[0])), theirs)
    if tag == "caution":
        return recalled(str(content), theirs, Caution)
    items = {key: decode(item, theirs) for key, item in content.items()}
    if tag == "mapping":
        return {_worded(key, theirs): item for key, item in items.items()}
    [stored] = [one for one in stored_classes() if one.tag == tag]
    return stored.kind(**{stored.attributes[name]: item for name, item in items.items()})


def _worded(value: Any, theirs: Collection[str]) -> Any:
    """Leave alone the names of settings, which are single words in lower case."""
    is_words = isinstance(value, str) and (" " in value or value[:1].isupper())
    return recalled(value, theirs) if is_words else value


def _worded_table(table: pd.DataFrame, theirs: Collection[str]) -> pd.DataFrame:
    def worded(cells: Iterable) -> pd.Index:
        return labels(_worded(cell, theirs) for cell in cells)

    for name in table.select_dtypes("str"):
        table[name] = worded(table[name])
    if table.index.dtype == "str":
        table.index = worded(table.index).rename(table.index.name)
    table.index.names = worded(table.index.names)
    return table.set_axis(worded(table.columns), axis=1)
