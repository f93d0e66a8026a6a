"""Group the districts that share the same significant predictors."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.base.arrays import Flags, Integers
from engine.base.messages import Message
from engine.core.design import Design

NOTHING = Message("No significant predictor")


def find_clusters(
    significant: Flags, labels: Sequence[str], design: Design
) -> tuple[Integers, pd.DataFrame]:
    """Return each row's cluster, numbered from 1 by falling size, and the table of clusters."""
    # The extra column lets a model with no predictor have its one cluster.
    padded = np.column_stack([significant, np.zeros(len(significant), dtype=bool)])
    packed = np.ascontiguousarray(np.packbits(padded, axis=1))
    keys = packed.view(f"S{packed.shape[1]}" if packed.shape[1] > 1 else np.uint8)
    _, first, member, sizes = np.unique(keys, True, True, True)
    patterns = padded[first]
    # Patterns arrive sorted, so a stable sort breaks ties the same way in any row order.
    order = np.argsort(-sizes, kind="stable")
    cluster = np.argsort(order)[member.ravel()] + 1
    table = pd.DataFrame(
        {
            "predictors": [
                ", ".join(np.array([*labels, ""])[patterns[i]]) or NOTHING for i in order
            ],
            "size": sizes[order],
        },
        index=pd.RangeIndex(1, len(order) + 1, name="cluster"),
    )
    names, cluster_of_name = design.names, cluster
    if len(design.periods) > 1:  # a district is listed once, with the periods that it is there
        rows = design.index.to_frame(False, ["id", "period"]).assign(cluster=cluster, name=names)
        rows = rows.assign(place=pd.factorize(rows["id"])[0], time=design.places.times)
        rows = rows.sort_values(["place", "time"])
        memberships = rows.astype({"period": str}).groupby(["cluster", "id"], sort=False)
        names = memberships["name"].first() + " (" + memberships["period"].agg(", ".join) + ")"
        cluster_of_name = names.index.get_level_values("cluster")
        table["district_count"] = names.groupby(cluster_of_name).size()
    listed = np.asarray(names, dtype=object)[np.argsort(np.asarray(cluster_of_name), kind="stable")]
    parts = np.split(listed, np.bincount(cluster_of_name)[1:].cumsum())[:-1]
    table.insert(2, "districts", ["; ".join(part) for part in parts])
    return cluster, table
