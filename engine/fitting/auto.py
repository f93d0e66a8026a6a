"""`family="auto"`: the simplest model that no other clearly beats."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from engine.base.labels import rows_of
from engine.base.messages import InputError, Message, require_keywords, sentences
from engine.base.work import stage
from engine.core.responses import kind_of_response
from engine.core.spec import AUTO, Spec
from engine.data.dataset import Dataset
from engine.families.candidates import PARTICULAR, candidates
from engine.families.registry import optional_settings
from engine.fitting.comparison import compare_fits
from engine.fitting.fit import Fit, fit_model
from engine.inference.diagnostics.comparison import Comparison
from engine.inference.diagnostics.reasons import conclusion, standing
from engine.inference.verdict import FEW_ROWS

COMPARISON = "comparison"  # the key of the table in the chosen estimate


def fit_or_find(data: Dataset, spec: Spec) -> Fit:
    """Fit the family that `spec` names, or find one."""
    return fit_with_candidates(data, spec)[0]


def fit_with_candidates(data: Dataset, spec: Spec) -> tuple[Fit, list[Fit]]:
    """Return the fit that `spec` names or finds, and every model tried, that fit included."""
    if spec.family == AUTO:
        return find_model(data, spec)
    fit = fit_model(data, spec)
    return fit, [fit]


def open_settings(spec: Spec) -> Spec:
    """Return `spec` with `family="auto"`, and without the settings particular to one family."""
    bandwidth = spec.criterion or Spec.bandwidth
    defaults = {name: getattr(Spec, name) for name in PARTICULAR if hasattr(Spec, name)}
    kept = tuple(pair for pair in spec.family_settings if pair[0] not in PARTICULAR)
    return replace(spec, family=AUTO, bandwidth=bandwidth, family_settings=kept, **defaults)


def _check(spec: Spec) -> None:
    """Refuse settings that `family="auto"` does not take."""
    require_keywords(dict(spec.family_settings), optional_settings(), Message("the model"))
    allowed = open_settings(spec).keywords()
    given = [name for name in PARTICULAR if spec.keywords().get(name) != allowed.get(name)]
    if given:
        raise InputError(
            "`auto` chooses the kind of model, so it does not take {names:names}. Leave that out, "
            "or name a family.",
            names=given,
        )


def find_model(data: Dataset, spec: Spec) -> tuple[Fit, list[Fit]]:
    """Fit the candidates and compare them. Return the one to report, and all of them."""
    _check(spec)
    fits, failures = _try_candidates(data, spec)
    comparison = compare_fits(fits)
    chosen = comparison.recommended or 0  # if none is eligible, the plain global model
    best = fits[chosen]
    notices = (_reason(fits, comparison, chosen), *_caveats(failures))
    estimate = replace(
        best.estimate,
        tables=best.estimate.tables | {COMPARISON: _table(fits, comparison, chosen)},
        notices=(*notices, *best.estimate.notices),
    )
    best.diagnostics.estimate = estimate  # the same numbers, so its checks still stand
    fits[chosen] = replace(best, estimate=estimate, notices=[*notices, *best.notices])
    return fits[chosen], fits


def _try_candidates(data: Dataset, spec: Spec) -> tuple[list[Fit], list[Message]]:
    """Return the candidates that can be fitted and validated, and why the others cannot."""
    fitted = cache(partial(fit_model, data))
    with stage(Message("Looking at the global model"), 0.0, 0.3):
        kind = kind_of_response(data, spec)
        is_panel = data.time is not None and data.frame.index.has_duplicates
        tried = list(
            candidates(spec, lambda candidate: fitted(candidate).diagnostics, kind, is_panel)
        )
        fitted(tried[0])  # without the plain global model there is nothing to choose from
    fits, failures = [], []
    for number, candidate in enumerate(tried):
        share = 0.3 + 0.7 * np.array([number, number + 1]) / len(tried)
        try:
            with stage(Message("Trying each kind of model"), *share):
                _ = fitted(candidate).diagnostics.evidence
        except InputError as error:
            failures.append(error.message)
        else:
            fits.append(fitted(candidate))
    if failures and spec.family_settings and not any(fit.spec.family_settings for fit in fits):
        raise InputError(failures[0])  # no model could use the family settings that were given
    return fits, failures


def _table(fits: list[Fit], comparison: Comparison, chosen: int) -> pd.DataFrame:
    """Return the table that compares the candidates, one row for each."""
    is_discrete = any(model.is_discrete for model in comparison.models)
    rows, numbers = {}, range(1, len(fits) + 1)
    for position, fit in enumerate(fits):
        held_out = fit.diagnostics.held_out
        reading = (
            Message("Chosen.") if position == chosen else standing(comparison, position, numbers)
        )
        rows[numbers[position]] = {
            Message("Model"): fit.title,
            Message("Effective parameters"): fit.estimate.parameters,
            "AICc": fit.estimate.measures().get("aicc"),
            Message("Held-out log loss"): comparison.totals[position] if is_discrete else None,
            Message("Held-out R²"): held_out.r2,
            Message("Held-out RMSE"): held_out.rmse,
            Message("Held-out mean absolute error"): held_out.mean_absolute_error
            if fit.spec.robust
            else None,
            Message("Residual Moran's I"): fit.diagnostics.residual_moran.index,
            Message("Reading"): reading,
        }
    return rows_of(rows, Message("Number")).dropna(axis=1, how="all")


def _reason(fits: list[Fit], comparison: Comparison, chosen: int) -> Message:
    """Say why the chosen model won, and why it is or is not a local one."""
    best = fits[chosen]
    among = Message("Of {count} models", count=len(fits))
    parts = [conclusion(comparison, [fit.short_title for fit in fits], among)]
    if comparison.recommended is None:
        parts.append(Message("The simplest, {title}, is shown.", title=best.title))
    if chosen > 0:
        parts.append(_gain(fits, comparison, chosen))
    if best.diagnostics.held_out.within:
        in_panel = Message(
            "The Chow, Breusch–Pagan and Hausman tests decide among the global models, and the "
            "held-out figures are for changes within districts."
        )
        parts.append(in_panel)
    parts.append(_on_variation(best, fits))
    return sentences(*parts, Message("No p-value allows for this choice."))


def _gain(fits: list[Fit], comparison: Comparison, chosen: int) -> Message:
    """Compare the chosen model with the simplest global one, by the loss that decided."""
    best, baseline = fits[chosen].diagnostics.held_out, fits[0].diagnostics.held_out
    if any(model.is_discrete for model in comparison.models):
        return Message(
            "Its held-out log loss is {loss:,.1f}, against {plain:,.1f} for {title}; lower is "
            "better.",
            loss=comparison.totals[chosen],
            plain=comparison.totals[0],
            title=fits[0].title,
        )
    if fits[chosen].spec.robust:
        return Message(
            "Its mean absolute error on held-out rows is {e:.3g}, against {plain:.3g} for {title}.",
            e=best.mean_absolute_error,
            plain=baseline.mean_absolute_error,
            title=fits[0].title,
        )
    return Message(
        "On held-out rows its R² is {r2:.2f}, against {plain:.2f} for {title}.",
        r2=best.r2,
        plain=baseline.r2,
        title=fits[0].title,
    )


def _on_variation(best: Fit, fits: list[Fit]) -> Message:
    """Say why the chosen model is a local one, or is not."""
    varying, districts = best.diagnostics.spatial_tests.varying, len(best.design.places.sites)
    if not best.estimate.is_global:
        return Message("It is local because variation is shown for {names:names}.", names=varying)
    local = [fit.diagnostics.spatial_tests.varying for fit in fits if not fit.estimate.is_global]
    if local and any(local) != bool(varying):
        return Message(
            "Variation in {names:names} is shown under some of these models and not under others, "
            "so it is not settled, and no local model was chosen.",
            names=varying or next(filter(None, local)),
        )
    if varying:
        return Message(
            "Variation is shown for {names:names}, but no local model is clearly better.",
            names=varying,
        )
    if districts < FEW_ROWS:
        return Message(
            "A local model is not eligible, however well it fits, as no effect is shown to vary; "
            "{count} districts seldom show it.",
            count=districts,
        )
    return Message(
        "A local model is not eligible, however well it fits, as no effect is shown to vary."
    )


def _caveats(failures: list[Message]) -> list[Message]:
    """Return one notice for each distinct reason why a candidate could not be fitted."""
    return [
        Message("One of the models could not be tried. {cause}", cause=cause)
        for cause in dict.fromkeys(failures)
    ]
