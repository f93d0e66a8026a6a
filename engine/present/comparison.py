"""Set models side by side."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.base.labels import labels, rows_of
from engine.base.messages import Caution, Message, capitalised, joined
from engine.base.work import stage
from engine.core.responses import BINARY, CONTINUOUS, response_kind
from engine.core.spec import SELECTIONS, Spec
from engine.families.registry import FAMILIES, family_of
from engine.fitting.fit import Fit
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
    kinds = {own} if size else {own, CONTINUOUS, response_kind(fit.design.y)}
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


def comparison_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """Return one row for each model, numbered from 1. A measure that a model lacks is blank."""
    rows = []
    for position, fit in enumerate(fits):
        with stage(
            Message("Validating each model"), position / len(fits), (position + 1) / len(fits)
        ):
            measures, held = fit.estimate.measures(), fit.diagnostics.held_out
        rows.append(
            {
                Message("Model"): fit.title,
                Message("Response"): fit.response_text,
                Message("Rows"): len(fit.design),
                Message("Predictors"): len(fit.design.predictors),
                "AICc": measures.get("aicc"),
                Message("Adjusted R²"): None if fit.spec.robust else measures.get("adj_r2"),
                Message("Effective parameters"): measures["effective_parameters"],
                Message("Held-out R²"): held and held.r2,
                Message("Held-out RMSE"): held and held.rmse,
                Message("Held-out median error"): held and held.median_error,
                Message("Residual Moran's I"): fit.diagnostics.residual_moran.index,
                Message("CV score"): measures.get("cv"),
            }
        )
    table = rows_of(rows).set_axis(pd.RangeIndex(1, len(rows) + 1, name=Message("Number")))
    if len(scores := _scores(fits, table)):
        table[Message("Best")] = labels(
            Message("Best") if n == scores.idxmin() else "" for n in table.index
        )
    return table.drop(columns=[name for name in ("Response", "Rows") if table[name].nunique() == 1])


def _scores(fits: Sequence[Fit], table: pd.DataFrame) -> pd.Series:
    """Return the fairest measure of the models that have it, or nothing if they do not compare."""
    measure = "AICc"
    if any(fit.spec.robust for fit in fits):
        measure = "Held-out median error"
    elif any(fit.selection for fit in fits) or _mixes_likelihoods(fits):
        measure = "Held-out RMSE"
    scores = table[measure].astype(float).drop(_overdispersed(fits)).dropna()
    alike = all(f.spec.responses == fits[0].spec.responses and _same_rows(f, fits[0]) for f in fits)
    alike &= measure == "AICc" or not _mixes_targets(fits)
    return scores if alike and len(scores) + len(_overdispersed(fits)) > 1 else scores.iloc[:0]


def _overdispersed(fits: Sequence[Fit]) -> list[int]:
    return [number for number, fit in enumerate(fits, 1) if fit.diagnostics.is_overdispersed]


def _mixes_likelihoods(fits: Sequence[Fit]) -> bool:
    """Say whether a yes or no has a probability in some models, and a density in others."""
    kinds = {fit.family.response_kind for fit in fits}
    return response_kind(fits[0].design.y) == BINARY and CONTINUOUS in kinds and len(kinds) > 1


def _mixes_targets(fits: Sequence[Fit]) -> bool:
    """Say whether some held-out errors are of changes within districts, and others are not."""
    return len({held.within for fit in fits if (held := fit.diagnostics.held_out)}) > 1


def comparison_notices(fits: Sequence[Fit], table: pd.DataFrame) -> list[str]:
    """Name the best model by a measure that all share, or say why there is none."""
    first = fits[0]
    if any(fit.spec.responses != first.spec.responses for fit in fits):
        return [
            Caution("These models explain different responses, so their figures do not compare.")
        ]
    if not all(_same_rows(fit, first) for fit in fits):
        return [
            Caution(
                "These models were fitted to different rows (other filters, periods or missing "
                "values), so their AICc and errors do not compare."
            )
        ]
    if len(fits) < 2:
        return []
    scattered = Message(
        "Model {numbers:list} is not ranked, as its counts are overdispersed.",
        "Models {numbers:list} are not ranked, as their counts are overdispersed.",
        numbers=(voided := _overdispersed(fits)),
        count=len(voided),
    )
    if (values := _scores(fits, table)).empty:
        return [
            scattered if voided else Message("No fair measure is shared by all of these models.")
        ]
    best = {
        "AICc": Message(
            "Model {n} has the lowest AICc. A gap under 3 is slight.", n=(n := values.idxmin())
        ),
        "Held-out median error": Message(
            "Robust fits have no AICc. Model {n} has the lowest held-out median error.", n=n
        ),
        "Held-out RMSE": Message(
            "AICc flatters selected predictors. Model {n} has the lowest held-out RMSE.", n=n
        ),
    }
    if _mixes_likelihoods(fits):
        best["Held-out RMSE"] = Message(
            "For a yes or no, the AICc of least squares does not compare with the others. Model "
            "{n} has the lowest held-out RMSE.",
            n=n,
        )
    unranked = Message(
        "Model {numbers:list} lacks that measure, and is not ranked.",
        "Models {numbers:list} lack that measure, and are not ranked.",
        numbers=(numbers := table.index.difference([*values.index, *voided])),
        count=len(numbers),
    )
    mixed = Caution(
        "A panel model's held-out figures are for the changes within districts, so they do not "
        "compare with those of the other models."
    )
    others = [unranked] * bool(len(numbers)) + [scattered] * bool(voided)
    return [best[values.name], *others, *[mixed] * _mixes_targets(fits)]


def _same_rows(one: Fit, other: Fit) -> bool:
    if set(one.design.index) != set(other.design.index):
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
            Message("held-out R²"): held and held.r2,
        }
        columns = {joined(": ", [capitalised(method), name]): v for name, v in values.items()}
        rows.setdefault(capitalised(kernel_name(fit.spec.kernel)), {}).update(columns)
    return rows_of(rows, Message("Kernel"))
