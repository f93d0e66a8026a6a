"""The conditions under which a fit has a table or a chart."""

from collections.abc import Callable

from engine.fitting.fit import Fit
from engine.inference.testing.bootstrap import bootstrap_limit
from engine.present.tables.districts import kernels_of

MOST_WEIGHTS = 400_000  # enough for the 514 districts of Indonesia
Condition = Callable[[Fit], object]


def always(_: Fit) -> bool:
    """Say that every fit has the table or chart."""
    return True


def is_local(fit: Fit) -> bool:
    """Say whether any coefficient varies over the map."""
    return not fit.estimate.is_global


def has_kernel(fit: Fit) -> bool:
    """Say whether the model weights its rows by a spatial kernel."""
    return fit.estimate.kernel is not None


def is_least_squares(fit: Fit) -> bool:
    """Say whether the model's global baseline is ordinary least squares."""
    return fit.diagnostics.ols is not None


def is_cross_validated(fit: Fit) -> bool:
    """Say whether the model's error on held-out districts is measured."""
    return is_least_squares(fit) or fit.family.needs_panel


def has_predictors(fit: Fit) -> bool:
    """Say whether the model has any term besides the intercept."""
    return bool(fit.design.predictors)


def is_robust(fit: Fit) -> bool:
    """Say whether the model was fitted by MM-estimation."""
    return fit.spec.robust


def has_selection(fit: Fit) -> bool:
    """Say whether the predictors were chosen by a selection method."""
    return fit.selection is not None


def has_penalised_selection(fit: Fit) -> bool:
    """Say whether the predictors were chosen by the LASSO or the group LASSO."""
    return fit.selection is not None and fit.selection.is_penalised


def has_stepwise_selection(fit: Fit) -> bool:
    """Say whether the predictors were chosen by stepwise selection."""
    return has_selection(fit) and not has_penalised_selection(fit)


def has_one_period(fit: Fit) -> bool:
    """Say whether the model's rows are a single cross-section."""
    return len(fit.design.periods) < 2


def has_response_checks(fit: Fit) -> bool:
    """Say whether the family tests the distribution of its responses."""
    return fit.family.check_responses is not None


def has_bootstrap(fit: Fit) -> bool:
    """Say whether the bootstrap under independent errors can be run for the model."""
    return is_least_squares(fit) and has_kernel(fit) and not bootstrap_limit(fit.estimate)  # type: ignore[arg-type]


def has_small_weight_matrix(fit: Fit) -> bool:
    """Say whether the model has kernel weights, and few enough of them to list."""
    return 0 < len(kernels_of(fit)) * len(fit.design) ** 2 <= MOST_WEIGHTS


def is_complete_population(fit: Fit) -> bool:
    """Say whether the model uses every row of a cross-section, as a design study needs."""
    return not fit.family.in_time and len(fit.design) == len(fit.data.frame)


def both(first: Condition, second: Condition) -> Condition:
    """Return the condition that holds when both of two conditions do."""
    return lambda fit: first(fit) and second(fit)
