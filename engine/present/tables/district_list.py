"""Every district's results in one table, to sort and search."""

import pandas as pd

from engine.base.labels import renamed
from engine.base.messages import Message, joined
from engine.fitting.fit import Fit
from engine.present.periods import period_of, table_with_period
from engine.present.terms import local_terms

MEASURES = {
    "fitted": Message("Fitted"),
    "residual": Message("Residual"),
    "local_r2": Message("Local R²"),
    "cluster": Message("Cluster"),
}


def district_list(fit: Fit, period: object = None) -> pd.DataFrame:
    """Return each district's name, local coefficients and fit; in a panel, those of one period."""
    local, responses = fit.results.local, fit.spec.responses
    local = local if period is None else local.xs(period, level=1)
    headings: dict[str, str] = {}
    for term in local_terms(fit):
        headings[f"coef_{term}"] = Message("{term}: coefficient", term=term)
        for ratio in [one for one in fit.family.maps if one.scale == "ratio"]:
            headings[f"{ratio.column}_{term}"] = joined(": ", [term, ratio.title])
        headings[f"significant_{term}"] = Message("{term}: significant", term=term)
    for column, heading in MEASURES.items():
        several = {f"{column}_{name}": joined(": ", [heading, name]) for name in responses}
        headings |= several if len(responses) > 1 else {column: heading}
    headings |= {one.column: one.title for one in fit.family.maps if not one.per_slope}
    table = renamed(local[[column for column in headings if column in local]], headings)
    names = fit.data.districts["name"].reindex(table.index)
    table = table.set_axis(pd.Index(names, name=Message("District")))
    return table_with_period(table, period_of(fit.data, period))
