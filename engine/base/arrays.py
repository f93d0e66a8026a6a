"""The array types used across the engine, and two operations on them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
Ranks = NDArray[np.int32]


def take_rows(table: Floats, rows: Integers | slice) -> Floats:
    """Return `table[rows]`, by the quicker of numpy's two ways."""
    return table[rows] if isinstance(rows, slice) else table.take(rows, axis=0)


def residuals_on(basis: Floats, values: Floats) -> Floats:
    """Return the residuals of `values` from least squares on the orthonormal columns `basis`."""
    return values - basis @ (basis.T @ values)
