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
from engine.inference.testing.bootstrap import bootstrap_limit
from engine.present.charts import curves as curves_charts
from engine.present.charts import data as data_charts
from engine.present.charts import design_study as design_study_charts
from engine.present.charts import findings as findings_charts
from engine.present.charts import model as model_charts
from engine.present.charts import selection as selection_charts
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

MOST_WEIGHTS = 400_000  # enough for the 514 districts of Indonesia
MANY_ROWS = 5000
Test = Callable[[Fit], object]


def _always(_: Fit) -> bool:
    return True


def _local(fit: Fit) -> bool:
    return not fit.estimate.is_global


def _weighted(fit: Fit) -> bool:
    return fit.estimate.kernel is not None


def _linear(fit: Fit) -> bool:
    return fit.diagnostics.ols is not None


def _validated(fit: Fit) -> bool:
    return _linear(fit) or fit.family.needs_panel


def _sloped(fit: Fit) -> bool:
    return bool(fit.design.predictors)


def _robust(fit: Fit) -> bool:
    return fit.spec.robust


def _selected(fit: Fit) -> bool:
    return fit.selection is not None


def _penalised(fit: Fit) -> bool:
    return fit.selection is not None and fit.selection.is_penalised


def _stepwise(fit: Fit) -> bool:
    return _selected(fit) and not _penalised(fit)


def _one_period(fit: Fit) -> bool:
    return len(fit.design.periods) < 2


def _checked(fit: Fit) -> bool:
    return fit.family.check_responses is not None


def _drawn(fit: Fit) -> bool:
    return _linear(fit) and _weighted(fit) and not bootstrap_limit(fit.estimate)  # type: ignore[arg-type]


def _weighable(fit: Fit) -> bool:
    return 0 < len(districts_tables.kernels_of(fit)) * len(fit.design) ** 2 <= MOST_WEIGHTS


def _complete(fit: Fit) -> bool:
    return not fit.family.in_time and len(fit.design) == len(fit.data.frame)


def _both(first: Test, second: Test) -> Test:
    return lambda fit: first(fit) and second(fit)


_blanks = estimates_tables.has_blanks
_APPLIES: dict[str, Test | None] = {}


def _exhibits(*rows: tuple[str, str, Callable[[Fit], Any], Test | None]) -> list[Exhibit]:
    """Take each id, section, builder and test of whether it applies. With none, building tells."""
    _APPLIES.update({name: test for name, _, _, test in rows})
    return [Exhibit(name, section, *CAPTIONS[name], build) for name, section, build, _ in rows]


TABLES = _exhibits(
    ("findings", "findings", findings_tables.findings_table, _sloped),
    ("descriptives", "data", data_tables.descriptives_table, _always),
    ("correlations", "data", data_tables.correlations_table, _always),
    ("moran", "data", data_tables.moran_table, _always),
    ("variogram_model", "data", data_tables.variogram_table, _one_period),
    ("response_distributions", "data", data_tables.response_fits_table, _checked),
    (
        "response_correlations",
        "data",
        data_tables.response_correlations_table,
        _both(_checked, lambda fit: fit.spec.responses[1:]),
    ),
    ("selected_predictors", "selection", selection_tables.kept_table, None),
    ("steps", "steps", selection_tables.steps_table, _stepwise),
    (
        "baseline_steps",
        "more steps",
        selection_tables.baseline_steps_table,
        _both(_stepwise, _local),
    ),
    ("penalty_path", "steps", selection_tables.path_table, _penalised),
    ("selection_frequency", "more steps", selection_tables.frequency_table, _selected),
    (
        "baseline_coefficients",
        "baseline",
        lambda fit: model_tables.global_table(fit.baseline),
        _always,
    ),
    ("baseline_tests", "baseline", lambda fit: diagnostics.tests_table(fit.baseline), _sloped),
    ("assumptions", "assumptions", diagnostics.assumptions_table, _linear),
    ("spatial_dependence", "dependence", diagnostics.dependence_table, _both(_linear, _one_period)),
    ("vif", "collinearity", diagnostics.inflation_table, None),
    ("influence", "influence", diagnostics.influence_table, None),
    ("leverage", "rows", diagnostics.leverage_table, _linear),
    ("measures", "fit", model_tables.measures_table, _always),
    ("bandwidths", "bandwidths", model_tables.bandwidths_table, None),
    (
        "bandwidth_curve",
        "more steps",
        model_tables.curve_table,
        lambda fit: fit.estimate.bandwidth_curves,
    ),
    ("local_coefficients", "coefficients", model_tables.coefficients_table, _local),
    (
        "global_coefficients",
        "global",
        model_tables.global_table,
        lambda fit: fit.estimate.global_terms,
    ),
    ("curves", "curves", curves_tables.curves_table, curves_tables.curved),
    ("significance", "significance", model_tables.significance_table, _local),
    ("local_tests", "rows", districts_tables.local_tests_table, _local),
    ("equations", "equations", districts_tables.equations_table, _local),
    ("weights", "rows", districts_tables.weights_table, _weighable),
    ("clusters", "clusters", clusters_tables.all_clusters_table, _local),
    (
        "group_clusters",
        "clusters",
        lambda fit: clusters_tables.clusters_table(fit, "group_cluster"),
        _both(_local, lambda fit: fit.spec.groups),
    ),
    ("variation", "variation", diagnostics.variation_table, _sloped),
    ("bootstrap", "variation", diagnostics.bootstrap_table, _drawn),
    ("tests", "variation", diagnostics.tests_table, lambda fit: _local(fit) or _sloped(fit)),
    ("held_out", "residuals", diagnostics.held_out_table, _validated),
    ("residual_moran", "residuals", diagnostics.residual_moran_table, _always),
    ("collinearity", "collinearity", diagnostics.collinearity_table, _weighted),
    ("local_collinearity", "rows", diagnostics.local_collinearity_table, _weighted),
    ("down_weighted", "outliers", diagnostics.down_weighted_table, None),
    ("robust_changes", "outliers", diagnostics.robust_changes_table, _robust),
    ("comparison", "rivals", rivals.baseline_comparison, _always),
    ("kernels", "comparison", rivals.kernels_table, _weighted),
    (
        "selection_by_kernel",
        "comparison",
        rivals.selection_by_kernel_table,
        _both(_selected, _weighted),
    ),
    (
        "predictions",
        "rows",
        lambda f: estimates_tables.predictions_table(f.predict(), f.data),
        _blanks,
    ),
    ("totals", "totals", lambda fit: estimates_tables.totals_table(fit.total(), "total"), _blanks),
    (
        "totals_by_region",
        "totals",
        estimates_tables.regions_table,
        _both(_blanks, estimates_tables.named_regions),
    ),
    ("design_study", "study", lambda fit: estimates_tables.study_table(_study(fit)), _complete),
)
CHARTS = _exhibits(
    ("finding_intervals", "finding intervals", findings_charts.interval_charts, None),
    ("histograms", "data", data_charts.histograms, _always),
    ("correlation_matrix", "data", data_charts.correlation_charts, _always),
    ("moran_scatter", "data", data_charts.moran_charts, _always),
    ("variogram", "data", data_charts.variogram_charts, _one_period),
    ("response_histograms", "data", data_charts.response_charts, _checked),
    ("selection", "selection", selection_charts.selection_charts, _selected),
    ("selection_stability", "frequency", selection_charts.frequency_charts, _selected),
    ("baseline_residuals", "regression", data_charts.residual_charts, _linear),
    ("bandwidth_search", "search", model_charts.search_charts, None),
    ("curve_effects", "curves", curves_charts.curve_charts, curves_tables.curved),
    ("coefficient_boxes", "boxes", model_charts.box_charts, _local),
    ("fitted", "residuals", model_charts.fitted_charts, _always),
    ("residual_boxes", "residuals", model_charts.residual_boxes, _local),
    (
        "design_study_errors",
        "study",
        lambda fit: design_study_charts.study_charts(_study(fit)),
        _complete,
    ),
)
CHART_IDS = {exhibit.id for exhibit in CHARTS}
# These fit many more models, so an export holds them only when asked.
SLOW = {"kernels", "selection_by_kernel", "selection_frequency", "selection_stability"}
SLOW |= {"design_study", "design_study_errors"}
LONG = {"leverage", "local_tests", "equations", "local_collinearity"}
RESULTS = ("findings", "fit", "bandwidths", "coefficients", "global", "effects", "curves")
CHECKS = ["split", "convergence", "variation", "residuals", "selection", "outliers"]
CHECKS += ["assumptions", "dependence", "collinearity"]

