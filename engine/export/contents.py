"""What the workbook and the report both hold."""

from collections.abc import Callable

import pandas as pd

from engine.base.messages import InputError
from engine.fitting.fit import Fit
from engine.inference.diagnostics.global_checks import assumption_tests
from engine.present import diagnostics
from engine.present.selection import kept_table


def check_tables(fit: Fit) -> dict[str, pd.DataFrame]:
    """Return every test and diagnostic that applies, by title. One that cannot be run says why."""
    builders: dict[str, Callable[[Fit], pd.DataFrame]] = {
        "Which effects vary": diagnostics.variation_table,
        "Tests": diagnostics.tests_table,
        "Bootstrap under independent errors": diagnostics.bootstrap_table,
        "Variants": diagnostics.variants_table,
        "Held-out error": diagnostics.held_out_table,
        "Selected predictors": kept_table,
        "Down-weighted districts": diagnostics.down_weighted_table,
        "Robust against least squares": diagnostics.robust_changes_table,
        "Checks of the global regression": _global_checks,
        "Variance inflation": lambda fit: diagnostics.inflation_table(fit.design),
    }
    tables = dict(fit.estimate.tables)
    for title, build in builders.items():
        try:
            tables[title] = build(fit)
        except InputError as error:
            tables[title] = pd.DataFrame({"Not computed": [str(error)]})
    return {title: table for title, table in tables.items() if len(table)}


def _global_checks(fit: Fit) -> pd.DataFrame:
    return (
        assumption_tests(fit.checks.ols, fit.evidence.neighbours) if fit.checks else pd.DataFrame()
    )


def has_blanks(fit: Fit) -> bool:
    """Say whether there are rows to predict, and so a total to estimate."""
    blank = fit.data.numbers(fit.spec.responses).isna().any(axis=None)
    return bool(blank) and fit.checks is not None and not fit.design.periods


def settings_table(fit: Fit) -> pd.DataFrame:
    """Return the keywords that repeat the reading and the fit."""
    keywords = fit.data.origin.keywords if fit.data.origin else fit.data.settings
    rows = [
        (step, name, "; ".join(map(str, value)) if isinstance(value, list) else str(value))
        for step, settings in {"data": keywords, "model": fit.spec.keywords()}.items()
        for name, value in settings.items()
    ]
    return pd.DataFrame(rows, columns=["Step", "Setting", "Value"])
