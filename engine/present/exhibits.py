"""Every table and chart of a fit, by id. Pages and exports choose sections, and lay them out.

The ids are public: they are the keys of `fit.tables` and `fit.charts`, and the names of files.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd

from engine.base.labels import table_of
from engine.base.language import language
from engine.base.messages import InputError, Message
from engine.core.records import Exhibit
from engine.fitting.fit import Fit
from engine.present.charts import curves as curves_charts
from engine.present.charts import data as data_charts
from engine.present.charts import design_study as design_study_charts
from engine.present.charts import findings as findings_charts
from engine.present.charts import model as model_charts
from engine.present.charts import selection as selection_charts
from engine.present.conditions import (
    Condition,
    always,
    both,
    has_bootstrap,
    has_kernel,
    has_one_period,
    has_penalised_selection,
    has_predictors,
    has_response_checks,
    has_selection,
    has_small_weight_matrix,
    has_stepwise_selection,
    is_complete_population,
    is_cross_validated,
    is_least_squares,
    is_local,
    is_robust,
)
from engine.present.prose.captions import CAPTIONS
from engine.present.tables import clusters as clusters_tables
from engine.present.tables import curves as curves_tables
from engine.present.tables import data as data_tables
from engine.present.tables import diagnostics, rivals
from engine.present.tables import districts as districts_tables
from engine.present.tables import estimates as estimates_tables
from engine.present.tables import findings as findings_tables
from engine.present.tables import model as model_tables
from engine.present.tables import selection as selection_tables
from engine.present.tables.estimates import has_blanks
from engine.present.tables.variogram import variogram_table

MANY_ROWS = 5000
_APPLIES: dict[str, Condition | None] = {}


def _exhibits(*rows: tuple[str, str, Callable[[Fit], Any], Condition | None]) -> list[Exhibit]:
    """Return an exhibit for each row of id, section, builder and condition.

    The condition says whether a fit has the exhibit. Where it is None, a fit has the exhibit if the
    builder returns anything.
    """
    _APPLIES.update({name: condition for name, _, _, condition in rows})
    return [Exhibit(name, section, *CAPTIONS[name], build) for name, section, build, _ in rows]


TABLES = _exhibits(
    ("findings", "findings", findings_tables.findings_table, has_predictors),
    ("descriptives", "data", data_tables.descriptives_table, always),
    ("correlations", "data", data_tables.correlations_table, always),
    ("moran", "data", data_tables.moran_table, always),
    ("variogram_model", "data", variogram_table, has_one_period),
    ("response_distributions", "data", data_tables.response_fits_table, has_response_checks),
    (
        "response_correlations",
        "data",
        data_tables.response_correlations_table,
        both(has_response_checks, lambda fit: len(fit.spec.responses) > 1),
    ),
    ("selected_predictors", "selection", selection_tables.kept_table, None),
    ("steps", "steps", selection_tables.steps_table, has_stepwise_selection),
    (
        "baseline_steps",
        "more steps",
        selection_tables.baseline_steps_table,
        both(has_stepwise_selection, is_local),
    ),
    ("penalty_path", "steps", selection_tables.path_table, has_penalised_selection),
    ("selection_frequency", "more steps", selection_tables.frequency_table, has_selection),
    (
        "baseline_coefficients",
        "baseline",
        lambda fit: model_tables.global_table(fit.baseline),
        always,
    ),
    (
        "baseline_tests",
        "baseline",
        lambda fit: diagnostics.tests_table(fit.baseline),
        has_predictors,
    ),
    ("assumptions", "assumptions", diagnostics.assumptions_table, is_least_squares),
    (
        "spatial_dependence",
        "dependence",
        diagnostics.dependence_table,
        both(is_least_squares, has_one_period),
    ),
    ("vif", "collinearity", diagnostics.inflation_table, None),
    ("influence", "influence", diagnostics.influence_table, None),
    ("leverage", "rows", diagnostics.leverage_table, is_least_squares),
    ("measures", "fit", model_tables.measures_table, always),
    ("bandwidths", "bandwidths", model_tables.bandwidths_table, None),
    (
        "bandwidth_curve",
        "more steps",
        model_tables.curve_table,
        lambda fit: fit.estimate.bandwidth_curves,
    ),
    ("local_coefficients", "coefficients", model_tables.coefficients_table, is_local),
    (
        "global_coefficients",
        "global",
        model_tables.global_table,
        lambda fit: fit.estimate.global_terms,
    ),
    ("curves", "curves", curves_tables.curves_table, curves_tables.curved),
    ("significance", "significance", model_tables.significance_table, is_local),
    ("local_tests", "rows", districts_tables.local_tests_table, is_local),
    ("equations", "equations", districts_tables.equations_table, is_local),
    ("weights", "rows", districts_tables.weights_table, has_small_weight_matrix),
    ("clusters", "clusters", clusters_tables.all_clusters_table, is_local),
    (
        "group_clusters",
        "clusters",
        lambda fit: clusters_tables.clusters_table(fit, "group_cluster"),
        both(is_local, lambda fit: fit.spec.groups),
    ),
    ("variation", "variation", diagnostics.variation_table, has_predictors),
    ("bootstrap", "variation", diagnostics.bootstrap_table, has_bootstrap),
    (
        "tests",
        "variation",
        diagnostics.tests_table,
        lambda fit: is_local(fit) or has_predictors(fit),
    ),
    ("held_out", "residuals", diagnostics.held_out_table, is_cross_validated),
    ("residual_moran", "residuals", diagnostics.residual_moran_table, always),
    ("collinearity", "collinearity", diagnostics.collinearity_table, has_kernel),
    ("local_collinearity", "rows", diagnostics.local_collinearity_table, has_kernel),
    ("down_weighted", "outliers", diagnostics.down_weighted_table, None),
    ("robust_changes", "outliers", diagnostics.robust_changes_table, is_robust),
    ("comparison", "rivals", rivals.baseline_comparison, always),
    ("kernels", "comparison", rivals.kernels_table, has_kernel),
    (
        "selection_by_kernel",
        "comparison",
        rivals.selection_by_kernel_table,
        both(has_selection, has_kernel),
    ),
    (
        "predictions",
        "rows",
        lambda f: estimates_tables.predictions_table(f.predict(), f.data),
        has_blanks,
    ),
    (
        "totals",
        "totals",
        lambda fit: estimates_tables.totals_table(fit.total(), "total"),
        has_blanks,
    ),
    (
        "totals_by_region",
        "totals",
        estimates_tables.regions_table,
        both(has_blanks, estimates_tables.named_regions),
    ),
    (
        "design_study",
        "study",
        lambda fit: estimates_tables.study_table(_study(fit)),
        is_complete_population,
    ),
)
CHARTS = _exhibits(
    ("finding_intervals", "finding intervals", findings_charts.interval_charts, None),
    ("histograms", "data", data_charts.histograms, always),
    ("correlation_matrix", "data", data_charts.correlation_charts, always),
    ("moran_scatter", "data", data_charts.moran_charts, always),
    ("variogram", "data", data_charts.variogram_charts, has_one_period),
    ("response_histograms", "data", data_charts.response_charts, has_response_checks),
    ("selection", "selection", selection_charts.selection_charts, has_selection),
    ("selection_stability", "frequency", selection_charts.frequency_charts, has_selection),
    ("baseline_residuals", "regression", data_charts.residual_charts, is_least_squares),
    ("bandwidth_search", "search", model_charts.search_charts, None),
    ("curve_effects", "curves", curves_charts.curve_charts, curves_tables.curved),
    ("coefficient_boxes", "boxes", model_charts.box_charts, is_local),
    ("fitted", "residuals", model_charts.fitted_charts, always),
    ("residual_boxes", "residuals", model_charts.residual_boxes, is_local),
    (
        "design_study_errors",
        "study",
        lambda fit: design_study_charts.study_charts(_study(fit)),
        is_complete_population,
    ),
)
CHART_IDS = {exhibit.id for exhibit in CHARTS}
# These fit many more models, so an export holds them only when asked.
SLOW = {"kernels", "selection_by_kernel", "selection_frequency", "selection_stability"}
SLOW |= {"design_study", "design_study_errors"}
# These have a row for each district, so an export of very many rows holds them only when asked.
LONG = {"leverage", "local_tests", "equations", "local_collinearity"}
RESULTS = ("findings", "fit", "bandwidths", "coefficients", "global", "effects", "curves")
CHECKS = ["split", "convergence", "variation", "residuals", "selection", "outliers"]
CHECKS += ["assumptions", "dependence", "collinearity"]
_built: WeakKeyDictionary[Fit, dict[Any, Any]] = WeakKeyDictionary()


def _cached(fit: Fit, build: Callable[[Fit], Any]) -> Any:
    """Return `build(fit)`, making a table once for each fit, and charts once per language."""
    cache = _built.setdefault(fit, {})
    if build in cache:
        return cache[build]
    if (in_language := (build, language())) not in cache:
        content = build(fit)
        # A table keeps its messages, but the words of a chart are set as it is drawn.
        cache[build if isinstance(content, pd.DataFrame) else in_language] = content
        return content
    return cache[in_language]


def _study(fit: Fit) -> pd.DataFrame:
    """Return the design study of a fit, which its table and its charts share."""
    return _cached(fit, rivals.study_of)


def built(fit: Fit, exhibit: Exhibit) -> Any:
    """Return a table or a list of charts, which is made once and must not be changed."""
    return _cached(fit, exhibit.build)


def applies(fit: Fit, exhibit: Exhibit) -> bool:
    """Say whether a fit has a table or chart, if possible without making it."""
    condition = _APPLIES.get(exhibit.id)
    return bool(condition(fit) if condition else len(built(fit, exhibit)))


def is_routine(fit: Fit, exhibit: Exhibit) -> bool:
    """Say whether a table or chart is quick enough for every export."""
    return exhibit.id not in SLOW and (exhibit.id not in LONG or len(fit.design) <= MANY_ROWS)


def all_exhibits(fit: Fit) -> list[Exhibit]:
    """Return every table and chart that the fit's family may have."""
    every, captions = [*TABLES, *fit.family.exhibits, *CHARTS], fit.family.captions
    return [replace(one, about=captions[one.id]) if one.id in captions else one for one in every]


def exhibits_of(fit: Fit, *sections: str) -> list[Exhibit]:
    """Return the tables and charts of some sections, but for those whose condition fails."""
    chosen = [one for section in sections for one in all_exhibits(fit) if one.section == section]
    return [one for one in chosen if (_APPLIES.get(one.id) or always)(fit)]


def table_or_reason(fit: Fit, exhibit: Exhibit) -> pd.DataFrame:
    """Return a table, or one that says why it could not be computed."""
    try:
        return built(fit, exhibit)
    except InputError as error:
        return table_of({Message("Not computed"): [error.message]})


def tables_of(fit: Fit, *sections: str) -> dict[str, pd.DataFrame]:
    """Return the routine tables of some sections that apply, by title."""
    tables = {
        exhibit.title: table_or_reason(fit, exhibit)
        for exhibit in exhibits_of(fit, *sections)
        if exhibit.id not in CHART_IDS and is_routine(fit, exhibit)
    }
    return {title: table for title, table in tables.items() if len(table)}
