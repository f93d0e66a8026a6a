"""The one result type, the same for every family."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from engine.data.dataset import Dataset
from engine.inference.clusters import find_clusters
from engine.inference.significance import adjust, p_values
from engine.models.design import Design, build_design
from engine.models.estimate import Estimate
from engine.models.families import family_of
from engine.models.ols import estimate_ols
from engine.models.spec import Spec
from engine.spatial.kernels import bandwidth_unit, describe_bandwidth


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model.

    `local`, `summary`, `clusters` and `notices` are public; the rest is internal.
    """

    data: Dataset
    spec: Spec
    estimate: Estimate
    notices: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<Fit {self.title}: {self.spec.response}, {len(self.design)} rows>"

    @property
    def design(self) -> Design:
        """The rows and terms that were fitted."""
        return self.estimate.design

    @property
    def bandwidth_unit(self) -> str:
        """What the bandwidth counts."""
        return bandwidth_unit(self.spec.adaptive, self.design.places)

    @property
    def title(self) -> str:
        """A short name such as 'GWR, adaptive bisquare, 116 neighbours'."""
        parts = [family_of(self.spec).short_title]
        if self.estimate.bandwidth is not None:
            parts.append(f"{'adaptive' if self.spec.adaptive else 'fixed'} {self.spec.kernel}")
            parts.append(describe_bandwidth(self.estimate.bandwidth, self.bandwidth_unit))
        return ", ".join(parts)

    def with_rule(self, alpha: float, correction: str) -> "Fit":
        """Return the same estimates under another significance rule, with no refit."""
        spec = replace(self.spec, alpha=alpha, correction=correction)
        return self if spec == self.spec else replace(self, spec=spec)

    @property
    def compares_with_ols(self) -> bool:
        """Whether the global regression is another model, judged by the same criteria."""
        return not self.estimate.is_global

    @cached_property
    def baseline(self) -> Estimate:
        """The global regression on the same rows and terms."""
        return estimate_ols(self.design)

    @cached_property
    def _results(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        estimate, design = self.estimate, self.design
        errors = estimate.standard_errors
        t = estimate.local.coefficients / errors
        p = p_values(t, estimate.residual_df)
        significant = adjust(p, estimate, self.spec.correction) <= self.spec.alpha
        cluster, clusters = find_clusters(significant[:, 1:], design.predictors, design.names)
        measures = {
            "coef": estimate.local.coefficients,
            "se": errors,
            "t": t,
            "p": p,
            "significant": significant,
        }
        columns = {
            f"{prefix}_{term}": values[:, position]
            for prefix, values in measures.items()
            for position, term in enumerate(design.terms)
        }
        columns |= {
            "fitted": estimate.fitted,
            "residual": estimate.residuals,
            "local_r2": estimate.local_r2,
            "cluster": cluster,
        }
        return pd.DataFrame(columns, index=design.index), clusters

    @property
    def local(self) -> pd.DataFrame:
        """The results of each district, indexed by `id`."""
        return self._results[0].copy()

    @property
    def clusters(self) -> pd.DataFrame:
        """The sets of districts that share the same significant predictors."""
        return self._results[1].copy()

    @property
    def summary(self) -> dict[str, Any]:
        """The figures that describe the whole model."""
        searched = self.estimate.bandwidth is not None
        return {
            "family": self.spec.family,
            "n": len(self.design),
            "response": self.spec.response,
            "predictors": list(self.design.predictors),
            "bandwidth": self.estimate.bandwidth,
            "bandwidth_unit": self.bandwidth_unit if searched else None,
            **self.estimate.figures(),
        }


def fit_model(data: Dataset, spec: Spec) -> Fit:
    """Fit the model that `spec` describes."""
    family = family_of(spec)
    design, notices = build_design(data, spec)
    estimate = family.estimate(design, spec)
    return Fit(data, spec, estimate, [*notices, *estimate.notices])
