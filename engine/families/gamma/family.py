"""What the generalised gamma family declares."""

from typing import Any

import pandas as pd

from engine.base.labels import renamed
from engine.base.messages import Message, sentences
from engine.core.estimate import ESTIMATE_FIELDS
from engine.core.family import Family, Setting, Stored
from engine.core.records import ColumnMap, Exhibit
from engine.core.spec import Spec
from engine.families.gamma.diagnostics import GammaDiagnostics
from engine.families.gamma.estimate import GammaEstimate, estimate_gamma, log_rows, variant_of
from engine.families.gamma.prediction import project_gamma
from engine.families.gamma.response_checks import check_response_shapes
from engine.families.settings import SELECTION, TIME_BANDWIDTH, as_global_variant, variant

VARIANTS = {
    "global": Message("Global (MGGR)"),
    "spatial": Message("Spatial (GWMGGR)"),
    "temporal": Message("Temporal (TWMGGR)"),
    "space_time": Message("Space-time (GTWMGGR)"),
}
LABELS = {
    "global": Message("Global gamma"),
    "spatial": Message("Spatial gamma"),
    "temporal": Message("Temporal gamma"),
    "space_time": Message("Space-time gamma"),
}
SHAPE = Setting(
    "shape",
    "choice",
    "rare",
    Message("Shape (λ, τ, δ)"),
    Message("The distribution's shape is hard to estimate locally. Holding it is steadier."),
    {
        "auto": Message("Whichever predicts better"),
        "local": Message("Local"),
        "global": Message("Held at global values"),
    },
)
HEADINGS = {
    "log_likelihood": Message("Log-likelihood"),
    "deviance": Message("Deviance"),
    "held_out": Message("Held-out deviance"),
    "held_out_by_district": Message("Held-out deviance, by district"),
    "null_deviance": Message("Null deviance"),
    "ratio": "G²",
    "df": Message("Degrees of freedom"),
}


def _variants_table(fit: Any) -> pd.DataFrame:
    table = renamed(fit.diagnostics.deviances, HEADINGS)
    return renamed(table, VARIANTS, 0).rename_axis(Message("Variant"))


DEVIANCES = Exhibit(
    "variants",
    "variation",
    Message("Variants"),
    Message("Compare by the held-out deviance: lower is better. G² tests all predictors at once."),
    _variants_table,
)
PERCENT = ColumnMap(
    "percent",
    Message("Percent change per unit"),
    Message("By how many percent the response changes for one more unit of the predictor."),
    column="percent",
    per_slope=True,
)


def _methods(estimate: GammaEstimate, spec: Spec) -> list[str]:
    model = Message(
        "The model was generalised gamma regression with a log link (Yasin and others), in the "
        "variant {variant}, by weighted maximum likelihood with sandwich standard errors.",
        variant=VARIANTS[variant_of(estimate.kernel)],
    )
    if spec.selection != "none":
        on_logs = Message(
            "The predictors were selected by least squares on the log of the response."
        )
        model = sentences(model, on_logs)
    if estimate.hold_shape or estimate.is_global:
        return [model, Message("The shape parameters were global.")]
    return [model, Message("The shape parameters were local.")]


NOT_ROBUST = Message(
    "MM-estimation takes errors to be symmetric, so it would set aside the long tail that this "
    "model is there to describe, and bias the mean."
)
FIELDS = "thetas start converged variances densities local_r2 trace hold_shape"
GAMMA = Family(
    name="gamma",
    title=Message("Generalised gamma: positive, skewed responses"),
    label=lambda estimate: LABELS[variant_of(estimate.kernel)],
    estimate=estimate_gamma,
    baseline=as_global_variant,
    diagnostics=GammaDiagnostics,
    methods=_methods,
    settings=(variant(VARIANTS), SELECTION, TIME_BANDWIDTH, SHAPE),
    criteria={"aicc": Message("Lowest held-out deviance")},
    stored=(Stored("gamma", GammaEstimate, FIELDS, ESTIMATE_FIELDS),),
    exhibits=(DEVIANCES,),
    maps=(PERCENT,),
    measures={"deviance": Message("Deviance")},
    check_responses=check_response_shapes,
    refusals={"robust": NOT_ROBUST},
    selection_rows=log_rows,
    stepwise_model="ols",
    project=project_gamma,
    in_time=True,
    several_bandwidths=True,
    several_responses=True,
)
