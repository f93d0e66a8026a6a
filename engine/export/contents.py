"""What the workbook and the report both hold."""

import pandas as pd

from engine.fitting.fit import Fit


def has_blanks(fit: Fit) -> bool:
    """Say whether there are rows to predict, and so a total to estimate."""
    blank = fit.data.numbers(fit.spec.responses).isna().any(axis=None)
    is_single = len(fit.spec.responses) == 1 and not fit.design.periods
    return bool(blank) and fit.family.predicts and is_single


def settings_table(fit: Fit) -> pd.DataFrame:
    """Return the keywords that repeat the reading and the fit."""
    keywords = fit.data.origin.keywords if fit.data.origin else fit.data.settings
    rows = [
        (step, name, "; ".join(map(str, value)) if isinstance(value, list) else str(value))
        for step, settings in {"data": keywords, "model": fit.spec.keywords()}.items()
        for name, value in settings.items()
    ]
    return pd.DataFrame(rows, columns=["Step", "Setting", "Value"])
