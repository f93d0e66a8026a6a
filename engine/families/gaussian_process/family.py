"""What the Gaussian-process family declares, and its checks."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from engine.base.labels import labels, table_of
from engine.base.messages import Caution, Message
from engine.base.work import once
from engine.core.family import Stored
from engine.core.records import Exhibit, Reading
from engine.core.spec import Spec
from engine.estimation.least_squares import STORED_FIELDS
from engine.families.gaussian_process.basis import RANGE, Basis
from engine.families.gaussian_process.estimate import (
    GaussianProcess,
    estimate_gaussian_process,
    project_surfaces,
)
from engine.families.settings import SELECTION, SHAPES, least_squares_family
from engine.inference.diagnostics.linear import LinearDiagnostics
from engine.inference.testing.f_tests import f_tests, tests_table

SURFACE = "REML:"  # the start of a test's id, which ends in its term


class GaussianProcessDiagnostics(LinearDiagnostics):
    """The checks of a model that has no bandwidth, and so no search to repeat."""

    estimate: GaussianProcess

    @once
    def bootstrap(self) -> None:
        """None, since draws with the variances held fixed would favour the model."""

    @property
    def rule_cautions(self) -> list[Caution]:
        """No cautions, since the intercept's surface allows for spatial autocorrelation."""
        return []

    @once
    def tests(self) -> pd.DataFrame:
        """The likelihood-ratio test of each coefficient's surface against a constant.

        Its null distribution is an even mixture of zero and χ² (Stram and Lee 1994).
        """
        if self.estimate.is_global:
            return f_tests(self.ols)
        rows = {
            SURFACE + term: [ratio, 1, np.nan, chdtrc(1, ratio) / 2 if ratio > 0 else 1.0]
            for term, ratio in self.estimate.ratios.items()
        }
        return tests_table(rows)

    def reading(self, test: str) -> Reading:
        """Return the words for one of the tests."""
        if not test.startswith(SURFACE):
            return super().reading(test)
        return Reading(
            Message("Likelihood ratio: {term}", term=test.removeprefix(SURFACE)),
            Message("Varies, if that assumption holds."),
            Message("Its variation could be chance."),
        )


def _surfaces_table(estimate: GaussianProcess) -> pd.DataFrame:
    """Return each term's number of basis functions and its effective parameters."""
    columns: dict[str, object] = {
        Message("Patterns"): estimate.counts,
        Message("Effective parameters"): estimate.effective_parameters,
    }
    return table_of(columns, labels(estimate.terms, Message("Term")))


def _methods(estimate: GaussianProcess, _: Spec) -> list[str]:
    methods: list[str] = [
        Message(
            "Each coefficient was a constant plus a Gaussian process (Gelfand and others 2003), "
            "built from up to {count} eigenvectors of a Matérn 3/2 covariance with a range of "
            "{share:.0%} of the map's diameter (Murakami and others 2017).",
            count=max(estimate.counts),
            share=RANGE,
        ),
        Message(
            "Its variance and smoothness were chosen by restricted maximum likelihood (REML), and "
            "the standard errors were averaged over them."
        ),
    ]
    if estimate.variances[sum(estimate.counts) :].any():
        methods.append(
            Message("Squares and products of the predictors were allowed for in estimating them.")
        )
    return methods


SURFACES = Exhibit(
    "surfaces",
    "bandwidths",
    Message("How far each coefficient departs from a constant"),
    Message("One parameter is a constant, and more mean a finer pattern."),
    lambda fit: _surfaces_table(fit.estimate),
    Message("{it} shows how far each coefficient departs from a constant."),
)
CAPTIONS = {
    "tests": Message("Each surface against a constant, with the other surfaces held as fitted."),
    "global_coefficients": Message(
        "The same in every district. The intervals allow for similar neighbours."
    ),
}
REFERENCES = {
    "Gelfand and others 2003": "Gelfand, A. E., Kim, H.-J., Sirmans, C. F. and Banerjee, S. "
    "(2003). Spatial modeling with spatially varying coefficient processes. Journal of the "
    "American Statistical Association 98, 387–396.",
    "Murakami and others 2017": "Murakami, D., Yoshida, T., Seya, H., Griffith, D. A. and "
    "Yamagata, Y. (2017). A Moran coefficient-based mixed effects approach to investigate "
    "spatially varying relationships. Spatial Statistics 19, 68–89.",
}
FIELDS = "basis counts variances surfaces errors spent:effective_parameters ratios"
GAUSSIAN_PROCESS = least_squares_family(
    name="gaussian_process",
    title=Message("Gaussian process: no bandwidth to choose"),
    label=lambda _: Message("Gaussian process"),
    estimate=estimate_gaussian_process,
    diagnostics=GaussianProcessDiagnostics,
    methods=_methods,
    references=REFERENCES,
    settings=(SELECTION, *SHAPES),
    criteria={},
    cost=lambda rows, _: rows,
    stepwise_model="ols",
    complexity=4,
    stored=(
        Stored("gaussian_process", GaussianProcess, FIELDS, STORED_FIELDS),
        Stored("matern_basis", Basis, "knots length"),
    ),
    exhibits=(SURFACES,),
    captions=CAPTIONS,
    project=project_surfaces,
)
