"""Every table and chart of a fit, by id. Pages and exports choose sections, and lay them out."""

import pandas as pd

from engine.base.messages import InputError
from engine.core.records import Exhibit
from engine.fitting.fit import Fit
from engine.present import charts, diagnostics, explore, selection, tables

TABLES = (
    Exhibit(
        "measures",
        "fit",
        "Fit",
        "Lower AICc is better, and a gap under 3 is slight. R² is the share explained.",
        tables.measures_table,
    ),
    Exhibit(
        "local_coefficients",
        "coefficients",
        "Local coefficients",
        "How each effect ranges over the districts, in the data's own units.",
        tables.coefficients_table,
    ),
    Exhibit(
        "global_coefficients",
        "global",
        "Global coefficients",
        "Effects that are the same in every district. Their intervals take the errors as "
        "independent; the spatial bootstrap's p does not.",
        tables.global_table,
    ),
    Exhibit(
        "bandwidths",
        "bandwidths",
        "Bandwidths",
        "The interval holds the bandwidths whose score is within 3.84 of the best.",
        tables.bandwidths_table,
    ),
    Exhibit(
        "variation",
        "variation",
        "Which effects vary",
        "Go by this test: it allows for clustered errors, uneven spread, curves and interactions.",
        diagnostics.variation_table,
    ),
    Exhibit(
        "bootstrap",
        "variation",
        "Bootstrap under independent errors",
        "Data with no variation are simulated many times, each with its own bandwidth search.",
        diagnostics.bootstrap_table,
    ),
    Exhibit(
        "tests",
        "variation",
        "Classical tests",
        "These take the bandwidth as given. Where the first table disagrees, go by it. A robust "
        "fit is tested by least squares on the districts that were not set aside.",
        diagnostics.tests_table,
    ),
    Exhibit(
        "held_out",
        "residuals",
        "Held-out error",
        "The error on districts that the model has not seen. An R² below zero is worse than the "
        "mean.",
        diagnostics.held_out_table,
    ),
    Exhibit(
        "selected",
        "selection",
        "Selected predictors",
        "A VIF above 10 means that a predictor largely repeats the others.",
        selection.kept_table,
    ),
    Exhibit(
        "down_weighted",
        "outliers",
        "Down-weighted districts",
        "Districts that got under half of the full weight.",
        diagnostics.down_weighted_table,
    ),
    Exhibit(
        "robust_changes",
        "outliers",
        "Robust against least squares",
        "A conclusion changes where an effect gains or loses significance, or changes sign.",
        diagnostics.robust_changes_table,
    ),
    Exhibit(
        "assumptions",
        "assumptions",
        "Checks of the global regression",
        "A p of 0.05 or less speaks against the assumption.",
        diagnostics.assumptions_table,
    ),
    Exhibit(
        "inflation",
        "collinearity",
        "Variance inflation",
        "How much the other predictors inflate each one's variance. Above 10 is a warning.",
        diagnostics.inflation_table,
    ),
    Exhibit(
        "influence",
        "influence",
        "Influential districts",
        "Leverage above 2p/n marks unusual predictors. DFFITS above 2√(p/n) and Cook's distance "
        "above 4/n mark districts that move the global regression.",
        diagnostics.influence_table,
    ),
)
CHARTS = (
    Exhibit(
        "residuals",
        "regression",
        "Residuals of the global regression",
        "A good fit leaves an even band, a straight line, and no far point with high leverage.",
        lambda fit: explore.residual_charts(ols) if (ols := fit.diagnostics.ols) else [],
    ),
    Exhibit(
        "search",
        "search",
        "Bandwidth search",
        "A flat curve or a long interval means a loose choice. The widest bandwidth is global.",
        charts.search_charts,
    ),
    Exhibit(
        "boxes",
        "boxes",
        "Local against global coefficients",
        "The box holds the middle half of the districts.",
        charts.box_charts,
    ),
    Exhibit(
        "fitted",
        "residuals",
        "Observed against fitted",
        "Points on the line are fitted exactly.",
        charts.fitted_charts,
    ),
    Exhibit(
        "selection",
        "selection",
        "How the predictors were chosen",
        "The dashed line marks the model that was fitted.",
        selection.selection_charts,
    ),
    Exhibit(
        "frequency",
        "frequency",
        "How often each is chosen",
        "The selection repeated on random four fifths of the rows. Kept ones are dark.",
        selection.frequency_charts,
    ),
)
RESULTS = ("fit", "bandwidths", "coefficients", "global")
CHECKS = (
    *("split", "convergence", "variation", "residuals", "selection", "outliers", "assumptions"),
    "collinearity",
)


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
