"""Every district's results in one table, to sort and search."""

import pandas as pd

from engine.base.labels import renamed
from engine.base.messages import Message, joined
from engine.fitting.fit import Fit
from engine.present.maps import local_terms
from engine.present.tables import RATIOS

MEASURES = {
    "fitted": Message("Fitted"),
    "residual": Message("Residual"),
    "local_r2": Message("Local R²"),
    "cluster": Message("Cluster"),
}
COUNTED = {
    "local_r2": Message("Local deviance explained"),
    "observed_rate": Message("Observed rate"),
    "fitted_rate": Message("Fitted rate"),
    "deviance_residual": Message("Deviance residual"),
}


def district_list(fit: Fit, period: object = None) -> pd.DataFrame:
    """Return each district's name, local coefficients and fit; in a panel, those of one period."""
    local, responses = fit.results.local, fit.spec.responses
    local = local if period is None else local.xs(period, level=1)
    headings: dict[str, str] = {}
    for term in local_terms(fit):
        headings[f"coef_{term}"] = Message("{term}: coefficient", term=term)
        if ratio := fit.estimate.ratio:
            headings[f"{ratio}_{term}"] = joined(": ", [term, RATIOS[ratio]])
        headings[f"significant_{term}"] = Message("{term}: significant", term=term)
    for column, heading in MEASURES.items():
        several = {f"{column}_{name}": joined(": ", [heading, name]) for name in responses}
        headings |= several if len(responses) > 1 else {column: heading}
    headings |= COUNTED if fit.estimate.ratio else {}
    table = renamed(local[[column for column in headings if column in local]], headings)
    names = fit.data.districts["name"].reindex(table.index)
    return table.set_axis(pd.Index(names, name=Message("District")))
