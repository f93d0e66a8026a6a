"""Turn an estimate and a significance rule into the tables that users read."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.base.arrays import Flags, Floats
from engine.core.estimate import Estimate
from engine.core.spec import SPATIAL_BOOTSTRAP, Spec
from engine.inference.diagnostics.base import Diagnostics
from engine.inference.diagnostics.clusters import NOTHING, find_clusters
from engine.inference.testing.significance import adjust, p_values


@dataclass(frozen=True, eq=False)
class Results:
    """The table of rows, and a table of clusters for each of its cluster columns."""

    local: pd.DataFrame
    adjusted: Floats  # the p-values that the rule compares with alpha, shape (n_rows, n_terms)
    clusters: dict[str, pd.DataFrame]
    # The sign of each term that is significant overall, under a rule that follows the findings.
    overall_signs: dict[str, float]


def tabulate(diagnostics: Diagnostics, spec: Spec) -> Results:
    """Return the local results and their clusters under the significance rule of `spec`."""
    estimate = diagnostics.estimate
    errors = estimate.standard_errors
    t = estimate.coefficients / errors
    p = p_values(t, estimate.residual_df)
    overall_signs = {}
    if spec.correction == SPATIAL_BOOTSTRAP:
        adjusted = diagnostics.findings.district_p_values(p, spec.alpha)
        overall_signs = diagnostics.findings.overall_signs(spec.alpha)
    elif spec.correction == "bootstrap" and not estimate.is_global:
        adjusted = diagnostics.calibration.adjust(t)
    else:
        rule = Spec.correction if spec.correction == "bootstrap" else spec.correction
        adjusted = adjust(p, estimate, rule)
    significant = adjusted <= spec.alpha
    measures = {"coef": estimate.coefficients, "se": errors, "t": t, "p": p}
    columns = {
        f"{prefix}_{term}": values[:, position]
        for prefix, values in (measures | {"significant": significant}).items()
        for position, term in enumerate(estimate.terms)
    }
    columns |= estimate.columns()
    design, clusters = estimate.design, {}
    has_result = np.flatnonzero(~np.isnan(t).all(axis=1))
    for column, (labels, flags) in _patterns(estimate, spec, significant).items():
        memberships, clusters[column] = find_clusters(
            flags[has_result], labels, design.take(has_result)
        )
        columns[column] = np.zeros(len(design), dtype=int)  # 0 marks a row with no result
        columns[column][has_result] = memberships
    if estimate.global_terms and not estimate.is_global:
        clusters["cluster"] = _with_split(
            clusters["cluster"], estimate, significant, columns["cluster"]
        )
    return Results(pd.DataFrame(columns, design.index), adjusted, clusters, overall_signs)


def _patterns(
    estimate: Estimate, spec: Spec, significant: Flags
) -> dict[str, tuple[list[str], Flags]]:
    """Return for each cluster column its labels, and where each of them is significant."""
    predictors, responses = list(estimate.design.predictors), estimate.terms_by_response
    slopes = significant.reshape(len(significant), len(responses), -1)[:, :, 1:]
    labels = [term for terms in responses.values() for term in terms[1:]]
    patterns = {"cluster": (labels, slopes.reshape(len(slopes), -1))}
    if len(responses) > 1:
        patterns |= {
            f"cluster_{name}": (predictors, slopes[:, i]) for i, name in enumerate(responses)
        }
    if spec.groups:
        group_of = np.array([spec.group_of(name) for name in predictors])
        groups = list(dict.fromkeys(group_of.tolist()))
        members = np.equal.outer(np.array(groups), group_of)
        patterns["group_cluster"] = (groups, slopes.any(axis=1) @ members.T)
    return patterns


def _with_split(
    table: pd.DataFrame, estimate: Estimate, significant: Flags, cluster: np.ndarray
) -> pd.DataFrame:
    """Add the significant global and local predictors apart, as in Djalumang's table 9."""
    names, is_global = np.array(estimate.terms[1:]), estimate.global_flags[1:]
    patterns = [significant[np.argmax(cluster == number), 1:] for number in table.index]
    for position, (name, kind) in enumerate({"global": is_global, "local": ~is_global}.items()):
        table.insert(
            position + 1, name, [", ".join(names[row & kind]) or NOTHING for row in patterns]
        )
    return table
