"""What matters, how much and where: the one place that turns tests into findings.

The table gives each predictor's finding, and the districts' p-values follow from it. A constant
effect that is not zero is not zero anywhere, so there are no true hypotheses left to guard, and a
district's own test is enough. Only a varying effect needs a correction over the districts.
"""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from engine.base.arrays import Floats, Integers
from engine.base.messages import InputError
from engine.base.work import once
from engine.core.design import Design
from engine.core.estimate import Estimate
from engine.inference.testing.significance import LEVEL, false_discovery, p_values
from engine.inference.testing.slopes import Surface
from engine.inference.testing.spatial_tests import MOST_ROWS, SpatialTests
from engine.spatial.distance import nearest_pairs

VARIES, CONSTANT, NOT_SHOWN = "varies", "constant", "not_shown"


@dataclass(eq=False)
class Findings:
    """The findings of one estimate. A panel may test its slopes and their variation apart."""

    estimate: Estimate
    slope_tests: SpatialTests
    variation_tests: SpatialTests

    @once
    def terms(self) -> pd.DataFrame:
        """The tests of every term but the intercepts, by the names of their coefficients."""
        table = self.slope_tests.overall.copy()
        table["p"] = p_values(table["effect"] / table["error"], table["df"])
        variation = self.variation_tests.variation.reindex(table.index)
        table = table.assign(
            p_varies=variation["adjusted"], variation_withheld=variation["withheld"]
        )
        names = [term for terms in self.estimate.terms_by_response.values() for term in terms[1:]]
        return table.reset_index(names=["response", "predictor"]).set_axis(names)

    @once
    def predictors(self) -> pd.DataFrame:
        """The tests of each measured predictor, whose `p` covers its derived terms too."""
        design, terms = self.estimate.design, self.terms
        table = terms[terms["predictor"].isin(design.measured)].copy()
        for name, row in table.iterrows():
            derived = [
                term.term for term in design.derived_terms if row["predictor"] in term.sources
            ]
            is_related = terms["predictor"].isin([row["predictor"], *derived])
            related_p = terms["p"][is_related & (terms["response"] == row["response"])]
            table.loc[name, "p"] = np.minimum(
                related_p.min() * len(related_p), 1.0
            )  # Bonferroni's bound
        return table.rename_axis("predictor")

    def table(self, alpha: float) -> pd.DataFrame:
        """Return each predictor's overall effect with its interval, its tests and its finding."""
        rows = self.predictors
        margin = rows["error"] * stdtrit(rows["df"], 1 - alpha / 2)
        table = rows[["effect"]].assign(
            lower=rows["effect"] - margin, upper=rows["effect"] + margin
        )
        is_shown = [rows["p_varies"] <= LEVEL, rows["p"] <= alpha]
        finding = np.select(is_shown, [VARIES, CONSTANT], NOT_SHOWN)
        return table.assign(p=rows["p"], p_varies=rows["p_varies"], finding=finding)

    def district_p_values(self, local_p: Floats, alpha: float) -> Floats:
        """Return the p-values of the spatial bootstrap rule, shape (n_rows, n_terms).

        `local_p` holds the unadjusted p-values of the local t-tests, in the same shape.
        """
        estimate, adjusted = self.estimate, local_p.copy()
        if len(estimate.design) > MOST_ROWS:
            raise InputError(
                "The spatial bootstrap stops at {most:,} rows. Use another correction.",
                most=MOST_ROWS,
            )
        for position, term in enumerate(estimate.terms):
            p, signs = local_p[:, position], np.sign(estimate.coefficients[:, position])
            is_global = term in estimate.global_terms
            if term not in self.terms.index:  # an intercept
                adjusted[:, position] = p if is_global else false_discovery(p)
            elif self.terms["p_varies"][term] <= LEVEL and not is_global:
                adjusted[:, position] = self._where_varying(term, p, signs, alpha)
            else:
                overall = self._overall_p(term)
                # A global term has one test, and the overall one is the sounder.
                p = np.full(len(p), overall) if is_global else np.maximum(overall, p)
                adjusted[:, position] = np.where(signs * self.terms["effect"][term] > 0, p, 1.0)
        return np.where(np.isnan(local_p), np.nan, adjusted)

    def overall_signs(self, alpha: float) -> dict[str, float]:
        """Return the sign of each term whose overall effect is significant."""
        effects = self.terms["effect"].items()
        return {str(t): np.sign(effect) for t, effect in effects if self._overall_p(t) <= alpha}

    def local_slopes(self, term: str) -> Floats:
        """Return a varying slope in each row: the model's, or the tests' if the term is global."""
        if term in self.estimate.global_terms:
            return self._surface(term).slopes
        return self.estimate.coefficients[:, self.estimate.terms.index(term)]

    def _surface(self, term: str) -> Surface:
        """Return the tests' own estimate of a varying slope, in the fitted rows."""
        tests, key = self.variation_tests, tuple(self.terms.loc[term, ["response", "predictor"]])
        rows = _nearest_rows(tests.designs[0], self.estimate.design)
        return Surface(*(values[rows] for values in tests.surfaces[key]))

    def _overall_p(self, term: Hashable) -> float:
        """Return a term's overall p-value, or that of the finding it belongs to if it is larger."""
        response, name = self.terms.loc[term, ["response", "predictor"]]
        derived = {
            derived_term.term: derived_term.sources
            for derived_term in self.estimate.design.derived_terms
        }
        rows = self.predictors[self.predictors["response"] == response]
        p = rows["p"][rows["predictor"].isin(derived.get(name, [name]))]
        return float(np.nan_to_num([self.terms["p"][term], *p], nan=1.0).max())

    def _where_varying(self, term: str, local_p: Floats, signs: Floats, alpha: float) -> Floats:
        """Return the districts' p-values for a slope that varies.

        A district must pass its local t-test, and the tests' own surface of the slope must be
        significant there with the same sign.
        """
        t, districts = self._surface(term).t_values, self.variation_tests.designs[0].places.sites
        surface = false_discovery(p_values(t, max(1, len(districts) - 1)))
        p = np.where(signs * t > 0, np.maximum(local_p, surface), 1.0)
        if not (p <= alpha).any():  # a slope that varies cannot be zero everywhere
            clearest = np.lexsort((-np.abs(t), local_p, p, ~(local_p <= alpha)))[0]
            p[clearest] = min(self.terms["p_varies"][term], alpha)
        return p


def _nearest_rows(tested: Design, fitted: Design) -> Integers:
    """Return each fitted row's position in `tested`, or its nearest row's if it was set aside."""
    rows = tested.index.get_indexer(fitted.index)
    if (missing := rows < 0).any():
        pairs = nearest_pairs(tested.places, tested.index, fitted.places.cartesian[missing], 1)
        rows[missing] = pairs[1, np.unique(pairs[0], return_index=True)[1]]
    return rows
