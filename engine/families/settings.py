"""What several families share: settings, global baselines and the checks of least squares."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from engine.base.messages import Message
from engine.core.family import Family, Setting
from engine.core.spec import Spec
from engine.inference.diagnostics.linear import LinearDiagnostics

SELECTION = Setting(
    "selection",
    "selection",
    "first",
    Message("Selection"),
    Message("Lets the data pick the predictors. Group LASSO keeps or drops whole groups."),
)
ROBUST = Setting(
    "robust",
    "switch",
    "last",
    Message("Resist outliers (MM-estimation)"),
    Message("Gives little or no weight to districts far from the pattern of the others."),
)
TIME_BANDWIDTH = Setting(
    "time_bandwidth",
    "number",
    "time",
    Message("Temporal bandwidth in periods"),
    Message("How many periods back and forward each local model looks."),
    blank=Message("Searched"),
)
VARIANCE = Setting(
    "variance",
    "choice",
    "rare",
    Message("Degrees of freedom"),
    Message("What the residual sum of squares is divided by. It changes errors by a few percent."),
    {
        "auto": Message("The model's usual one"),
        "gwmodel": Message("n − 2 tr S + tr S′S, as in GWmodel"),
        "mgwr": Message("n − tr S, as in mgwr"),
    },
)
SHAPES = (
    Setting(
        "curves",
        "predictors",
        "rare",
        Message("Curves"),
        Message(
            "Predictors whose effect may bend, as a natural spline that is the same everywhere."
        ),
    ),
    Setting(
        "interactions",
        "pairs",
        "rare",
        Message("Interactions"),
        Message("Pairs in which the effect of one predictor depends on the level of the other."),
    ),
)


def variant(options: Mapping[str, str]) -> Setting:
    """Return the choice of where a family's effects may vary."""
    about = Message(
        "Whether the effects may vary from place to place, from period to period, or both."
    )
    return Setting("variant", "choice", "first", Message("Variant"), about, options)


def as_ols(spec: Spec) -> Spec:
    """Return the global regression with the same predictors, selection and robustness."""
    local = ("bandwidth", "time_bandwidth", "global_predictors", "condition_limit")
    others = ("stepwise_model", "variant", "shape", "family_settings")
    defaults = {name: getattr(Spec, name) for name in (*local, *others)}
    return replace(spec, family="ols", **defaults)


def as_global_variant(spec: Spec) -> Spec:
    """Return the global model of the same family, which keeps all periods of a panel."""
    return replace(as_ols(spec), family=spec.family, variant="global", shape=spec.shape)


least_squares_family = partial(Family, baseline=as_ols, diagnostics=LinearDiagnostics)
