"""Group the districts that share the same significant predictors."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.base.arrays import Flags, Integers

NOTHING = "None"


def find_clusters(
    significant: Flags, labels: Sequence[str], names: np.ndarray
) -> tuple[Integers, pd.DataFrame]:
    """Return each row's cluster, numbered from 1 by falling size, and the table of clusters."""
    # The extra column lets a model with no predictor have its one cluster.
    padded = np.column_stack([significant, np.zeros(len(significant), dtype=bool)])
    patterns, member, sizes = np.unique(padded, axis=0, return_inverse=True, return_counts=True)
    # Patterns arrive sorted, so a stable sort breaks ties the same way in any row order.
    order = np.argsort(-sizes, kind="stable")
    cluster = np.argsort(order)[member.ravel()] + 1
    table = pd.DataFrame(
        {
            "predictors": [
                ", ".join(np.array([*labels, ""])[patterns[i]]) or NOTHING for i in order
            ],
            "size": sizes[order],
            "districts": ["; ".join(names[cluster == number + 1]) for number in range(len(order))],
        },
        index=pd.RangeIndex(1, len(order) + 1, name="cluster"),
    )
    return cluster, table
