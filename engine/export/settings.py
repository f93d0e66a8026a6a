"""The table of the settings that repeat an analysis."""

import pandas as pd

from engine.base.labels import labels
from engine.base.messages import Message
from engine.core.spec import Spec
from engine.families.registry import FAMILIES
from engine.fitting.fit import Fit


def _applied(fit: Fit) -> dict[str, object]:
    """Return the model's keywords, without those that had no bearing on it."""
    spec, estimate, selection = fit.spec, fit.estimate, fit.selection
    unused = {s.name for f in FAMILIES.values() for s in f.settings if not fit.family.takes(s.name)}
    unused |= {
        name for name in ("selection", "robust") if getattr(spec, name) == getattr(Spec, name)
    }
    if estimate.bandwidth is None:
        unused |= {"adaptive", "bandwidth"} | ({"kernel"} if estimate.kernel is None else set())
    if estimate.time_bandwidth is None:
        unused |= {"time_bandwidth"}
    if estimate.is_global:
        unused |= {"variance", "shape"}
    if selection is None or not selection.is_penalised:
        unused |= {"folds", "penalty_rule"}
    if selection is None or selection.is_penalised:
        unused |= {"stepwise_model", "stepwise_criterion"}
    if selection is None:
        unused |= {"most_predictors"}
    return {name: value for name, value in spec.keywords().items() if name not in unused}


def _setting_text(value: object) -> str:
    """Return a setting's value as one line, with semicolons between its parts."""
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_setting_text(item)}" for key, item in value.items())
    return "; ".join(map(_setting_text, value)) if isinstance(value, list) else str(value)


def settings_table(fit: Fit) -> pd.DataFrame:
    """Return the keywords of `load` and `fit` that repeat the analysis, one in each row."""
    keywords = fit.data.origin.keywords if fit.data.origin else fit.data.settings
    rows = [
        (step, name, text)
        for step, settings in {"data": keywords, "model": _applied(fit)}.items()
        for name, value in settings.items()
        if value is not None and (text := _setting_text(value)).strip("; ")
    ]
    return pd.DataFrame(
        rows, columns=labels([Message("Step"), Message("Setting"), Message("Value")])
    )
