"""Sentences that put a fit's figures into words, for the report."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.messages import Message
from engine.core.spec import CORRECTIONS, Spec
from engine.fitting.fit import Fit
from engine.present.tables.data import columns_of
from engine.present.terms import local_slopes
from engine.present.text import rounded

MOST_DESCRIBED = 12  # predictors that each get a sentence


def extreme_places(fit: Fit, values: Floats) -> dict[str, str]:
    """Return where the lowest and the highest of some values lie: `low_place` and `high_place`."""
    places: dict[str, str] = {}
    index = fit.design.index
    for end, row in {"low": np.nanargmin(values), "high": np.nanargmax(values)}.items():
        district_values = values[index.get_level_values(0) == index.get_level_values(0)[row]]
        when = (
            f" ({index[row][1]})" if np.ptp(district_values) != 0 else ""
        )  # a panel's slopes never change
        places[f"{end}_place"] = fit.design.names[row] + when
    return places


def _ends(fit: Fit, values: Floats) -> dict[str, str]:
    """Return the lowest and the highest of some values, and where each lies."""
    ends = {"low": rounded(np.nanmin(values)), "high": rounded(np.nanmax(values))}
    return ends | extreme_places(fit, values)


def _rule(fit: Fit) -> str:
    """Return the sentence that states the significance level and any correction."""
    level, rule = 100 * fit.spec.alpha, fit.spec.correction
    if rule == "none" or (fit.estimate.is_global and rule in (Spec.correction, "bootstrap")):
        return Message("Significance is judged at the {level:g}% level.", level=level)
    return Message(
        "Significance is judged at the {level:g}% level, with the {name} correction.",
        level=level,
        name=CORRECTIONS[rule],
    )


def sources(fit: Fit) -> Iterator[str]:
    """Say where the data came from, and how many districts were joined and used."""
    data, origin = fit.data, fit.data.origin
    tables = [t.name for t in origin.tables if not isinstance(t, pd.DataFrame)] if origin else []
    shapes = origin.boundaries if origin and isinstance(origin.boundaries, list) else []
    if tables:
        yield Message("The figures come from {files:names}.", files=tables)
    if data.merged_maps:
        yield Message("The boundaries come from {files:names 40}.", files=data.merged_maps)
    elif shapes:
        name = next((one.name for one in shapes if one.name.endswith(".shp")), shapes[0].name)
        yield Message("The boundaries come from `{file}`.", file=name)
    yield Message(
        "Of the {drawn:,} districts on the map, {joined:,} were matched with figures, and the "
        "model uses {used:,}.",
        "Of the {drawn:,} districts on the map, {joined:,} were matched with figures, and the "
        "model uses {used:,} over {count} periods, which gives {rows:,} rows.",
        drawn=len(data.districts),
        joined=data.frame.index.nunique(),
        used=len(fit.design.places.sites),
        count=len(fit.design.periods) or 1,
        rows=len(fit.design),
    )
    if data.excluded:
        yield Message("Districts that were left out by choice are not counted as matched.")


def responses(fit: Fit) -> Iterator[str]:
    """Give each response's range and mean."""
    columns = columns_of(fit)
    for name in fit.spec.responses:
        yield Message(
            "`{name}` ranges from {low} in {low_place} to {high} in {high_place}, with a mean of "
            "{mean}.",
            name=name,
            mean=rounded(columns[name].mean()),
            **_ends(fit, columns[name]),
        )


def closest(fit: Fit) -> Iterator[str]:
    """Name the predictor that correlates most with each response."""
    table = pd.DataFrame(columns_of(fit)).corr().loc[list(fit.design.measured)]
    for name in fit.spec.responses if len(table) else ():
        best = table[name].abs().idxmax()
        yield Message(
            "The predictor that correlates most with `{name}` is `{other}` (r = {r:.2f}).",
            name=name,
            other=best,
            r=float(table[name][best]),
        )


def global_effects(fit: Fit) -> Iterator[str]:
    """Say which of a model's global predictors are significant, and in which direction."""
    row, estimate = fit.results.local.iloc[0], fit.estimate
    slopes = [term for terms in estimate.terms_by_response.values() for term in terms[1:]]
    # The sign of a spline term means nothing by itself.
    splines = [one.term for one in fit.design.derived if one.is_spline_term]
    if not (terms := [t for t in slopes if t in estimate.global_terms and t not in splines]):
        return
    signs = {t: np.sign(row[f"coef_{t}"]) if row[f"significant_{t}"] else 0 for t in terms}
    if names := [term for term in terms if signs[term] > 0]:
        yield Message("The effect is significantly positive for {names:names 12}.", names=names)
    if names := [term for term in terms if signs[term] < 0]:
        yield Message("The effect is significantly negative for {names:names 12}.", names=names)
    if names := [term for term in terms if signs[term] == 0]:
        yield Message("No effect can be told from zero for {names:names 12}.", names=names)
    yield _rule(fit)


def explained(fit: Fit) -> Iterator[str]:
    """Yield the sentences that give a model's R² and AICc, where it has them."""
    measures = fit.estimate.measures()
    if measures.get("r2") is not None and not fit.spec.robust:
        yield Message("It explains {share:.1%} of the variation.", share=measures["r2"])
    if measures.get("aicc") is not None:
        yield Message("Its AICc is {value:,.2f}.", value=measures["aicc"])


def local_effects(fit: Fit) -> Iterator[str]:
    """Give each local effect's range, and the number of rows in which it is significant."""
    local = fit.results.local
    for term in local_slopes(fit)[:MOST_DESCRIBED]:
        yield Message(
            "The coefficient of `{term}` runs from {low} in {low_place} to {high} in "
            "{high_place}, and is significant in {some:,} of {rows:,} rows.",
            term=term,
            some=local[f"significant_{term}"].sum(),
            rows=len(local),
            **_ends(fit, local[f"coef_{term}"].to_numpy()),
        )
    yield _rule(fit)
    if not fit.diagnostics.spatial_tests.varying:
        yield Message("These differences are not shown to be more than chance: see the verdict.")


def clusters(fit: Fit) -> Iterator[str]:
    """Count the clusters, and describe the largest."""
    if len(fit.spec.responses) == 1:
        table = fit.results.clusters["cluster"]
        yield Message(
            "All {size:,} rows fall into one cluster ({names}).",
            "There are {count} clusters, and the largest has {size:,} rows ({names}).",
            count=len(table),
            size=table["size"].iloc[0],
            names=table["predictors"].iloc[0],
        )
