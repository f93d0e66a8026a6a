"""From a design to an estimate: choose the predictors, then fit. Validation repeats all of it."""

from dataclasses import replace
from typing import Any

import pandas as pd

from engine.base.messages import Caution, InputError, Message, sentences
from engine.base.work import parallel_map, stage
from engine.core.design import MIN_RESIDUAL_DF, Design, spec_by_term
from engine.core.estimate import Estimate
from engine.core.spec import Spec
from engine.estimation.least_squares import LeastSquares
from engine.estimation.robust import Robust, estimate_robust
from engine.families.registry import family_of
from engine.families.settings import as_ols
from engine.selection.choose import choose_predictors
from engine.selection.penalised import assign_folds
from engine.selection.result import Selection

RESAMPLES = 30
RESAMPLED_SHARE = 0.8


def estimate_as_given(design: Design, spec: Spec) -> Estimate:
    """Fit the family to exactly the terms of `design`."""
    family, spec = family_of(spec), spec_by_term(spec, design)
    if spec.robust:
        return estimate_robust(family.estimate, design, spec, family.robust_class or Robust)
    return family.estimate(design, spec)


def _select(design: Design, spec: Spec) -> Selection:
    """Run the selection method of `spec` on the measured predictors."""
    spec = spec_by_term(spec, design)
    if spec.stepwise_model == "auto":
        spec = replace(spec, stepwise_model=family_of(spec).stepwise_model)
    family, design = family_of(spec), design.using(design.measured)
    if family.subset_scorer and spec.selection == "stepwise":
        return choose_predictors(design, spec, family.subset_scorer(design, spec))
    return choose_predictors(family.selection_rows(design), spec)


def _most_predictors(design: Design, spec: Spec) -> int:
    """Return the most predictors that the user's limit and the number of rows allow."""
    return min(spec.most_predictors or len(design), max(0, len(design) - MIN_RESIDUAL_DF - 1))


def estimate_model(design: Design, spec: Spec) -> tuple[Estimate, Selection | None]:
    """Select predictors if asked to, and fit the best set that the rows can support."""
    if spec.selection == "none":
        return estimate_as_given(design, spec), None
    with stage(Message("Choosing predictors"), 0.0, 0.5):
        selection = _select(design, spec)
    errors = []
    for position in selection.preferred(_most_predictors(design, spec)):
        terms = design.with_derived(selection.sets[position])
        try:
            with stage("", 0.5, 1.0):
                estimate = estimate_as_given(design.using(terms), spec)
        except InputError as error:
            errors.append(error)
            continue
        selection = replace(selection, chosen=position)
        notices = (*selection.notices, *_notices(design, spec, selection), *estimate.notices)
        return replace(estimate, notices=notices), selection
    raise errors[0]


def refit(design: Design, spec: Spec) -> Any:
    """Select and fit, and return only the estimate. Diagnostics get this as a callback."""
    return estimate_model(design, spec)[0]


def stepwise_baseline(sample: Design, spec: Spec) -> LeastSquares:
    """Fit the stepwise OLS that a total is compared with (Paul and others 2025, equation 19)."""
    return refit(sample, replace(as_ols(spec), selection="stepwise", robust=False))


def selection_frequency(candidates: Design, spec: Spec) -> pd.Series:
    """Return the share of random subsets of the rows in which each predictor is chosen."""

    def choose(number: int) -> tuple[str, ...] | None:
        rank = assign_folds(candidates, len(candidates), spec.seed + 1 + number)
        rows = candidates.take(rank < round(RESAMPLED_SHARE * len(candidates)))
        share = len(rows.places.sites) / len(candidates.places.sites)
        try:
            selection = _select(rows, spec.for_share(share))
        except InputError:
            return None
        return selection.sets[selection.preferred(_most_predictors(candidates, spec))[0]]

    sets = [kept for kept in parallel_map(choose, range(RESAMPLES)) if kept is not None]
    names = list(candidates.measured)
    return pd.DataFrame([[n in kept for n in names] for kept in sets], columns=names).mean()


def _notices(design: Design, spec: Spec, selection: Selection) -> list[str]:
    """Return the notices on what the selection kept, and on what that does to the p-values."""
    wanted, kept = selection.sets[selection.best], selection.kept
    rule = spec.penalty_rule if selection.is_penalised else None
    notices: list[str] = []
    would_keep = Message(
        "The selection would keep {count} predictor.",
        "The selection would keep {count} predictors.",
        count=len(wanted),
    )
    if len(wanted) > len(kept) and len(wanted) > (most := spec.most_predictors or len(wanted)):
        limit = Message("The best set within the limit of {most} was used.", most=most)
        notices.append(sentences(would_keep, limit))
    elif kept != wanted:
        limit = Message(
            "That is more than this model can carry on {rows} rows, so the best set that fits was "
            "used. For a leaner model, set the most predictors to keep (`most_predictors`).",
            rows=len(design),
        )
        stricter = Message("Or use the one-standard-error rule.") if rule == "min" else ""
        notices.append(Caution(sentences(would_keep, limit, stricter)))
    if not kept:
        empty = Message(
            "The selection kept no predictor, so the model has only an intercept. Try another "
            "selection method, or a few predictors chosen from theory."
        )
        laxer = Message("Or use the lowest-error rule.") if rule == "1se" else ""
        return [*notices, Caution(sentences(empty, laxer))]
    optimistic = Message(
        "The selection kept {kept} of {count:,} predictors. They were chosen on these same rows, "
        "so R² and the p-values are optimistic: trust the held-out R².",
        kept=len(kept),
        count=len(design.measured),
    )
    for one in design.categories:
        dropped = [label for label, t in zip(one.labels, one.terms, strict=True) if t not in kept]
        if 0 < len(dropped) < len(one.labels):
            merged = Message(
                "The selection dropped {labels:names} of `{name}`, so those rows count as "
                "`{reference}`.",
                labels=dropped,
                name=one.column,
                reference=one.reference,
            )
            notices.append(merged)
    return [*notices, optimistic]
