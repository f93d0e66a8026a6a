"""From a design to an estimate: choose the predictors, then fit. Validation repeats all of it."""

from dataclasses import replace

from engine.base.messages import Caution, InputError, count
from engine.base.work import stage
from engine.core.design import SPARE_ROWS, Design
from engine.core.estimate import Estimate
from engine.core.spec import SELECTIONS, Spec
from engine.estimation.robust import estimate_robust
from engine.families.registry import family_of
from engine.selection.choose import choose_predictors
from engine.selection.result import Selection


def estimate_as_given(design: Design, spec: Spec) -> Estimate:
    """Fit the family to exactly the terms of `design`."""
    estimator = family_of(spec).estimate
    return estimate_robust(estimator, design, spec) if spec.robust else estimator(design, spec)


def most_predictors(design: Design, spec: Spec) -> int:
    """Return how many predictors a selection may keep."""
    return min(spec.most_predictors or len(design), max(0, len(design) - SPARE_ROWS - 1))


def estimate_model(design: Design, spec: Spec) -> tuple[Estimate, Selection | None]:
    """Fit the best set of predictors that the rows can carry."""
    if spec.selection == "none":
        return estimate_as_given(design, spec), None
    with stage("Choosing predictors", 0.0, 0.5):
        selection = choose_predictors(design, spec)
    errors = []
    for position in selection.preferred(most_predictors(design, spec)):
        try:
            with stage("", 0.5, 1.0):
                estimate = estimate_as_given(design.using(selection.sets[position]), spec)
        except InputError as error:
            errors.append(error)
            continue
        selection = replace(selection, chosen=position)
        notices = (*selection.notices, *_notices(design, spec, selection), *estimate.notices)
        return replace(estimate, notices=notices), selection
    raise errors[0]


def _notices(design: Design, spec: Spec, selection: Selection) -> list[str]:
    method, wanted, kept = (
        SELECTIONS[spec.selection],
        selection.sets[selection.best],
        selection.kept,
    )
    method = method[0].upper() + method[1:]
    notices: list[str] = []
    if len(wanted) > len(kept) and len(wanted) > (spec.most_predictors or len(wanted)):
        notices.append(
            f"{method} would keep {count(len(wanted), 'predictor')}. The best set within the limit "
            f"of {spec.most_predictors} was used."
        )
    elif kept != wanted:
        has_stricter = selection.is_penalised and spec.penalty_rule == "min"
        stricter = "use the one-standard-error rule, or " * has_stricter
        notices.append(
            Caution(
                f"{method} would keep {count(len(wanted), 'predictor')}, more than this model can "
                f"carry on {len(design)} rows, so the best set that fits was used. For a leaner "
                f"model, {stricter}set the most predictors to keep (`most_predictors`)."
            )
        )
    if not kept:
        cure = "the lowest-error rule, " * (spec.penalty_rule == "1se" and selection.is_penalised)
        notices.append(
            Caution(
                f"{method} kept no predictor, so the model has only an intercept. Try {cure}"
                "another selection method, or a few predictors chosen from theory."
            )
        )
    else:
        notices.append(
            f"{method} kept {len(kept)} of {count(len(design.predictors), 'predictor')}. They were "
            "chosen on these same rows, so R² and the p-values are optimistic: trust the held-out "
            "R²."
        )
    return notices
