"""Set models side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.base.labels import labels, rows_of
from engine.base.messages import Caution, Message, capitalised, joined, sentences
from engine.base.work import stage
from engine.core.responses import CONTINUOUS, kind_of_response
from engine.core.spec import SELECTIONS, Spec
from engine.families.registry import FAMILIES, family_of
from engine.fitting.comparison import compare_fits
from engine.fitting.fit import Fit
from engine.inference.diagnostics.reasons import conclusion, standing
from engine.spatial.kernels import KERNELS, kernel_name


def all_kernels(spec: Spec) -> list[Spec]:
    """Return a model with each kernel, adaptive and fixed, its bandwidth searched."""
    family = spec.family if family_of(spec).criteria else Spec.family
    variant = Spec.variant if spec.variant == "global" else spec.variant
    spec = replace(spec, family=family, variant=variant, bandwidth=spec.criterion or "aicc")
    taken = [one.name for one in FAMILIES[family].settings if one.variant != "global"]
    spec = replace(spec, family_settings=tuple(p for p in spec.family_settings if p[0] in taken))
    return [replace(spec, kernel=name, adaptive=flag) for flag in (True, False) for name in KERNELS]


def all_families(fit: Fit) -> list[Spec]:
    """Return a model with each family that can take its rows, at that family's usual settings."""
    spec, is_panel = fit.spec, len(fit.design.periods) > 1
    kept = {"selection": spec.selection != Spec.selection, "robust": spec.robust}
    optional = {setting.name for family in FAMILIES.values() for setting in family.settings}
    usual = {name: getattr(Spec, name) for name in optional - set(kept) if hasattr(Spec, name)}
    plain = replace(spec, bandwidth=spec.criterion or "aicc", family_settings=(), **usual)
    size, own = spec.setting(fit.family.size_setting), fit.family.response_kind
    # With an exposure or trials the model is of a rate, which other families would not explain.
    kinds = {own} if size else {own, kind_of_response(fit.data, spec)}
    if not size and spec.response_kind == Spec.response_kind:
        kinds.add(CONTINUOUS)
    return [
        spec
        if name == spec.family
        else replace(plain, family=name, family_settings=spec.family_settings if size else ())
        for name, family in FAMILIES.items()
        if family.response_kind in kinds
        and (family.in_time if is_panel else not family.needs_panel)
        and (family.several_responses or len(spec.responses) == 1)
        and all(family.takes(setting) for setting, is_set in kept.items() if is_set)
    ]


def selections_by_kernel(spec: Spec) -> list[Spec]:
    """Return the models of Rahman and others' table 7: each selection method with each kernel."""
    methods = ["lasso", "group_lasso"] if spec.groups else ["lasso", "stepwise"]
    methods = list(
        dict.fromkeys([*methods, spec.selection] if spec.selection != "none" else methods)
    )
    kernels = [one for one in all_kernels(spec) if one.adaptive == spec.adaptive]
    return [replace(one, selection=method) for method in methods for one in kernels]


def comparable_groups(fits: Mapping[int, Fit]) -> list[dict[int, Fit]]:
    """Part some numbered models into groups that explain the same response in the same rows."""
    groups: list[dict[int, Fit]] = []
    for number, fit in fits.items():
        group = next((one for one in groups if _is_comparable(fit, one[min(one)])), None)
        if group is None:
            groups.append(group := {})
        group[number] = fit
    return groups


