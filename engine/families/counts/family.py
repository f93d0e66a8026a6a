"""What the Poisson, negative binomial and logistic families declare."""

from dataclasses import replace
from functools import partial
from typing import Any

from engine.base.messages import Message
from engine.core.estimate import ESTIMATE_FIELDS
from engine.core.family import Family, Setting, Stored, stored_design
from engine.core.responses import BINARY, COUNT
from engine.core.spec import Spec
from engine.families.counts import distribution, exhibits
from engine.families.counts.design import CountDesign, with_exposure, with_trials
from engine.families.counts.diagnostics import CountDiagnostics
from engine.families.counts.distribution import Distribution
from engine.families.counts.estimate import CountEstimate
from engine.families.counts.fitting import estimate_counts
from engine.families.counts.prediction import project_counts
from engine.families.counts.selection import link_scale_design, subset_scorer
from engine.families.settings import SELECTION, as_global_variant, variant

EXPOSURE = Setting(
    "exposure",
    "column",
    "first",
    Message("Exposure"),
    Message("The population at risk, or the expected count. With it, the model explains a rate."),
    blank=Message("None: explain the count itself"),
)
TRIALS = Setting(
    "trials",
    "column",
    "first",
    Message("Trials"),
    Message("If the response counts how many said yes, the column of how many were asked."),
    blank=Message("None: the response is 0 or 1"),
)
VARIANT = variant({"global": Message("Global"), "spatial": Message("Geographically weighted")})
REFERENCES = {
    "Nakaya and others 2005": "Nakaya, T., Fotheringham, A. S., Brunsdon, C. and Charlton, M. "
    "(2005). Geographically weighted Poisson regression for disease association mapping. "
    "Statistics in Medicine 24, 2695–2717.",
    "da Silva and Rodrigues 2014": "da Silva, A. R. and Rodrigues, T. C. V. (2014). Geographically "
    "weighted negative binomial regression: incorporating overdispersion. Statistics and "
    "Computing 24, 769–783.",
    "Dean 1992": "Dean, C. B. (1992). Testing for overdispersion in Poisson and binomial "
    "regression models. Journal of the American Statistical Association 87, 451–457.",
}
FIELDS = "distribution local start"
NOT_ROBUST = Message("MM-estimation takes errors to be symmetric, which those of counts are not.")


def _methods(model: Message, estimate: CountEstimate, spec: Spec) -> list[str]:
    column, has_dispersion = estimate.design.size_column, estimate.distribution.has_dispersion
    methods = [
        Message("The model was a global {model}, fitted by maximum likelihood.", model=model)
    ]
    if not estimate.is_global:
        local = Message(
            "The model was geographically weighted {model}, fitted by local likelihood (Nakaya "
            "and others 2005) with sandwich standard errors.",
            model=model,
        )
        methods = [local]
    if column and estimate.distribution.is_binomial:
        methods.append(Message("The number of trials was {name}.", name=column))
    elif column:
        methods.append(Message("The logarithm of {name} was the offset.", name=column))
    if has_dispersion:
        alpha = estimate.distribution.dispersion
        methods.append(Message("The variance was μ + αμ², with α = {a:.4g}.", a=alpha))
    if has_dispersion and not estimate.is_global:
        shared = Message(
            "One α held for the whole map (da Silva and Rodrigues 2014), and its likelihood was "
            "adjusted for the effective number of coefficients."
        )
        methods.append(shared)
    if estimate.overdispersion:
        methods.append(Message("Overdispersion was tested by an adjusted score test (Dean 1992)."))
    if "lasso" in spec.selection:
        methods.append(Message("The selection used least squares on the scale of the link."))
    return [*methods]


def _baseline(spec: Spec) -> Spec:
    return replace(as_global_variant(spec), family_settings=spec.family_settings)


def _family(name: str, model: Message, labels: tuple[str, str], **particular: Any) -> Family:
    """Return a count or yes/no family. `labels` name its local and its global model."""
    local_label, global_label = labels
    return Family(
        name=name,
        label=lambda estimate: global_label if estimate.is_global else local_label,
        estimate=partial(estimate_counts, name),
        baseline=_baseline,
        diagnostics=CountDiagnostics,
        methods=partial(_methods, model),
        references=REFERENCES,
        criteria={"aicc": Message("Lowest AICc"), "cv": Message("Lowest held-out deviance")},
        cost=lambda rows, spec: rows if spec.variant == "global" else rows**2,
        refusals={"robust": NOT_ROBUST},
        selection_rows=partial(link_scale_design, name),
        subset_scorer=partial(subset_scorer, name),
        project=project_counts,
        measures=exhibits.MEASURES,
        **particular,
    )


_count_family = partial(
    _family,
    settings=(EXPOSURE, VARIANT, SELECTION),
    response_kind=COUNT,
    extend=with_exposure,
    exhibits=(exhibits.RATE_RATIOS, exhibits.HELD_OUT),
    maps=(exhibits.RATE_RATIO_MAP, *exhibits.MAPS),
)
POISSON = _count_family(
    distribution.POISSON,
    Message("Poisson regression"),
    (Message("Poisson GWR"), Message("Global Poisson")),
    title=Message("Poisson: counts with no extra scatter"),
    stored=(
        Stored("counts", CountEstimate, FIELDS, ESTIMATE_FIELDS),
        stored_design("count_design", CountDesign, "sizes size_column"),
        Stored("count_distribution", Distribution, "name dispersion"),
    ),
)
NEGATIVE_BINOMIAL = _count_family(
    distribution.NEGATIVE_BINOMIAL,
    Message("negative binomial regression"),
    (Message("Negative binomial GWR"), Message("Global negative binomial")),
    title=Message("Negative binomial: counts of cases"),
)
LOGISTIC = _family(
    distribution.LOGISTIC,
    Message("logistic regression"),
    (Message("Logistic GWR"), Message("Global logistic")),
    title=Message("Logistic: yes or no"),
    settings=(TRIALS, VARIANT, SELECTION),
    response_kind=BINARY,
    extend=with_trials,
    exhibits=(exhibits.ODDS_RATIOS, exhibits.HELD_OUT, exhibits.CLASSIFICATION),
    maps=(exhibits.ODDS_RATIO_MAP, *exhibits.MAPS),
)
