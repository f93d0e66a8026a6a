"""Results as plain JSON values, so that a project opens with no refit and holds no pickle.

The tags and the field names are part of the project format: renaming one needs a migration.
"""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from engine.base.messages import Caution
from engine.core.design import Design
from engine.estimation.least_squares import LeastSquares
from engine.estimation.robust import Robust
from engine.families.gamma.estimate import GammaEstimate
from engine.families.multiscale.estimate import Multiscale
from engine.selection.result import Selection
from engine.spatial.bandwidth.search import Curve
from engine.spatial.compiled.solver import LocalFit
from engine.spatial.distance import Places
from engine.spatial.kernels import Kernel, SpaceTimeKernel

CLASSES: dict[str, Any] = {
    "least_squares": LeastSquares,
    "robust": Robust,
    "multiscale": Multiscale,
    "gamma": GammaEstimate,
    "design": Design,
    "places": Places,
    "kernel": Kernel,
    "space_time_kernel": SpaceTimeKernel,
    "curve": Curve,
    "local_fit": LocalFit,
    "selection": Selection,
}
TAGS = {kind: tag for tag, kind in CLASSES.items()}
ARRAYS = {"floats": np.float64, "integers": np.intp, "flags": np.bool_, "texts": object}


def encode(value: Any) -> Any:
    """Return a value as JSON can hold it. Anything but a scalar becomes {tag: content}."""
    if type(value) in TAGS:
        return {TAGS[type(value)]: {f.name: encode(getattr(value, f.name)) for f in fields(value)}}
    if isinstance(value, np.ndarray):
        tag = {"f": "floats", "i": "integers", "b": "flags"}.get(value.dtype.kind, "texts")
        return {tag: value.tolist()}
    if isinstance(value, pd.Index):
        return {
            "index": [
                [name, value.get_level_values(i).tolist()] for i, name in enumerate(value.names)
            ]
        }
    if isinstance(value, pd.DataFrame):
        return {"table": [encode(value.index), value.to_dict("list")]}
    if isinstance(value, dict):
        return {"mapping": {key: encode(item) for key, item in value.items()}}
    if isinstance(value, tuple):
        return [encode(item) for item in value]
    if isinstance(value, Caution):
        return {"caution": str(value)}
    return value.item() if isinstance(value, np.generic) else value


def decode(value: Any) -> Any:
    """Undo `encode`. Only the classes above can be built, whatever the file says."""
    if isinstance(value, list):
        return tuple(decode(item) for item in value)
    if not isinstance(value, dict):
        return value
    [(tag, content)] = value.items()
    if tag in ARRAYS:
        return np.array(content, dtype=ARRAYS[tag])
    if tag == "index":
        levels = [pd.Index(labels, name=name) for name, labels in content]
        return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
    if tag == "table":
        return pd.DataFrame(content[1], decode(content[0]))
    if tag == "caution":
        return Caution(content)
    items = {key: decode(item) for key, item in content.items()}
    return items if tag == "mapping" else CLASSES[tag](**items)