def comparison_table(ranked: Mapping[int, Fit]) -> pd.DataFrame:
    """Rank comparable models, given by their numbers. A measure that a model lacks is blank."""
    fits = list(ranked.values())
    rows = []
    for position, fit in enumerate(fits):
        with stage(
            Message("Validating each model"), position / len(fits), (position + 1) / len(fits)
        ):
            measures, held = fit.estimate.measures(), fit.diagnostics.held_out
        rows.append(
            {
                Message("Model"): fit.title,
                Message("Predictors"): len(fit.design.predictors),
                "AICc": measures.get("aicc"),
                Message("Adjusted R²"): None if fit.spec.robust else measures.get("adj_r2"),
                Message("Effective parameters"): measures["effective_parameters"],
                Message("Held-out R²"): held.r2,
                Message("Held-out RMSE"): held.rmse,
                Message("Held-out median error"): held.median_absolute_error,
                Message("Residual Moran's I"): fit.diagnostics.residual_moran.index,
                Message("CV score"): measures.get("cv"),
            }
        )
    table = rows_of(rows).set_axis(pd.Index(list(ranked), name=Message("Number")))
    if len(ranked) > 1:
        _add_standings(table, ranked)
    return table


def _add_standings(table: pd.DataFrame, ranked: Mapping[int, Fit]) -> None:
    """Add the loss that decides, unless RMSE shows it, and where each model stands."""
    numbers, fits = list(ranked), list(ranked.values())
    comparison = compare_fits(fits)
    if any(fit.spec.robust for fit in fits):
        errors = [fit.diagnostics.held_out.mean_absolute_error for fit in fits]
        table[Message("Held-out mean absolute error")] = pd.Series(errors, numbers)
    elif any(model.is_discrete for model in comparison.models):
        table[Message("Held-out log loss")] = pd.Series(comparison.totals, numbers)
    readings, marks = {}, dict.fromkeys(table.index, "")
    for position, number in enumerate(numbers):
        if position == comparison.recommended:
            readings[number], marks[number] = Message("Recommended."), Message("Best")
        else:
            readings[number] = standing(comparison, position, numbers)
    table[Message("Reading")] = labels(readings.values())
    table[Message("Best")] = labels(marks.values())


def comparison_notices(ranked: Mapping[int, Fit]) -> list[str]:
    """Name the recommended model and the one that predicts best, or say why there is none."""
    comparison = compare_fits(fits := list(ranked.values()))
    names = [Message("model {number}", number=number) for number in ranked]
    rule = Message(
        "All are scored by their {loss} on held-out rows. The recommended model is the simplest "
        "eligible one that no other clearly beats.",
        loss=comparison.loss.name,
    )
    among = Message("Of {count} models", count=len(fits))
    notices: list[str] = [sentences(conclusion(comparison, names, among), rule)]
    chosen = comparison.recommended
    if chosen is None and not any(fit.diagnostics.is_simplest for fit in fits):
        notices.append(Message("Add the global regression, or try each kind of model."))
    if chosen is not None and fits[chosen].diagnostics.favours == "neither":
        notices.append(Caution("Even that model does not clearly predict better than the mean."))
    if len({model.held_out.within for model in comparison.models}) > 1:
        mixed = Message(
            "A panel model's held-out figures are for the changes within districts, so they do "
            "not compare with those of the other models."
        )
        notices.append(Caution(sentences(mixed, Message("All are ranked on those changes."))))
    return notices


def _is_comparable(one: Fit, other: Fit) -> bool:
    """Say whether two models explain the same values of the same response."""
    is_alike = one.response_text == other.response_text
    if not is_alike or set(one.design.index) != set(other.design.index):
        return False
    order = other.design.index.get_indexer(one.design.index)
    return np.array_equal(one.design.y, other.design.y[order])


def selection_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """Return R², AIC and held-out R² by kernel and selection method, as in that table 7."""
    rows: dict[str, dict] = {}
    for fit in fits:
        measures, held = fit.estimate.measures(), fit.diagnostics.held_out
        method = SELECTIONS[fit.spec.selection]
        values = {
            "R²": measures.get("r2"),
            "AIC": measures["aic"],
            Message("held-out R²"): held.r2,
        }
        columns = {joined(": ", [capitalised(method), name]): v for name, v in values.items()}
        rows.setdefault(capitalised(kernel_name(fit.spec.kernel)), {}).update(columns)
    return rows_of(rows, Message("Kernel"))
