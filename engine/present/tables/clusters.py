"""The tables of districts that share the same significant predictors."""

import pandas as pd

from engine.base.labels import renamed, reworded
from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.inference.diagnostics.clusters import NOTHING


def clusters_table(fit: Fit, column: str = "cluster") -> pd.DataFrame:
    """Return the clusters with their significant predictors and their districts."""
    table = fit.results.clusters[column]
    headings = {
        "predictors": Message("Significant groups")
        if column == "group_cluster"
        else Message("Significant")
    }
    headings |= {"global": Message("Significant, global"), "local": Message("Significant, local")}
    if "district_count" in table:
        headings |= {
            "size": Message("District-periods"),
            "district_count": Message("Number of districts"),
        }
    table = table.drop(columns=["predictors"] if "global" in table else [])
    for name in {"predictors", "global", "local"} & set(table):
        table[name] = reworded(table[name], [NOTHING])
    headings = {"size": Message("Size"), "districts": Message("Districts")} | headings
    return renamed(table, headings).rename_axis(Message("Cluster"))


def cluster_tables(fit: Fit) -> dict[str, pd.DataFrame]:
    """Return the tables of clusters, by title."""
    titles = {"cluster": Message("Clusters"), "group_cluster": Message("Clusters by group")}
    columns = [
        name for name in fit.results.clusters if name != "cluster" or len(fit.spec.responses) == 1
    ]
    return {
        titles.get(
            name, Message("Clusters: {name}", name=name.removeprefix("cluster_"))
        ): clusters_table(fit, name)
        for name in ([] if fit.estimate.is_global else columns)
    }


def all_clusters_table(fit: Fit) -> pd.DataFrame:
    """Return the clusters by significant predictor, for each response if there are several."""
    if len(fit.spec.responses) == 1:
        return clusters_table(fit)
    by_response = {name: clusters_table(fit, f"cluster_{name}") for name in fit.spec.responses}
    return pd.concat(by_response, names=[Message("Response")])
