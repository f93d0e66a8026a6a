"""Set models side by side."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.base.messages import Caution
from engine.base.work import stage
from engine.core.spec import SELECTIONS, Spec
from engine.fitting.fit import Fit
from engine.spatial.kernels import KERNELS


def all_kernels(spec: Spec) -> list[Spec]:
    """Return a model with each kernel, adaptive and fixed, its bandwidth searched."""
    family = "gwr" if spec.family == "ols" else spec.family
    spec = replace(spec, family=family, bandwidth=spec.criterion or "aicc")
    return [replace(spec, kernel=name, adaptive=flag) for flag in (True, False) for name in KERNELS]


def selections_by_kernel(spec: Spec) -> list[Spec]:
    """Return the models of Rahman and others' table 7: each selection method with each kernel."""
    methods = ["lasso", "group_lasso"] if spec.groups else ["lasso", "stepwise"]
    methods = list(
        dict.fromkeys([*methods, spec.selection] if spec.selection != "none" else methods)
    )
    kernels = [own for own in all_kernels(spec) if own.adaptive == spec.adaptive]
    return [replace(own, selection=method) for method in methods for own in kernels]


def comparison_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """Return one row for each model, numbered from 1. A measure that a model lacks is blank."""
    rows = []
    for position, fit in enumerate(fits):
        with stage("Validating each model", position / len(fits), (position + 1) / len(fits)):
            figures, held = fit.estimate.figures(), fit.checks.held_out if fit.checks else None
        rows.append(
            {
                "Model": fit.title,
                "Response": fit.response_text,
                "Rows": len(fit.design),
                "Predictors": len(fit.design.predictors),
                "AICc": figures.get("aicc"),
                "Adjusted R²": None if fit.spec.robust else figures.get("adj_r2"),
                "Effective parameters": figures["effective_parameters"],
                "Held-out R²": held and held.r2,
                "Held-out RMSE": held and held.rmse,
                "Held-out median error": held and held.median_error,
                "Residual Moran's I": fit.evidence.residual_moran.index,
            }
        )
    table = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="Number"))
    return table.drop(columns=[name for name in ("Response", "Rows") if table[name].nunique() == 1])


def comparison_notices(fits: Sequence[Fit], table: pd.DataFrame) -> list[str]:
    """Name the best model by a measure that all share, or say why there is none."""
    first = fits[0]
    if any(fit.spec.responses != first.spec.responses for fit in fits):
        return [
            Caution("These models explain different responses, so their figures do not compare.")
        ]
    if not all(_same_rows(fit, first) for fit in fits):
        return [
            Caution(
                "These models were fitted to different rows (other filters, periods or missing "
                "values), so their AICc and errors do not compare."
            )
        ]
    if len(fits) < 2:
        return []
    measure, reason = "AICc", ""
    if any(fit.spec.robust for fit in fits):
        measure, reason = "Held-out median error", "Robust fits have no AICc. "
    elif any(fit.selection for fit in fits):
        measure, reason = "Held-out RMSE", "AICc flatters a model whose predictors were selected. "
    values = table[measure].astype(float)
    if values.isna().any():
        return [f"{reason}No measure is shared by all of these models."]
    name = measure if measure == "AICc" else measure[0].lower() + measure[1:]
    close = " A gap under 3 is slight." * (measure == "AICc")
    return [f"{reason}Model {values.idxmin()} has the lowest {name}.{close}"]


def _same_rows(one: Fit, other: Fit) -> bool:
    if set(one.design.index) != set(other.design.index):
        return False
    order = other.design.index.get_indexer(one.design.index)
    return np.array_equal(one.design.y, other.design.y[order])


def selection_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """Return R², AIC and held-out R² by kernel and selection method, as in that table 7."""
    rows: dict[str, dict] = {}
    for fit in fits:
        assert fit.checks is not None
        figures, method = fit.estimate.figures(), SELECTIONS[fit.spec.selection]
        method = method[0].upper() + method[1:]
        rows.setdefault(fit.spec.kernel.capitalize(), {}).update(
            {
                f"{method}: R²": figures["r2"],
                f"{method}: AIC": figures["aic"],
                f"{method}: held-out R²": fit.checks.held_out.r2,
            }
        )
    return pd.DataFrame.from_dict(rows, "index").rename_axis("Kernel")
