"""Tables that set a fit beside the models that it might have been."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from engine.base.labels import rows_of
from engine.base.messages import InputError, Message, capitalised, joined
from engine.base.work import stage
from engine.fitting.auto import COMPARISON
from engine.fitting.design_study import design_study
from engine.fitting.fit import Fit, fit_model
from engine.fitting.pipeline import estimate_as_given
from engine.present.tables import comparison
from engine.present.tables.estimates import REPLICATES, usual_sizes
from engine.present.tables.model import MEASURES
from engine.spatial.kernels import describe_bandwidth, describe_kernel


def was_chosen(fit: Fit) -> bool:
    """Say whether the family was found by comparison."""
    return COMPARISON in fit.estimate.tables


def baseline_comparison(fit: Fit) -> pd.DataFrame:
    """Return the models that this one was chosen among, or else it and the global one."""
    if was_chosen(fit):
        return fit.estimate.tables[COMPARISON]
    return comparison.comparison_table(dict(enumerate(dict.fromkeys([fit.baseline, fit]), start=1)))


def kernels_table(fit: Fit) -> pd.DataFrame:
    """Return each kernel's bandwidth and scores, for the fitted terms with no robust weights."""
    design = replace(fit.design, row_weights=None)
    specs = comparison.all_kernels(replace(fit.spec, robust=False))
    rows: dict[str, dict] = {}
    for number, spec in enumerate(specs):
        name = capitalised(describe_kernel(spec.kernel, spec.adaptive))
        try:
            with stage(
                Message("Trying each kernel"), number / len(specs), (number + 1) / len(specs)
            ):
                estimate = estimate_as_given(design, spec)
        except InputError as error:
            rows[name] = {Message("Not fitted"): error.message}
            continue
        found, unit = estimate.bandwidth, replace(fit, spec=spec).bandwidth_unit
        sizes = found.values() if isinstance(found, dict) else filter(None, [found])
        measures = estimate.measures()
        rows[name] = {
            Message("Bandwidth"): joined("; ", [describe_bandwidth(v, unit) for v in sizes])
        }
        rows[name] |= {MEASURES[key]: measures.get(key) for key in ("cv", "aicc", "r2")}
    return rows_of(rows, Message("Kernel")).dropna(axis=1, how="all")


def selection_by_kernel_table(fit: Fit) -> pd.DataFrame:
    """Return each selection method with each kernel. One that cannot be fitted is blank."""
    specs, fits = comparison.selections_by_kernel(fit.spec), []
    for number, spec in enumerate(specs):
        with stage(Message("Trying each method"), number / len(specs), (number + 1) / len(specs)):
            try:
                fits.append(fit if spec == fit.spec else fit_model(fit.data, spec))
            except InputError:
                continue
            _ = fits[-1].diagnostics.held_out
    return comparison.selection_table(fits)


def study_title(fit: Fit) -> str:
    """Return what a design study of a fit is of: its response, its model and any one period."""
    title, period = joined(": ", [fit.response_text, fit.title]), fit.data.settings.get("period")
    return title if period is None else joined(", ", [title, period])


def study_of(fit: Fit, sizes: Sequence[int] = (), replicates: int = REPLICATES) -> pd.DataFrame:
    """Run the design study on a fit's data and its very model."""
    sizes = sizes or usual_sizes(len(fit.design))
    return design_study(fit.data, fit.spec, sizes, replicates)
