"""What the spatial lag, error and Durbin families declare."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from engine.base.arrays import Floats
from engine.base.messages import Message
from engine.core.design import Design
from engine.core.estimate import ESTIMATE_FIELDS
from engine.core.family import Family, Setting, Stored, stored_design
from engine.core.records import ColumnMap, Exhibit
from engine.core.spec import Spec
from engine.families.dependence.diagnostics import DependenceDiagnostics
from engine.families.dependence.estimate import (
    DURBIN,
    ERROR,
    LAG,
    Dependence,
    estimate_dependence,
)
from engine.families.dependence.impacts import impacts_table, intervals_table
from engine.families.dependence.weights import Adjacency, SpatialDesign, with_neighbours
from engine.families.settings import SELECTION, SHAPES, as_ols
from engine.inference.prediction.new_places import Projection

WEIGHTS = Setting(
    "weights",
    "choice",
    "first",
    Message("Neighbours"),
    Message("Whose figures count for a district. An island is joined to its nearest district."),
    {
        "queen": Message("Share a border or a corner (queen)"),
        "rook": Message("Share a border (rook)"),
        **{count: Message("The {count} nearest", count=count) for count in (3, 4, 5, 6, 8, 10)},
    },
)
IMPACTS = (
    Exhibit(
        "impacts",
        "effects",
        Message("Impacts"),
        Message(
            "What one more unit in a district does on average: to that district (direct), to all "
            "the others together (indirect), and in total."
        ),
        impacts_table,
        Message("{it} gives each predictor's impacts."),
    ),
    Exhibit(
        "impact_intervals",
        "effects",
        Message("Intervals of the impacts"),
        Message("From 10,000 draws of the parameters. One that holds zero shows no clear impact."),
        intervals_table,
        Message("{it} gives their intervals."),
    ),
)
MAPS = (
    ColumnMap(
        "spillover",
        Message("Spillover"),
        Message("How much a district's neighbours raise or lower it, against the average."),
        column="spillover",
    ),
    ColumnMap(
        "fitted",
        Message("Fitted value"),
        Message("What the model expects, given the district's predictors and its neighbours."),
        column="fitted",
        scale="positive",
    ),
)
CAPTIONS = {
    "global_coefficients": Message(
        "The same in every district. The tests are asymptotic, and generous below 50 districts. "
        "The p of ρ is from the likelihood ratio."
    ),
    "tests": Message("Each is a χ² test of the model against a simpler one."),
}
STORED = (
    Stored("dependence", Dependence, "kind values covariance log_likelihood", ESTIMATE_FIELDS),
    stored_design("spatial_design", SpatialDesign, "adjacency"),
    Stored("adjacency", Adjacency, "rule ids xy borders"),
)
REFERENCES = {
    "Anselin 1988": "Anselin, L. (1988). Spatial Econometrics: Methods and Models. Kluwer.",
    "LeSage and Pace 2009": "LeSage, J. and Pace, R. K. (2009). Introduction to Spatial "
    "Econometrics. Chapman and Hall/CRC.",
}
EQUATIONS = {LAG: "y = ρWy + Xβ + ε", ERROR: "y = Xβ + u, u = ρWu + ε"}
EQUATIONS[DURBIN] = "y = ρWy + Xβ + WXθ + ε"


def _project(estimate: Dependence, rows: Design, groups: Floats, alpha: float) -> Projection:
    """Predict from the fitted neighbours, with the variance of ε and that of the parameters."""
    values, gradient = estimate.predictions(rows), estimate.gradient(rows)
    error_variance = (
        estimate.sigma2 * len(estimate.design) / (len(estimate.design) - estimate.parameters)
    )
    variances = error_variance + np.vecdot(gradient @ estimate.covariance, gradient)
    sums, margin = groups @ np.nan_to_num(gradient), ndtri(1 - alpha / 2) * np.sqrt(variances)
    sum_variances = error_variance * groups.sum(axis=1) + np.vecdot(
        sums @ estimate.covariance, sums
    )
    return Projection(values, variances, values - margin, values + margin, sum_variances)


def _methods(estimate: Dependence, _: Spec) -> list[str]:
    model = Message(
        "The model was {equation}, fitted by maximum likelihood (Anselin 1988), where W takes "
        "the mean over a district's neighbours.",
        equation=EQUATIONS[estimate.kind],
    )
    impacts = Message(
        "The impacts (LeSage and Pace 2009) have intervals from 10,000 draws of the parameters."
    )
    methods: list[str] = [model, estimate.design.neighbours.description]
    return methods if estimate.kind == ERROR else [*methods, impacts]


def _family(kind: str, title: Message, label: Message) -> Family:
    def estimate(design: Any, spec: Spec) -> Dependence:
        return estimate_dependence(design, kind, spec.seed)

    return Family(
        name=f"spatial_{kind}",
        title=title,
        label=lambda _: label,
        estimate=estimate,
        baseline=as_ols,
        diagnostics=DependenceDiagnostics,
        methods=_methods,
        references=REFERENCES,
        settings=(WEIGHTS, SELECTION, *SHAPES),
        criteria={},
        stepwise_model="ols",
        cost=lambda rows, _: rows**1.5,
        complexity=3 if kind == DURBIN else 2,
        stored=STORED,
        exhibits=IMPACTS,
        maps=MAPS,
        measures={"rho": Message("Spatial parameter ρ")},
        captions=CAPTIONS,
        extend=with_neighbours,
        project=_project,
    )


SPATIAL_ERROR = _family(
    ERROR, Message("Spatial error: neighbours share what is missing"), Message("Spatial error")
)
SPATIAL_LAG = _family(LAG, Message("Spatial lag: the response spills over"), Message("Spatial lag"))
SPATIAL_DURBIN = _family(
    DURBIN, Message("Spatial Durbin: the predictors spill over too"), Message("Spatial Durbin")
)
