"""The methods paragraph and its references, written from the settings that were used."""

import math
from collections.abc import Iterator

from engine.base.messages import Message, sentences
from engine.core.spec import CORRECTIONS, SELECTIONS
from engine.fitting.fit import Fit
from engine.spatial.kernels import describe_bandwidth, describe_kernel

CRITERIA = {"aicc": "AICc", "cv": "leave-one-out error", "deviance": "leave-one-out deviance"}
REFERENCES = {
    "Brunsdon and others 1996": "Brunsdon, C., Fotheringham, A. S. and Charlton, M. E. (1996). "
    "Geographically weighted regression: a method for exploring spatial nonstationarity. "
    "Geographical Analysis 28, 281–298.",
    "Djalumang and others 2025": "Djalumang, A. M., Raupong, R. and Siswanto, S. (2025). Mixed "
    "geographically weighted regression modeling using the MM-estimator method on data of poverty.",
    "Fotheringham and others 2017": "Fotheringham, A. S., Yang, W. and Kang, W. (2017). Multiscale "
    "geographically weighted regression (MGWR). Annals of the American Association of Geographers "
    "107, 1247–1265.",
    "Hastie and others 2015": "Hastie, T., Tibshirani, R. and Wainwright, M. (2015). Statistical "
    "Learning with Sparsity. Chapman and Hall/CRC.",
    "Leung and others 2000": "Leung, Y., Mei, C. L. and Zhang, W. X. (2000). Statistical tests for "
    "spatial nonstationarity based on the geographically weighted regression model. Environment "
    "and Planning A 32, 9–32.",
    "Paul and others 2025": "Paul, N. C., Rai, A., Ahmad, T., Biswas, A. and Sahoo, P. M. (2025). "
    "Spatial estimation of finite population total under geographically weighted regression using "
    "forward stepwise variable selection.",
    "Yasin and others": "Yasin, H., Purhadi and Choiruddin, A. Geographically and temporally "
    "weighted multivariate generalised gamma regression for modelling three educational "
    "indicators in Central Java, Indonesia.",
    "da Silva and Fotheringham 2016": "da Silva, A. R. and Fotheringham, A. S. (2016). The "
    "multiple testing issue in geographically weighted regression. Geographical Analysis 48, "
    "233–247.",
}


def methods_text(fit: Fit) -> tuple[str, list[str]]:
    """Return a paragraph for a paper, and the references that it cites."""
    design = fit.design
    text = sentences(
        Message(
            "We modelled {responses:list 99} on {predictors:list 99} in {districts:,} districts.",
            "We modelled {responses:list 99} on {predictors:list 99} in {districts:,} districts "
            "over {count} periods.",
            responses=fit.spec.responses,
            predictors=design.predictors or [Message("an intercept alone")],
            districts=len(design.places.sites),
            count=len(design.periods) or 1,
        ),
        *fit.family.methods(fit.estimate, fit.spec),
        *_selection(fit),
        *_weights(fit),
        *_inference(fit),
    )
    cited = [
        full for short, full in {**REFERENCES, **fit.family.references}.items() if short in text
    ]
    return text, sorted(cited, key=str.lower)


def _selection(fit: Fit) -> Iterator[str]:
    spec, selection = fit.spec, fit.selection
    if selection is None:
        return
    chosen = {"count": len(spec.predictors), "method": SELECTIONS[spec.selection]}
    if selection.is_penalised:
        yield Message(
            "The predictors were chosen from {count} candidates by {method} (Hastie and others "
            "2015), with the penalty set by {folds}-fold cross-validation (seed {seed}).",
            folds=spec.folds,
            seed=spec.seed,
            **chosen,
        )
        if spec.penalty_rule == "1se":
            yield Message("The one-standard-error rule was applied.")
    else:
        yield Message(
            "The predictors were chosen from {count} candidates by {method} selection under "
            "{model}, by {criterion} (Paul and others 2025).",
            model="GWR" if "Bandwidth" in selection.table else "OLS",
            criterion=selection.table.columns[2],
            **chosen,
        )
    if selection.chosen != selection.best:
        yield Message("The set was restricted to a smaller one than that would keep.")
    yield Message("The p-values are not adjusted for this choice.")


def _weights(fit: Fit) -> Iterator[str]:
    spec, estimate, unit = fit.spec, fit.estimate, fit.bandwidth_unit
    if (bandwidth := estimate.bandwidth) is not None:
        named = bandwidth.items() if isinstance(bandwidth, dict) else [("", bandwidth)]
        sizes = [describe_bandwidth(v, unit) + f" ({name})" * bool(name) for name, v in named]
        yield Message(
            "The kernel was {kernel} on {distance} distances, with a bandwidth of {sizes:list}.",
            "The kernel was {kernel} on {distance} distances, with bandwidths of {sizes:list 99}.",
            kernel=describe_kernel(spec.kernel, spec.adaptive),
            distance=Message("great-circle") if fit.design.places.spherical else "Euclidean",
            sizes=sizes,
            count=len(sizes),
        )
    if estimate.time_bandwidth is not None:
        lag = describe_bandwidth(estimate.time_bandwidth, "periods")
        yield Message(
            "The temporal {name} kernel had a bandwidth of {lag}.", name=spec.kernel, lag=lag
        )
    if searched := [CRITERIA[curve.criterion] for curve in estimate.curves.values()]:
        yield Message("The search minimised {criterion}.", criterion=searched[0])
    if estimate.bandwidth is not None and not spec.criterion:
        yield Message("The spatial bandwidth was set in advance.")
    if estimate.time_bandwidth is not None and spec.time_bandwidth:
        yield Message("The temporal bandwidth was set in advance.")
    if spec.robust:
        yield Message(
            "Outliers were down-weighted by MM-estimation, from an S-estimate and with Tukey's "
            "bisquare at 4.685 (Djalumang and others 2025)."
        )
    if limit := spec.condition_limit:
        yield Message("A local ridge held the condition number at {limit:g}.", limit=limit)


def _inference(fit: Fit) -> Iterator[str]:
    rule, test = fit.spec.correction, "Wald" if math.isinf(fit.estimate.residual_df) else "t"
    if not fit.diagnostics.spatial_tests.limit:
        yield Message(
            "Variation in each effect was tested by a restricted likelihood ratio with sign flips, "
            "allowing for spatially correlated errors, uneven variance, curves and interactions."
        )
    level = {"test": test, "level": 100 * fit.spec.alpha}
    yield Message("Coefficients were tested by two-sided {test} tests at {level:g}%.", **level)
    if rule == "none":
        yield Message("No correction was applied.")
    elif rule != "da_silva_fotheringham":
        yield Message("The {name} correction was applied.", name=CORRECTIONS[rule])
    elif not fit.estimate.is_global:
        yield Message("They were corrected for multiple testing (da Silva and Fotheringham 2016).")
    yield Message("The analysis was done in GW Atlas.")
