"""The population total: observed values plus predictions (Paul and others 2025, equation 18).

With a the sum of the m unobserved rows' maps, a least-squares total's error has variance
σ²(a'a + m). That ignores smoothing bias.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from engine.base.arrays import Floats
from engine.base.messages import InputError, Message, require_columns
from engine.core.design import Design
from engine.core.estimate import Estimate
from engine.core.spec import INTERCEPT, Spec
from engine.data.dataset import Dataset
from engine.inference.prediction.new_places import Projector, project, rows_to_predict

ESTIMATORS = {
    "model": Message("Model"),
    "stepwise_ols": Message("Stepwise OLS"),
    "expansion": Message("Expansion"),
}
EVERYWHERE, NO_REGION = Message("All"), Message("(blank)")


def model_totals(
    estimate: Estimate, population: Design, groups: Floats, projector: Projector = project
) -> Floats:
    """Return each group's total, its standard error, degrees of freedom and unpredicted rows.

    `population.y` is not-a-number where unobserved. A row that cannot be predicted leaves the
    total unknown; it is never counted as zero.
    """
    blank = np.isnan(population.y)
    rows, members = population.using(estimate.design.predictors).take(blank), groups[:, blank]
    projection = projector(estimate, rows, members, Spec.alpha)
    unpredicted = members @ np.isnan(projection.values)
    total = groups @ np.nan_to_num(population.y) + members @ np.nan_to_num(projection.values)
    error = np.sqrt(projection.sum_variances)
    blank_if_unpredicted = np.where(unpredicted > 0, np.nan, 1.0)
    df = np.full(len(groups), estimate.residual_df)
    return np.column_stack(
        [total * blank_if_unpredicted, error * blank_if_unpredicted, df, unpredicted]
    )


def expansion_totals(y: Floats, groups: Floats) -> Floats:
    """Return each group's total, its standard error, degrees of freedom and unpredicted rows.

    The total is N times the sample mean, as in simple random sampling.
    """
    totals = []
    for members in groups > 0:
        size, seen = int(members.sum()), y[members & ~np.isnan(y)]
        error = 0.0 if len(seen) == size else np.nan
        if 1 < len(seen) < size:
            error = size * np.sqrt((1 - len(seen) / size) * seen.var(ddof=1) / len(seen))
        total = seen.sum() * (size / len(seen)) if len(seen) else np.nan
        totals.append([total, error, max(1, len(seen) - 1), 0 if len(seen) else size])
    return np.array(totals)


def totals_table(
    data: Dataset,
    spec: Spec,
    estimate: Estimate,
    baseline: Estimate,
    by: str | None,
    projector: Projector = project,
) -> pd.DataFrame:
    """Return the total and the mean by each estimator, for all rows or for each region."""
    y = estimate.design.observed(data).to_numpy()[:, 0]
    used = estimate.design.predictors + baseline.design.predictors
    terms = replace(estimate.design, terms=(INTERCEPT, *dict.fromkeys(used)))
    population = replace(rows_to_predict(terms, data, data), y=np.where(np.isfinite(y), y, np.nan))
    regions, groups = [EVERYWHERE], np.ones((1, len(y)))
    if by is not None:
        require_columns([by], list(data.frame.columns), Message("the data"))
        codes, region_names = pd.factorize(data.frame[by], sort=True, use_na_sentinel=False)
        if len(region_names) * len(y) > 2e7:
            raise InputError(
                "`{by}` has {n:,} values, too many for regions. Choose another.",
                by=by,
                n=len(region_names),
            )
        regions = [NO_REGION if pd.isna(region) else region for region in region_names]
        groups = (codes == np.arange(len(region_names))[:, None]).astype(float)
    results = [
        model_totals(estimate, population, groups, projector),
        model_totals(baseline, population, groups),
        expansion_totals(population.y, groups),
    ]
    total, error, df, unpredicted = np.stack(results, axis=1).reshape(-1, 4).T
    units, observed = (
        np.repeat(groups @ v, len(results)) for v in (np.ones(len(y)), np.isfinite(y))
    )
    margin = stdtrit(df, 1 - spec.alpha / 2) * error
    sums = {"": total, "_se": error, "_lower": total - margin, "_upper": total + margin}
    columns = {f"total{suffix}": values for suffix, values in sums.items()}
    columns |= {f"mean{suffix}": values / units for suffix, values in sums.items()}
    counts = {"units": units, "observed": observed, "unpredicted": unpredicted}
    index = pd.MultiIndex.from_product([regions, ESTIMATORS], names=["region", "estimator"])
    table = pd.DataFrame(columns | {name: v.astype(int) for name, v in counts.items()}, index)
    return table.droplevel("region") if by is None else table
