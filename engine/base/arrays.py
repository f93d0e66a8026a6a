"""Names for the array types used across the engine."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
Ranks = NDArray[np.int32]


def take_rows(table: Floats, rows: Integers | slice) -> Floats:
    """Return `table[rows]`, by the quicker of numpy's two ways."""
    return table[rows] if isinstance(rows, slice) else table.take(rows, axis=0)
