"""The one result type, the same for every family."""

import html
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from engine.base.messages import InputError, Message, joined
from engine.base.work import once
from engine.core.design import Design, spec_by_term
from engine.core.estimate import Estimate
from engine.core.family import Family
from engine.core.records import Rival
from engine.core.spec import SELECTIONS, SPATIAL_BOOTSTRAP, Spec
from engine.data.dataset import Dataset, require_dataset
from engine.families.registry import family_of
from engine.families.rivals import rivals_of
from engine.fitting.pipeline import estimate_model, refit, selection_frequency, stepwise_baseline
from engine.fitting.response_notices import response_notices
from engine.fitting.results import Results, tabulate
from engine.inference.diagnostics.base import Diagnostics
from engine.inference.prediction.new_places import Projector, predict, project, rows_to_predict
from engine.inference.prediction.totals import totals_table
from engine.inference.testing.spatial_tests import MOST_ROWS
from engine.selection.result import Selection
from engine.spatial.kernels import bandwidth_unit, describe_bandwidth, describe_kernel, kernel_name


class Summary(Mapping[str, Any]):
    """The measures of a whole model. Those that need refits are computed on first use."""

    def __init__(self, computed: dict[str, Any], lazy: dict[str, Callable[[], Any]]) -> None:
        self._entries, self._lazy = computed | dict.fromkeys(lazy, ...), lazy

    def __getitem__(self, key: str) -> Any:
        return self._lazy[key]() if key in self._lazy else self._entries[key]

    def __contains__(self, key: object) -> bool:
        return key in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return repr(self._entries).replace(": Ellipsis", ": <computed on first use>")


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model. What `docs/interface.md` lists is public; the rest is internal."""

    data: Dataset
    spec: Spec
    estimate: Estimate
    diagnostics: Diagnostics
    selection: Selection | None = None
    notices: list[str] = field(default_factory=list)

    @classmethod
    def like(cls, fit: "Fit") -> Self:
        """Return a fit as one of this class, which `gwatlas` extends with tables and charts."""
        return cls(**{part.name: getattr(fit, part.name) for part in fields(fit)})

    def __repr__(self) -> str:
        return f"<Fit {self.title}: {self.response_text}, n = {len(self.design)}>"

    def _repr_html_(self) -> str:
        """Show a notebook the coefficients and the notices, which take no draws."""
        table = pd.DataFrame(self.estimate.coefficients, columns=self.estimate.terms).describe().T
        words = "".join(f"<p>{html.escape(text)}</p>" for text in [repr(self), *self.notices])
        return words + table.drop(columns="count").to_html()

    @property
    def family(self) -> Family:
        """What the model's family declares."""
        return family_of(self.spec)

    @property
    def design(self) -> Design:
        """The rows and terms that were fitted."""
        return self.estimate.design

    @property
    def key(self) -> tuple[str, Spec]:
        """What the estimates depend on."""
        return self.data.fingerprint, self.spec.without_rule()

    @property
    def term_spec(self) -> Spec:
        """The settings with each predictor of labels replaced by its dummies."""
        return spec_by_term(self.spec, self.design)

    @property
    def response_text(self) -> str:
        """The response's name with any event, or the names of several."""
        return ", ".join(map(self.design.response_label, self.spec.responses))

    @property
    def bandwidth_unit(self) -> str:
        """What the spatial bandwidth counts."""
        return bandwidth_unit(self.spec.adaptive, self.design.places)

    @property
    def short_title(self) -> str:
        """The model's name without its kernel, such as 'GWR after LASSO'."""
        spec, name = self.spec, self.family.label(self.estimate)
        if spec.robust:
            name = Message("{model} by MM-estimation", model=name)
        if spec.selection != "none":
            name = Message("{model} after {method}", model=name, method=SELECTIONS[spec.selection])
        if curved := [term for term in self.design.shaped if term in spec.curves]:
            name = Message("{model} with a curve in {names:list 3}", model=name, names=curved)
        if products := [
            derived.term for derived in self.design.derived_terms if not derived.is_spline_term
        ]:
            name = Message("{model} with {terms:list 3}", model=name, terms=products)
        return name

    @property
    def title(self) -> str:
        """A short name such as 'GWR, adaptive bisquare, 116 neighbours'."""
        spec, estimate, parts = self.spec, self.estimate, [self.short_title]
        if (kernel := estimate.kernel) is not None and estimate.bandwidth is None:
            parts.append(kernel_name(kernel.name))
        elif kernel is not None:
            parts.append(describe_kernel(kernel.name, kernel.adaptive))
        if isinstance(estimate.bandwidth, int | float):
            parts.append(describe_bandwidth(estimate.bandwidth, self.bandwidth_unit))
        if estimate.time_bandwidth is not None:
            parts.append(describe_bandwidth(estimate.time_bandwidth, "periods"))
        if spec.condition_limit is not None:
            parts.append(Message("local ridge"))
        return joined(", ", parts)

    def with_rule(self, alpha: float, correction: str) -> "Fit":
        """Return the same estimates under another significance rule, with no refit."""
        spec = replace(self.spec, alpha=alpha, correction=correction)
        if spec == self.spec:
            return self
        cautions = self.diagnostics.rule_cautions
        notices = [notice for notice in self.notices if notice not in cautions]
        return replace(self, spec=spec, notices=notices + _rule_cautions(spec, self.diagnostics))

    @property
    def soundest_correction(self) -> str:
        """The spatial bootstrap, unless the model is too large for it."""
        return SPATIAL_BOOTSTRAP if len(self.design) <= MOST_ROWS else self.spec.correction

    @once
    def results(self) -> Results:
        """The tables under this fit's significance rule, which must not be changed."""
        return tabulate(self.diagnostics, self.term_spec)

    @once
    def baseline(self) -> "Fit":
        """The global model on the same rows and terms, as a `Fit`, with no robust weights.

        Examples
        --------
        >>> import gwatlas
        >>> data = gwatlas.example("georgia")
        >>> fit = gwatlas.fit(data, response="PctBach", predictors=["PctFB", "PctRural"])
        >>> fit.baseline.summary["family"]
        'ols'
        """
        if self.diagnostics.is_baseline:
            return self
        spec = replace(self.family.baseline(self.spec), robust=False)
        return self.like(as_fit(self.data, spec, self.diagnostics.baseline, self.selection))

    @once
    def rivals(self) -> list[Rival]:
        """The models that the verdict advises."""
        return rivals_of(self.diagnostics)

    @once
    def selection_frequency(self) -> pd.Series:
        """The share of random subsets of the rows in which each candidate is chosen."""
        return selection_frequency(self.diagnostics.candidates, self.spec)

    @property
    def findings(self) -> pd.DataFrame:
        """Whether each predictor matters, by how much, and whether its effect varies.

        A DataFrame by predictor, with the overall `effect`, its `lower` and `upper` ends and its
        `p`; `p_varies`, adjusted for the number of predictors; and the `finding`: "varies",
        "constant" or "not_shown". A test that the data cannot carry is blank.

        Examples
        --------
        >>> import gwatlas
        >>> data = gwatlas.example("georgia")
        >>> fit = gwatlas.fit(data, response="PctBach", predictors=["PctFB", "PctRural"])
        >>> bool(fit.findings.loc["PctRural", "upper"] < 0)
        True
        """
        return self.diagnostics.findings.table(self.spec.alpha)

    @property
    def local(self) -> pd.DataFrame:
        """The results of each district: a DataFrame by `id`, and in a panel by period too.

        Each term has `coef_<term>`, `se_<term>`, `t_<term>`, an unadjusted `p_<term>`, and
        `significant_<term>` by the fit's rule. The intercept's term is `Intercept`, and a global
        term repeats its one value. Then come `fitted`, `residual`, `local_r2` and `cluster`.

        Examples
        --------
        >>> import gwatlas
        >>> data = gwatlas.example("georgia")
        >>> fit = gwatlas.fit(data, response="PctBach", predictors=["PctFB", "PctRural"])
        >>> bool((fit.local["coef_PctFB"] > 0).any())
        True
        """
        return self.results.local.copy()

    @property
    def clusters(self) -> pd.DataFrame:
        """The sets of districts that share the same significant predictors, as a DataFrame.

        Examples
        --------
        >>> import gwatlas
        >>> data = gwatlas.example("georgia")
        >>> fit = gwatlas.fit(data, response="PctBach", predictors=["PctFB", "PctRural"])
        >>> int(fit.clusters["size"].sum())
        159
        """
        return self.results.clusters["cluster"].copy()

    @property
    def tests(self) -> pd.DataFrame:
        """The classical tests: a DataFrame of `statistic`, `df1`, `df2` and `p`, by test.

        GWR has Leung's `F1`, `F2` and `F3:<term>`, and `F4`; OLS has `F`.

        Examples
        --------
        >>> import gwatlas
        >>> data = gwatlas.example("georgia")
        >>> fit = gwatlas.fit(data, response="PctBach", predictors=["PctFB", "PctRural"])
        >>> "F3:PctFB" in fit.tests.index
        True
        """
        return self.diagnostics.tests.copy()

    @property
    def summary(self) -> Summary:
        """The measures of the whole model, as a mapping. Slow entries wait until they are read.

        Examples
        --------
        >>> import gwatlas
        >>> data = gwatlas.example("georgia")
        >>> fit = gwatlas.fit(data, response="PctBach", predictors=["PctFB", "PctRural"])
        >>> fit.summary["bandwidth_unit"]
        'neighbours'
        """
        estimate = self.estimate
        computed = {
            "family": self.spec.family,
            "n": len(self.design),
            "response": self.spec.keywords()["response"],
            "predictors": list(self.design.measured),
            "global_terms": list(estimate.global_terms),
            "bandwidth": estimate.bandwidth,
            "bandwidth_unit": None if estimate.bandwidth is None else self.bandwidth_unit,
            "time_bandwidth": estimate.time_bandwidth,
            "term_parameters": dict(
                zip(estimate.terms, estimate.term_parameters.tolist(), strict=True)
            ),
        }
        return Summary(computed | estimate.measures(), self.diagnostics.lazy_summary())

    @property
    def _projector(self) -> Projector:
        return self.family.project or project

    def predict(self, data: Dataset | None = None) -> pd.DataFrame:
        """Predict the response at other places.

        Parameters
        ----------
        data : Dataset, optional
            The places, with their predictors. Without it, the rows whose response is blank.

        Returns
        -------
        DataFrame
            By `id`: `prediction`, `prediction_se`, `lower`, `upper`, `outside_area`,
            `outside_range` and `status`.

        Examples
        --------
        >>> import gwatlas
        >>> data = gwatlas.example("georgia")
        >>> fit = gwatlas.fit(data, response="PctBach", predictors=["PctFB", "PctRural"])
        >>> len(fit.predict(data))
        159
        """
        projector, new = self._projector, self.data if data is None else require_dataset(data)
        rows = rows_to_predict(self.design, self.data, new)
        if data is None:
            rows = rows.take(~np.isfinite(self.design.observed(self.data).to_numpy()[:, 0]))
        return predict(self.estimate, rows, self.spec.alpha, projector)

    def total(self, by: str | None = None) -> pd.DataFrame:
        """Estimate the response's total and mean over all rows, observed or blank.

        Parameters
        ----------
        by : str, optional
            A column of regions, within each of which to estimate them.

        Returns
        -------
        DataFrame
            For the estimators `model`, `stepwise_ols` and `expansion`: `total` and `mean`, each
            with `_se`, `_lower` and `_upper`; and the counts `units`, `observed` and `unpredicted`.

        Examples
        --------
        >>> import gwatlas
        >>> survey = gwatlas.example("survey")
        >>> fit = gwatlas.fit(survey, response="harvest", predictors=["x1", "x2"])
        >>> fit.total().loc["model", ["units", "observed"]].astype(int).tolist()
        [400, 120]
        """
        projector, sample = self._projector, self.diagnostics.candidates
        if sample.periods:
            raise InputError("A total is for one period. Fit a model of one period first.")
        if len(sample.responses) > 1:
            raise InputError("A total is for one response. Fit a model of that one first.")
        rival = stepwise_baseline(sample, self.spec)
        return totals_table(self.data, self.spec, self.estimate, rival, by, projector)


def _rule_cautions(spec: Spec, diagnostics: Diagnostics) -> list[str]:
    """Return the cautions on the significance rule, of which the spatial bootstrap has none."""
    return [] if spec.correction == SPATIAL_BOOTSTRAP else [*diagnostics.rule_cautions]


def as_fit(
    data: Dataset,
    spec: Spec,
    estimate: Estimate,
    selection: Selection | None,
    built: tuple[Design, list[str]] | None = None,
) -> Fit:
    """Wrap an estimate as a `Fit`. `built` is the result of `Family.design`, if at hand."""
    family = family_of(spec)
    candidates, notices = built or family.design(data, spec)
    diagnostics = family.diagnostics(data, spec, candidates, estimate, refit, family.baseline(spec))
    notices += response_notices(data, spec, estimate)
    notices += [*estimate.notices, *_rule_cautions(spec, diagnostics)]
    return Fit(data, spec, estimate, diagnostics, selection, notices)


def fit_model(data: Dataset, spec: Spec) -> Fit:
    """Fit the model that `spec` describes."""
    built = family_of(spec).design(data, spec)
    return as_fit(data, spec, *estimate_model(built[0], spec), built)
