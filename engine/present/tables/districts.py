"""Each district's own regression: its equation, its tests and the weights behind it."""

from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from engine.base.arrays import Floats, Integers
from engine.base.labels import labels, reworded, table_of
from engine.base.messages import InputError, Message, joined
from engine.fitting.fit import Fit
from engine.inference.diagnostics.clusters import NOTHING
from engine.present.periods import row_names
from engine.present.tables.model import (
    RATIOS,
)
from engine.present.tables.tiers import TIERS, tiers
from engine.present.text import rounded
from engine.spatial.distance import Distances, unit_name
from engine.spatial.kernels import Weighting


def district_table(fit: Fit, key: object) -> pd.DataFrame:
    """Return the coefficients and tests of one district's regression, with a row for each term."""
    row, terms = fit.results.local.loc[key], fit.estimate.terms
    headings = {"coef": Message("Coefficient"), "se": Message("Standard error"), "t": "t", "p": "p"}
    if ratio := fit.estimate.ratio:
        headings[ratio] = RATIOS[ratio]
    elif fit.estimate.link == "log":
        headings["percent"] = Message("Change per unit, %")
    columns = {
        heading: [row.get(f"{prefix}_{term}", np.nan) for term in terms]
        for prefix, heading in (headings | {"significant": Message("Significant")}).items()
    }
    table = table_of(columns, pd.Index(terms, name=Message("Term")))
    position = fit.design.index.get_loc(key)
    table.insert(4, Message("Adjusted p"), fit.results.adjusted[position])
    table[Message("Tier")] = reworded(tiers(fit).iloc[position], TIERS)
    return table


def district_equations(fit: Fit, key: object) -> list[str]:
    """Return the regression equation of one district, for each response."""
    return equations_of(fit, fit.estimate.coefficients[fit.design.index.get_loc(key)])


def equations_of(fit: Fit, coefficients: Floats, mark: str = "`") -> list[str]:
    """Return each response's equation, from one row of coefficients, with `mark` around names."""
    if np.isnan(coefficients).any():
        return [Message("The fit did not converge here, so there is no equation.")]
    equations: list[str] = []
    responses = fit.spec.responses
    for response, values in zip(responses, coefficients.reshape(len(responses), -1), strict=True):
        parts = [rounded(values[0])]
        for value, name in zip(values[1:], fit.design.predictors, strict=True):
            parts += [" − " if value < 0 else " + ", rounded(abs(value)), f" × {mark}{name}{mark}"]
        before, after = fit.estimate.equation(response, mark)
        equations.append(joined("", [before, *parts, after]))
    return equations


WEIGHT = Message("Weight")


def find_row(fit: Fit, district: object, period: object = None) -> int:
    """Return the position of a district's row, given its id or its name.

    In a panel it is the row of `period`, or of the district's latest period if none is given.
    """
    design, ids = fit.design, fit.design.index.get_level_values(0)
    rows = np.flatnonzero(ids == str(district))
    rows = rows if len(rows) else np.flatnonzero(design.names == str(district))
    if not len(rows):
        near = get_close_matches(str(district), list(design.names), 1, 0)
        raise InputError(
            "The model has no district `{name}`. Give an id, or a name such as {near:names}.",
            name=district,
            near=near,
        )
    if len(twins := ids[rows].unique()) > 1:
        raise InputError(
            "Several districts are called `{name}`. Give one of the ids {ids:names}.",
            name=district,
            ids=twins,
        )
    if design.places.times is None:
        return int(rows[0])
    if period is not None:
        rows = rows[design.index.get_level_values(-1)[rows] == period]
        if not len(rows):
            raise InputError("`{name}` has no figures in {when}.", name=district, when=period)
    return int(rows[design.places.times[rows].argmax()])


def _by_row(fit: Fit) -> pd.DataFrame:
    """Return a table with the model's index and one column, the name of each row's district."""
    return table_of({Message("District"): fit.design.names}, fit.design.index)


def equations_table(fit: Fit) -> pd.DataFrame:
    """Return each row's equation, with its significant predictors."""
    table, local = _by_row(fit), fit.results.local
    equations = (equations_of(fit, row, "") for row in fit.estimate.coefficients)
    table[Message("Equation")] = labels(joined("; ", parts) for parts in equations)
    predictors = local["cluster"].map(fit.results.clusters["cluster"]["predictors"])
    table[Message("Significant")] = reworded(predictors, [NOTHING])
    return table


def local_tests_table(fit: Fit) -> pd.DataFrame:
    """Return the test of every term in every row, with its adjusted p-value and its tier."""
    terms, local = fit.estimate.terms, fit.results.local

    def every(prefix: str) -> np.ndarray:
        return local[[f"{prefix}_{term}" for term in terms]].to_numpy().ravel()

    table = _by_row(fit).iloc[np.arange(len(local)).repeat(len(terms))]
    table[Message("Term")] = np.tile(terms, len(local))
    table[Message("Coefficient")] = every("coef")
    table[Message("Standard error")], table["t"], table["p"] = every("se"), every("t"), every("p")
    table[Message("Adjusted p")] = fit.results.adjusted.ravel()
    table[Message("Significant")] = every("significant")
    table[Message("Tier")] = reworded(tiers(fit).to_numpy().ravel(), TIERS)
    return table


def kernels_of(fit: Fit) -> dict[str, Weighting]:
    """Return a multiscale model's kernels by term, or any other model's one kernel under ""."""
    kernel, bandwidths = fit.estimate.kernel, fit.estimate.term_bandwidths
    if kernel is None:
        return {}
    return {term: replace(kernel, bandwidth=b) for term, b in bandwidths.items()} or {"": kernel}


def kernel_weights(fit: Fit, kernel: Weighting, rows: Integers) -> Floats:
    """Return the weights in the regressions of some rows, shape (len(rows), n_rows)."""
    distances = Distances(fit.design.places, fit.design.places.take(rows))
    return kernel.weights(distances, slice(0, len(rows)))


def weights_table(fit: Fit) -> pd.DataFrame:
    """Return the kernel weights, with a row for each regression and a column for each district."""
    index, names = fit.design.index, pd.Series(row_names(fit.design))
    names = names.mask(names.duplicated(keep=False), names + " (" + index.get_level_values(0) + ")")
    tables = {}
    for term, kernel in kernels_of(fit).items():
        weights = pd.DataFrame(
            kernel_weights(fit, kernel, np.arange(len(index))), index, labels(names)
        )
        weights.insert(0, Message("District"), fit.design.names, allow_duplicates=True)
        tables[term] = weights
    return tables[""] if "" in tables else pd.concat(tables, names=[Message("Term")])


def district_weights(fit: Fit, row: int) -> pd.DataFrame:
    """Return how much every row counts in one row's regression, the nearest first."""
    table, places = _by_row(fit), fit.design.places
    distance = Message("Distance ({unit})", unit=unit_name(places.unit))
    table[distance] = Distances(places, places.take(np.array([row]))).block(slice(0, 1))[0]
    for term, kernel in kernels_of(fit).items():
        heading = Message("Weight for {term}", term=term) if term else WEIGHT
        table[heading] = kernel_weights(fit, kernel, np.array([row]))[0]
    return table.sort_values(distance, kind="stable")
