"""The methods paragraph and its references, written from the settings that were used."""

import math
import tomllib
from collections.abc import Iterator

from engine.base.assets import read_asset
from engine.base.messages import Message, joined, sentences
from engine.core.spec import CORRECTIONS, SELECTIONS, SPATIAL_BOOTSTRAP
from engine.fitting.fit import Fit
from engine.present.periods import period_of, period_sentence
from engine.present.prose.preparation import preparation
from engine.present.tables.curves import curved
from engine.spatial.kernels import describe_bandwidth, describe_kernel, kernel_name

CRITERIA = {
    "aicc": "AICc",
    "cv": Message("leave-one-out error"),
    "deviance": Message("leave-one-out deviance"),
}
REFERENCES = tomllib.loads(read_asset("references.toml"))


def methods_text(fit: Fit) -> tuple[str, list[str]]:
    """Return a paragraph for a paper, and the references that it cites."""
    design = fit.design
    text = sentences(
        Message(
            "We modelled {responses:list 99} on {predictors:list 99} in {districts:,} districts.",
            "We modelled {responses:list 99} on {predictors:list 99} in {districts:,} districts "
            "over {count} periods.",
            responses=fit.spec.responses,
            predictors=design.sources_of(design.measured) or [Message("an intercept alone")],
            districts=len(design.places.sites),
            count=len(design.periods) or 1,
        ),
        period_sentence(period_of(fit.data)),
        *(one.description for one in design.categories),
        *preparation(fit.data),
        *fit.family.methods(fit.estimate, fit.spec),
        *_derived(fit),
        *_selection(fit),
        *_weights(fit),
        *_inference(fit),
    )
    cited = [
        full for short, full in {**REFERENCES, **fit.family.references}.items() if short in text
    ]
    return text, sorted(cited, key=str.lower)


def _derived(fit: Fit) -> Iterator[str]:
    """Yield the sentences on the model's splines and interactions."""
    if names := curved(fit):
        yield Message(
            "A natural cubic spline with four knots (Hastie and others 2009), the same in all "
            "districts, was used for {names:list 99}; its two nonlinear terms are marked ′ and ″.",
            names=names,
        )
    if terms := [one.term for one in fit.design.derived_terms if not one.is_spline_term]:
        yield Message("The interactions, of centred predictors, were {terms:list 99}.", terms=terms)


def _selection(fit: Fit) -> Iterator[str]:
    """Yield the sentences on how the predictors were chosen."""
    spec, selection = fit.spec, fit.selection
    if selection is None:
        return
    chosen = {"count": len(fit.term_spec.predictors), "method": SELECTIONS[spec.selection]}
    if selection.is_penalised:
        yield Message(
            "The predictors were chosen from a list of {count} by {method} (Hastie and others "
            "2015), with the penalty set by {folds}-fold cross-validation (seed {seed}).",
            folds=spec.folds,
            seed=spec.seed,
            **chosen,
        )
        if spec.penalty_rule == "1se":
            yield Message("The one-standard-error rule was applied.")
    else:
        is_local = "Bandwidth" in selection.table
        model = "GWR" if is_local else "OLS"
        if "Deviance" in selection.table:
            model = Message("the local model") if is_local else Message("the global model")
        yield Message(
            "The predictors were chosen from a list of {count} by {method} selection under "
            "{model}, by {criterion} (Paul and others 2025).",
            model=model,
            criterion=selection.table.columns[2],
            **chosen,
        )
    if selection.chosen != selection.best:
        yield Message("The set was restricted to a smaller one than that would keep.")
    yield Message("The p-values are not adjusted for this choice.")


def _weights(fit: Fit) -> Iterator[str]:
    """Yield the sentences on the kernel, the bandwidths, and any robust weights or local ridge."""
    spec, estimate, unit = fit.spec, fit.estimate, fit.bandwidth_unit
    kernel = estimate.kernel
    if kernel is not None and (bandwidth := estimate.bandwidth) is not None:
        named = bandwidth.items() if isinstance(bandwidth, dict) else [("", bandwidth)]
        sizes = [
            joined("", [describe_bandwidth(v, unit), f" ({name})" if name else ""])
            for name, v in named
        ]
        yield Message(
            "The kernel was {kernel} on {distance} distances, with a bandwidth of {sizes:list}.",
            "The kernel was {kernel} on {distance} distances, with bandwidths of {sizes:list 99}.",
            kernel=describe_kernel(kernel.name, kernel.adaptive),
            distance=Message("great-circle")
            if fit.design.places.spherical
            else Message("Euclidean"),
            sizes=sizes,
            count=len(sizes),
        )
    if estimate.time_bandwidth is not None:
        lag = describe_bandwidth(estimate.time_bandwidth, "periods")
        yield Message(
            "The temporal {name} kernel had a bandwidth of {lag}.",
            name=kernel_name(spec.kernel),
            lag=lag,
        )
    if searched := [CRITERIA[curve.criterion] for curve in estimate.bandwidth_curves.values()]:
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
    """Yield the sentences on the tests and on the correction for multiple testing."""
    rule, test = fit.spec.correction, "Wald" if math.isinf(fit.estimate.residual_df) else "t"
    if fit.design.predictors:
        yield Message(
            "Overall effects were estimated by generalised least squares, with a spatial "
            "covariance of the errors chosen by restricted maximum likelihood."
        )
    if not fit.diagnostics.spatial_tests.limit:
        yield Message(
            "Variation in each effect was tested by a restricted likelihood ratio (Crainiceanu "
            "and Ruppert 2004) with sign flips, allowing for spatially autocorrelated errors, "
            "heteroscedasticity, curves, interactions and variation in the other effects."
        )
    level = {"test": test, "level": 100 * fit.spec.alpha}
    yield Message("Coefficients were tested by two-sided {test} tests at {level:g}%.", **level)
    if rule == "none":
        yield Message("No correction was applied.")
    elif rule == SPATIAL_BOOTSTRAP:
        yield Message(
            "A district was marked as significant only if its own test agreed with the overall "
            "effect or, for an effect that varies, with a smooth estimate of it at a controlled "
            "false discovery rate."
        )
    elif rule != "da_silva_fotheringham":
        yield Message("The {name} correction was applied.", name=CORRECTIONS[rule])
    elif not fit.estimate.is_global:
        yield Message("They were corrected for multiple testing (da Silva and Fotheringham 2016).")
    yield Message("The analysis was done in GW Atlas.")
