"""Every table and chart of a fit, by id. Pages and exports choose sections, and lay them out."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from engine.base.messages import InputError
from engine.core.records import Exhibit
from engine.fitting.fit import Fit
from engine.present import charts, diagnostics, explore, selection, tables

HELP = {
    "measures": "Lower AICc is better, and a gap under 3 is slight. R² is the share explained.",
    "local_coefficients": "How each effect ranges over the districts, in the data's own units.",
    "global_coefficients": "The same in every district. The intervals take errors as independent.",
    "bandwidths": "The interval holds the bandwidths whose score is within 3.84 of the best.",
    "variation": "Go by this test: it allows for clustered errors, uneven spread and curves.",
    "bootstrap": "Data with no variation are simulated many times, each with its own search.",
    "tests": "These take the bandwidth as given, and leave out a robust fit's outliers.",
    "held_out": "The error on unseen districts. An R² below zero is worse than the mean.",
    "selected": "A VIF above 10 means that a predictor largely repeats the others.",
    "down_weighted": "Districts that got under half of the full weight.",
    "robust_changes": "A conclusion changes where an effect gains or loses significance, or flips.",
    "assumptions": "A p of 0.05 or less speaks against the assumption.",
    "inflation": "How much the other predictors inflate each one's variance. Above 10 is high.",
    "influence": "Flagged are leverage above 2p/n, DFFITS above 2√(p/n) and Cook's above 4/n.",
    "residuals": "A good fit leaves an even band, a straight line and no far point of leverage.",
    "search": "A flat curve or a long interval means a loose choice. The widest is global.",
    "boxes": "The box holds the middle half of the districts.",
    "fitted": "Points on the line are fitted exactly.",
    "selection": "The dashed line marks the model that was fitted.",
    "frequency": "The selection repeated on random four fifths of the rows. Kept ones are dark.",
}


def _exhibits(*rows: tuple[str, str, str, Callable[[Fit], Any]]) -> list[Exhibit]:
    return [
        Exhibit(name, section, title, HELP[name], build) for name, section, title, build in rows
    ]


TABLES = _exhibits(
    ("measures", "fit", "Fit", tables.measures_table),
    ("local_coefficients", "coefficients", "Local coefficients", tables.coefficients_table),
    ("global_coefficients", "global", "Global coefficients", tables.global_table),
    ("bandwidths", "bandwidths", "Bandwidths", tables.bandwidths_table),
    ("variation", "variation", "Which effects vary", diagnostics.variation_table),
    ("bootstrap", "variation", "Bootstrap under independent errors", diagnostics.bootstrap_table),
    ("tests", "variation", "Classical tests", diagnostics.tests_table),
    ("held_out", "residuals", "Held-out error", diagnostics.held_out_table),
    ("selected", "selection", "Selected predictors", selection.kept_table),
    ("down_weighted", "outliers", "Down-weighted districts", diagnostics.down_weighted_table),
    (
        "robust_changes",
        "outliers",
        "Robust against least squares",
        diagnostics.robust_changes_table,
    ),
    (
        "assumptions",
        "assumptions",
        "Checks of the global regression",
        diagnostics.assumptions_table,
    ),
    ("inflation", "collinearity", "Variance inflation", diagnostics.inflation_table),
    ("influence", "influence", "Influential districts", diagnostics.influence_table),
)
CHARTS = _exhibits(
    ("residuals", "regression", "Residuals of the global regression", explore.residual_charts),
    ("search", "search", "Bandwidth search", charts.search_charts),
    ("boxes", "boxes", "Local against global coefficients", charts.box_charts),
    ("fitted", "residuals", "Observed against fitted", charts.fitted_charts),
    ("selection", "selection", "How the predictors were chosen", selection.selection_charts),
    ("frequency", "frequency", "How often each is chosen", selection.frequency_charts),
)
RESULTS = ("fit", "bandwidths", "coefficients", "global")
CHECKS = ["split", "convergence", "variation", "residuals", "selection", "outliers"]
CHECKS += ["assumptions", "collinearity"]


def exhibits_of(fit: Fit, *sections: str) -> list[Exhibit]:
    """Return the tables and charts of some sections, the family's own among them."""
    known = [*TABLES, *fit.family.exhibits, *CHARTS]
    return [exhibit for section in sections for exhibit in known if exhibit.section == section]


def tables_of(fit: Fit, *sections: str) -> dict[str, pd.DataFrame]:
    """Return the tables of some sections that apply, by title. One that cannot be run says why."""
    found = {}
    for exhibit in exhibits_of(fit, *sections):
        try:
            found[exhibit.title] = () if exhibit in CHARTS else exhibit.build(fit)
        except InputError as error:
            found[exhibit.title] = pd.DataFrame({"Not computed": [error.message]})
    return {title: table for title, table in found.items() if len(table)}
