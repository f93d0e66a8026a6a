"""Mixed GWR: some coefficients global, the rest local."""

from dataclasses import replace

import pandas as pd

from engine.base.labels import labels, renamed
from engine.base.messages import InputError, Message, sentences
from engine.base.work import once, stage
from engine.core.design import Design, check_estimable
from engine.core.family import Setting
from engine.core.records import Exhibit
from engine.core.spec import INTERCEPT, Spec
from engine.estimation.least_squares import LeastSquares, estimate_ols
from engine.estimation.robust import retained_rows
from engine.estimation.sampled_search import search_cost
from engine.families.gwr import estimate_gwr, estimate_split
from engine.families.settings import ROBUST, SELECTION, SHAPES, VARIANCE, least_squares_family
from engine.inference.diagnostics.linear import LinearDiagnostics
from engine.inference.testing.bootstrap import Bootstrap, bootstrap, bootstrap_limit
from engine.inference.testing.f_tests import variability_tests

VARIABILITY: str = Message("Variability test")
SPLIT_LEVEL = 0.05  # not `alpha`, which only changes the view and must never refit


def estimate_mixed(design: Design, spec: Spec) -> LeastSquares:
    """Fit mixed GWR at its own bandwidth (Djalumang and others 2025, equations 4 and 5)."""
    check_estimable(design)
    tables, notices = {}, []
    if spec.global_predictors == "auto":
        with stage(Message("Testing which effects vary"), 0.0, 0.3):
            tables[VARIABILITY] = table = variability_table(design, spec)
        chosen = tuple(table.index[table["Treated as"] == "Global"])
        split = Message("F3 made {names:names} global.", names=chosen)
        caveat = Message("The intercept stays local, and no p-value allows for this choice.")
        notices.append(sentences(split if chosen else Message("F3 kept all terms local."), caveat))
    else:
        chosen = tuple(spec.global_predictors)
    global_terms = tuple(term for term in design.terms if term in (*chosen, *design.shaped))
    with stage("", 0.3, 1.0):
        if global_terms == design.terms:
            estimate = estimate_ols(design)
        elif global_terms:
            estimate = estimate_split(design, spec, global_terms)
        else:
            estimate = estimate_gwr(design, spec)
    return replace(estimate, tables=tables, notices=(*notices, *estimate.notices))


def variability_table(design: Design, spec: Spec) -> pd.DataFrame:
    """Return Leung's F3 for each term of the all-local model, and the split that follows."""
    design = design.using(design.measured)
    rows = retained_rows(design)
    try:
        tests = variability_tests(estimate_gwr(rows, spec.for_share(len(rows) / len(design))))
    except InputError as error:
        raise InputError(
            "The variability test, which needs every term local, cannot be run. {cause} Or name "
            "the global predictors yourself.",
            cause=error.message,
        ) from None
    table = renamed(tests, {"statistic": "F3"}).set_axis(
        pd.Index(design.terms, name=Message("Term"))
    )
    is_local = (table["p"] < SPLIT_LEVEL) | (table.index == INTERCEPT)
    table[Message("Treated as")] = labels(
        Message("Local") if flag else Message("Global") for flag in is_local
    )
    return table


class MixedDiagnostics(LinearDiagnostics):
    """The checks of a model whose split may have been chosen on the same rows."""

    @once
    def tested(self) -> tuple[LeastSquares, Spec]:
        """The estimate and settings to test: if robust, a refit of the retained rows.

        That refit keeps the split into global and local terms.
        """
        if not self.spec.robust:
            return self.estimate, self.spec
        split = self.estimate.global_predictors or self.spec.global_predictors
        return self.least_squares(self.working_designs()[0], global_predictors=split)

    @once
    def bootstrap(self) -> Bootstrap | None:
        """The bootstrap test of spatial variation, unless the model is global or too large.

        An automatic split keeps local what looked variable, so the fair test has all terms local.
        """
        if self.estimate.is_global or bootstrap_limit(self.estimate):
            return None
        if not (self.estimate.global_terms and self.spec.global_predictors == "auto"):
            return self.calibration
        return bootstrap(*self.least_squares(self.tested[0].design, family="gwr"))

    def family_reasons(self) -> list[Message]:
        """Return the verdict's reasons, with a caveat if the F3 test chose the global terms."""
        reasons = super().family_reasons()
        caveat = Message(
            "The split into global and local terms follows F3, which assumes independent errors; "
            "on whether an effect varies, go by this verdict."
        )
        return [*reasons, caveat] if self.spec.global_predictors == "auto" else reasons


def _methods(estimate: LeastSquares, spec: Spec) -> list[str]:
    how = Message("The split was set in advance.")
    if spec.global_predictors == "auto":
        how = Message("The split followed the F3 test at the 5% level (Leung and others 2000).")
    model = Message("The model was mixed GWR (Djalumang and others 2025).")
    held = Message("The global terms were {terms:list 99}.", terms=estimate.global_terms)
    return [model, how, held if estimate.global_terms else Message("No term was global.")]


SPLIT = Setting(
    "global_predictors",
    "terms",
    "last",
    Message("Global terms"),
    Message("Otherwise a test of variability decides which effects are the same everywhere."),
    blank=Message("Choose the global terms myself"),
)
SPLIT_TEST = Exhibit(
    "variability",
    "split",
    VARIABILITY,
    Message("A small p keeps a term local. F3 assumes independent errors: go by the verdict."),
    lambda fit: fit.estimate.tables.get(VARIABILITY, ()),
)
MIXED = least_squares_family(
    name="mixed",
    title=Message("Mixed GWR: some effects global"),
    label=lambda _: Message("Mixed GWR"),
    estimate=estimate_mixed,
    diagnostics=MixedDiagnostics,
    methods=_methods,
    settings=(SELECTION, SPLIT, ROBUST, *SHAPES, VARIANCE),
    exhibits=(SPLIT_TEST,),
    cost=search_cost,
    complexity=5,
)
