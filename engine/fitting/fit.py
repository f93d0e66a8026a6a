"""The one result type, the same for every family."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.base.messages import InputError
from engine.base.work import once
from engine.core.design import Design, build_design
from engine.core.estimate import Estimate
from engine.core.spec import SELECTIONS, SPATIAL_BOOTSTRAP, Spec
from engine.data.dataset import Dataset, require_dataset
from engine.estimation.least_squares import LeastSquares
from engine.families.gamma.diagnostics import GammaEvidence
from engine.families.gamma.estimate import variant_of
from engine.families.registry import family_of
from engine.fitting.pipeline import estimate_model
from engine.fitting.results import Results, tabulate
from engine.inference.evidence import Evidence, LeastSquaresEvidence
from engine.inference.prediction.new_places import predict, rows_to_predict
from engine.inference.prediction.totals import totals_table
from engine.inference.testing.spatial_bootstrap import MOST_ROWS
from engine.selection.result import Selection
from engine.spatial.kernels import bandwidth_unit, describe_bandwidth


class Summary(Mapping[str, Any]):
    """The figures of a whole model. Those that need refits are computed on first use."""

    def __init__(self, figures: dict[str, Any], evidence: Evidence) -> None:
        self._figures = figures
        self._later: dict[str, Callable[[], Any]] = {
            "verdict": lambda: str(evidence.verdict),
            "favours": lambda: evidence.verdict.favours,
            "varying": lambda: evidence.spatial_tests.varying,
        }
        if isinstance(evidence, LeastSquaresEvidence):
            self._later |= {
                "held_out_r2": lambda: evidence.held_out.r2,
                "held_out_rmse": lambda: evidence.held_out.rmse,
            }
            if evidence.candidates.is_panel:
                self._later["held_out_rows_r2"] = lambda: evidence.held_out_rows.r2

    def __getitem__(self, key: str) -> Any:
        return self._later[key]() if key in self._later else self._figures[key]

    def __contains__(self, key: object) -> bool:
        return key in self._figures or key in self._later

    def __iter__(self) -> Iterator[str]:
        return iter([*self._figures, *self._later])

    def __len__(self) -> int:
        return len(self._figures) + len(self._later)

    def __repr__(self) -> str:
        return repr(dict(self))


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model. What `docs/interface.md` lists is public; the rest is internal."""

    data: Dataset
    spec: Spec
    estimate: Estimate
    evidence: Evidence
    selection: Selection | None = None
    notices: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<Fit {self.title}: {self.response_text}, {len(self.design)} rows>"

    @property
    def design(self) -> Design:
        """The rows and terms that were fitted."""
        return self.estimate.design

    @property
    def key(self) -> tuple[str, Spec]:
        """What the estimates depend on."""
        return self.data.fingerprint, self.spec.without_rule()

    @property
    def checks(self) -> LeastSquaresEvidence | None:
        """The evidence, if this is a least-squares model."""
        return self.evidence if isinstance(self.evidence, LeastSquaresEvidence) else None

    @property
    def response_text(self) -> str:
        """The response's name, or those of several."""
        return ", ".join(self.spec.responses)

    @property
    def bandwidth_unit(self) -> str:
        """What the spatial bandwidth counts."""
        return bandwidth_unit(self.spec.adaptive, self.design.places)

    @property
    def title(self) -> str:
        """A short name such as 'GWR, adaptive bisquare, 116 neighbours'."""
        spec, estimate = self.spec, self.estimate
        parts = [family_of(spec).short_title + " by MM-estimation" * spec.robust]
        if "variant" in family_of(spec).takes:
            parts[0] = f"{variant_of(estimate.kernel).replace('_', '-')} {parts[0]}".capitalize()
        if spec.selection != "none":
            parts[0] += f" after {SELECTIONS[spec.selection]}"
        if estimate.kernel is not None:
            reach = "" if estimate.bandwidth is None else "adaptive " if spec.adaptive else "fixed "
            parts.append(reach + spec.kernel)
        if isinstance(estimate.bandwidth, int | float):
            parts.append(describe_bandwidth(estimate.bandwidth, self.bandwidth_unit))
        if estimate.time_bandwidth is not None:
            parts.append(describe_bandwidth(estimate.time_bandwidth, "periods"))
        return ", ".join(parts + ["local ridge"] * (spec.condition_limit is not None))

    def with_rule(self, alpha: float, correction: str) -> "Fit":
        """Return the same estimates under another significance rule, with no refit."""
        spec = replace(self.spec, alpha=alpha, correction=correction)
        if spec == self.spec:
            return self
        cautions = self.evidence.spatial_tests.cautions
        notices = [notice for notice in self.notices if notice not in cautions]
        return replace(self, spec=spec, notices=notices + _rule_cautions(spec, self.evidence))

    @property
    def soundest_correction(self) -> str:
        """The spatial bootstrap, unless the model is too large for it."""
        return SPATIAL_BOOTSTRAP if len(self.design) <= MOST_ROWS else self.spec.correction

    @once
    def results(self) -> Results:
        """The tables under this fit's significance rule, which must not be changed."""
        return tabulate(self.estimate, self.spec, self.evidence)

    @property
    def local(self) -> pd.DataFrame:
        """The results of each district, indexed by `id`, and in a panel by period too."""
        return self.results.local.copy()

    @property
    def clusters(self) -> pd.DataFrame:
        """The sets of districts that share the same significant predictors."""
        return self.results.clusters["cluster"].copy()

    @property
    def tests(self) -> pd.DataFrame:
        """The tests of the whole model and of each term's variation."""
        return self.evidence.tests.copy()

    @property
    def summary(self) -> Summary:
        """The figures that describe the whole model."""
        estimate = self.estimate
        figures = {
            "family": self.spec.family,
            "n": len(self.design),
            "response": self.spec.keywords()["response"],
            "predictors": list(self.design.predictors),
            "global_terms": list(estimate.global_terms),
            "bandwidth": estimate.bandwidth,
            "bandwidth_unit": None if estimate.bandwidth is None else self.bandwidth_unit,
            "time_bandwidth": estimate.time_bandwidth,
            "term_parameters": dict(
                zip(estimate.terms, estimate.term_parameters.tolist(), strict=True)
            ),
        }
        return Summary(figures | estimate.figures(), self.evidence)

    def _linear(self) -> LeastSquares:
        if not isinstance(self.estimate, LeastSquares):
            raise InputError("Predictions and totals need a least-squares family, such as `gwr`.")
        return self.estimate

    def predict(self, data: Dataset | None = None) -> pd.DataFrame:
        """Predict every row of `data`, or without it the rows whose response is blank."""
        estimate, new = self._linear(), self.data if data is None else require_dataset(data)
        rows = rows_to_predict(self.design, self.data, new)
        if data is None:
            rows = rows.take(~np.isfinite(self.data.numbers(self.spec.responses).to_numpy()[:, 0]))
        return predict(estimate, rows, self.spec.alpha)

    def total(self, by: str | None = None) -> pd.DataFrame:
        """Estimate the response's total and mean over all rows, or within each region of `by`."""
        return totals_table(self.data, self.spec, self.evidence.candidates, self._linear(), by)


def _rule_cautions(spec: Spec, evidence: Evidence) -> list[str]:
    return [] if spec.correction == SPATIAL_BOOTSTRAP else [*evidence.spatial_tests.cautions]


def as_fit(data: Dataset, spec: Spec, estimate: Estimate, selection: Selection | None) -> Fit:
    """Label an estimate of the model that `spec` describes."""
    candidates, notices = build_design(data, spec, family_of(spec).in_time)
    kind: Any = LeastSquaresEvidence if isinstance(estimate, LeastSquares) else GammaEvidence
    evidence = kind(data, spec, candidates, estimate)
    notices += [*estimate.notices, *_rule_cautions(spec, evidence)]
    return Fit(data, spec, estimate, evidence, selection, notices)


def fit_model(data: Dataset, spec: Spec) -> Fit:
    """Fit the model that `spec` describes."""
    design, _ = build_design(data, spec, family_of(spec).in_time)
    return as_fit(data, spec, *estimate_model(design, spec))