_built: WeakKeyDictionary[Fit, dict[Any, Any]] = WeakKeyDictionary()


def _kept(fit: Fit, build: Callable[[Fit], Any]) -> Any:
    known = _built.setdefault(fit, {})
    if build in known:
        return known[build]
    if (in_language := (build, language())) not in known:
        found = build(fit)
        # A table keeps its messages, but the words of a chart are set as it is drawn.
        known[build if isinstance(found, pd.DataFrame) else in_language] = found
        return found
    return known[in_language]


def _study(fit: Fit) -> pd.DataFrame:
    return _kept(fit, rivals.study_of)


def built(fit: Fit, exhibit: Exhibit) -> Any:
    """Return a table or a list of charts, which is made once and must not be changed."""
    return _kept(fit, exhibit.build)


def applies(fit: Fit, exhibit: Exhibit) -> bool:
    """Say whether a fit has a table or chart, if possible without making it."""
    test = _APPLIES.get(exhibit.id)
    return bool(test(fit) if test else len(built(fit, exhibit)))


def is_routine(fit: Fit, exhibit: Exhibit) -> bool:
    """Say whether a table or chart is quick enough for every export."""
    return exhibit.id not in SLOW and (exhibit.id not in LONG or len(fit.design) <= MANY_ROWS)


def all_exhibits(fit: Fit) -> list[Exhibit]:
    """Return every table and chart that the fit's family may have."""
    every, captions = [*TABLES, *fit.family.exhibits, *CHARTS], fit.family.captions
    return [replace(one, about=captions[one.id]) if one.id in captions else one for one in every]


def exhibits_of(fit: Fit, *sections: str) -> list[Exhibit]:
    """Return the tables and charts of some sections, but for those known not to apply."""
    chosen = [one for section in sections for one in all_exhibits(fit) if one.section == section]
    return [one for one in chosen if (_APPLIES.get(one.id) or _always)(fit)]


def table_or_reason(fit: Fit, exhibit: Exhibit) -> pd.DataFrame:
    """Return a table, or one that says why it could not be computed."""
    try:
        return built(fit, exhibit)
    except InputError as error:
        return table_of({Message("Not computed"): [error.message]})


def tables_of(fit: Fit, *sections: str) -> dict[str, pd.DataFrame]:
    """Return the routine tables of some sections that apply, by title."""
    found = {
        exhibit.title: table_or_reason(fit, exhibit)
        for exhibit in exhibits_of(fit, *sections)
        if exhibit.id not in CHART_IDS and is_routine(fit, exhibit)
    }
    return {title: table for title, table in found.items() if len(table)}
