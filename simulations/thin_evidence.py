"""How often the families' own tests find an effect on thin evidence, falsely and rightly.

Run: python -m simulations.thin_evidence PART [DATA_SETS [FIRST_SEED]]
PART is panels, curves, local_panels, sandwiches, events, dummy_events or local_events. Every test
is at the 5% level, under the library's default rule, and a local model counts as soon as one
district is flagged. The percentages are of the data sets that could be fitted. "power" is that of
the first test where the effect is real; in every other column the hypothesis is true.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

import gwatlas
from engine.core.design import Design
from engine.families.panel.global_models import Regressions
from engine.inference.testing.significance import p_values
from engine.present.tables.curves import curves_table
from simulations.common import show

FIRST_SEED = 70_000  # the corrections were tuned on seeds below 1,000
PERIODS = 6
SHIFT = 3.0  # a real effect of a dummy, in standard deviations of one row's error
PANEL_SLOPE = 0.15  # a real effect of `tested` in a panel
RATIO = 30.0  # by which a real dummy multiplies the risk
SLOPE = 1.0  # a real effect of `tested` on the logarithm of the risk
FAMILIES = ("logistic", "poisson", "negative_binomial")
SANDWICHES: dict[str, dict] = {
    "MM": {"family": "ols", "robust": True},
    "gamma": {"family": "gamma", "variant": "global"},
    "local gamma": {"family": "gamma", "kernel": "gaussian", "bandwidth": 30, "shape": "global"},
}
Trial = Callable[[int, bool], dict[str, bool]]  # takes a seed, and whether the effect is real


def _points(count: int) -> pd.DataFrame:
    """Return `count` random points with codes, the same for every call."""
    xy = np.random.default_rng(count).uniform(size=(count, 2))
    return pd.DataFrame(xy, columns=["east", "north"]).assign(code=[f"D{n}" for n in range(count)])


@cache
def _map(rows: int, is_panel: bool) -> gwatlas.Dataset:
    """Load the points of one size once, since loading takes longer than a fit."""
    points, time = _points(rows // PERIODS if is_panel else rows), "year" if is_panel else None
    if is_panel:
        points = points.merge(pd.DataFrame({"year": 2015 + np.arange(PERIODS)}), how="cross")
    where = {"x": "east", "y": "north", "crs": "planar"}
    return gwatlas.load(tables=[points], table_key="code", time=time, **where)


def _places(random: np.random.Generator, rows: int, marked: int) -> pd.DataFrame:
    """Return points with two predictors, and a dummy that is 1 for `marked` of them."""
    a, tested = random.normal(size=(2, rows))
    return _points(rows).assign(a=a, tested=tested, dummy=1.0 * (random.permutation(rows) < marked))


def fit_table(table: pd.DataFrame, name: str, **settings: object) -> gwatlas.Fit:
    """Fit `y` on `a` and the column `name`."""
    data = _map(len(table), "year" in table)
    frame = table.set_index(["code", "year"] if data.time else "code", drop=False)
    data = replace(data, frame=frame.loc[data.panel_index].set_axis(data.frame.index))
    return gwatlas.fit(data, response="y", predictors=["a", name], **settings)


def panel_table(
    seed: int, marked: int, districts: int = 40, switches: bool = False
) -> pd.DataFrame:
    """Return a panel with district levels and autocorrelated errors, where nothing matters.

    If the dummy `switches`, it is 1 in the later half of the periods only.
    """
    random = np.random.default_rng(seed)
    places = _places(random, districts, marked)
    levels, errors = random.normal(size=districts), random.normal(size=(PERIODS, districts))
    for period in range(1, PERIODS):
        errors[period] = 0.5 * errors[period - 1] + 0.75**0.5 * errors[period]
    columns = {name: np.tile(places[name].to_numpy(), PERIODS) for name in places}
    periods = np.repeat(np.arange(PERIODS), districts)
    for name in ("a", "tested"):
        columns[name] += random.normal(size=len(periods))
    if switches:
        columns["dummy"] *= periods >= PERIODS // 2
    return pd.DataFrame(columns | {"year": 2015 + periods, "y": (levels + errors).ravel()})


@cache
def _panel_design(districts: int) -> Design:
    table = panel_table(0, 1, districts)
    return fit_table(table, "tested", family="panel", variant="global").design


def panel(
    effects: str, marked: int, switches: bool, districts: int, seed: int, is_real: bool
) -> dict[str, bool]:
    """Test the dummy or else `tested`, all slopes together, and random against fixed effects.

    The estimator is called directly, which is ten times as fast as a whole fit.
    """
    table, design = panel_table(seed, marked, districts, switches), _panel_design(districts)
    table = table.set_index(["code", "year"]).loc[design.index]
    x = np.column_stack([design.x[:, 0], table["a"], table["dummy" if marked else "tested"]])
    y = table["y"].to_numpy() + is_real * (SHIFT if marked else PANEL_SLOPE) * x[:, 2]
    models = Regressions(replace(design, x=x, y=y))
    estimate = models.estimate(effects)
    t = estimate.coefficients[0, 2] / estimate.standard_errors[0, 2]
    p = {"term": p_values(t, estimate.residual_df), "Wald": models.overall(effects)[-1]}
    return {name: value <= 0.05 for name, value in (p | {"Hausman": models.hausman()[-1]}).items()}


def local_panel(marked: int, seed: int, is_real: bool) -> dict[str, bool]:
    """Test a dummy that switches on, anywhere on the map."""
    table = panel_table(seed, marked, switches=True)
    table["y"] += is_real * SHIFT * table["dummy"]
    return {"term": fit_table(table, "dummy", family="panel").local["significant_dummy"].any()}


def panel_curve(marked: int, seed: int, is_real: bool) -> dict[str, bool]:
    """Test the curve of a predictor that is zero in all districts but a few."""
    table = panel_table(seed, marked)
    table["tested"] = table["dummy"] * np.exp(table["tested"] / 2)
    table["y"] += is_real * table["tested"] ** 2
    fit = fit_table(table, "tested", family="panel", variant="global", curves=["tested"])
    return {"term": curves_table(fit)["p"].iloc[0] <= 0.05}


def sandwich(model: str, marked: int, seed: int, is_real: bool) -> dict[str, bool]:
    """Test the dummy in 60 districts."""
    random = np.random.default_rng(seed)
    table = _places(random, 60, marked)
    mean = table["a"] + is_real * SHIFT * table["dummy"]
    table["y"] = mean + random.normal(size=len(table))
    if model != "MM":  # the logarithm of these errors has a standard deviation of 0.36
        table["y"] = np.exp(0.36 * mean) * random.gamma(8, size=len(table))
    return {"term": fit_table(table, "dummy", **SANDWICHES[model]).local["significant_dummy"].any()}


def event_table(
    seed: int, family: str, events: int, marked: int = 0, is_real: bool = False
) -> pd.DataFrame:
    """Return 159 districts with exactly so many events. Unless `is_real`, nothing matters.

    A dummy can be fitted only if its districts have an event, so they are drawn until they do.
    """
    random = np.random.default_rng(seed)
    table, is_binary = _places(random, 159, marked), family == "logistic"
    table["people"] = 1.0 if is_binary else np.exp(0.7 * random.normal(size=len(table)))
    effect = np.log(RATIO) * table["dummy"] if marked else SLOPE * table["tested"]
    risk = (np.exp(is_real * effect) * table["people"]).to_numpy()
    while True:
        rows = random.choice(len(table), events, replace=not is_binary, p=risk / risk.sum())
        if not marked or table["dummy"][rows].any():
            return table.assign(y=np.bincount(rows, minlength=len(table)))


def few_events(
    family: str, events: int, marked: int, variant: str, seed: int, is_real: bool
) -> dict[str, bool]:
    """Test the dummy if there is one and else `tested`, and a global model as a whole."""
    table = event_table(seed, family, events, marked, is_real)
    name, exposure = "dummy" if marked else "tested", None if family == "logistic" else "people"
    fit = fit_table(table, name, family=family, exposure=exposure, variant=variant)
    rejections = {"term": fit.local[f"significant_{name}"].any()}
    if is_real or variant != "global":
        return rejections
    return rejections | (fit.tests["p"] <= 0.05).to_dict()


def _event_cases(variant: str, sizes: list[tuple[int, int]]) -> dict[str, Trial]:
    """Return a trial by label for each family and each pair of events and marked districts."""
    return {
        f"{family}, {events} events{f', dummy for {marked}' if marked else ''}": partial(
            few_events, family, events, marked, variant
        )
        for family in FAMILIES
        for events, marked in sizes
        if (family, marked) != ("logistic", 1)  # one district always separates
    }


PARTS: dict[str, dict[str, Trial]] = {
    "panels": {
        **{
            f"{effects}, dummy for {n}": partial(panel, effects, n, effects == "fixed", 40)
            for effects in ("pooled", "random", "fixed")
            for n in (1, 2, 8)
        },
        "random, dummy for 2 of 12": partial(panel, "random", 2, False, 12),
        **{f"random, no dummy, {n}": partial(panel, "random", 0, False, n) for n in (12, 40, 60)},
    },
    "curves": {f"fixed, curve in {n}": partial(panel_curve, n) for n in (1, 2)},
    "local_panels": {f"dummy for {n}": partial(local_panel, n) for n in (1, 2)},
    "sandwiches": {
        f"{model}, dummy for {n}": partial(sandwich, model, n)
        for model in SANDWICHES
        for n in (1, 2)
    },
    "events": _event_cases("global", [(3, 0), (8, 0), (20, 0)]),
    "dummy_events": _event_cases("global", [(8, 1), (8, 2), (20, 1), (20, 2)]),
    "local_events": _event_cases("spatial", [(3, 0), (8, 0), (20, 0)]),
}


def percentages(trial: Trial, seeds: range, is_real: bool = False) -> pd.Series:
    """Return how often each test rejects, and the number of data sets that could be fitted."""
    rows = []
    for seed in seeds:
        with suppress(gwatlas.InputError):
            rows.append(trial(seed, is_real))
    shares = 100 * pd.DataFrame(rows).astype(float).mean()
    return pd.concat([shares, pd.Series({"fitted": len(rows)})])


def rates(trial: Trial, seeds: range) -> dict[str, float]:
    """Return the false findings on all seeds, and the power on a quarter of them."""
    power = percentages(trial, seeds[: len(seeds) // 4], is_real=True).get("term", np.nan)
    return {**percentages(trial, seeds), "power": power}


if __name__ == "__main__":
    sets = int(sys.argv[2]) if sys.argv[2:] else 200
    first = int(sys.argv[3]) if sys.argv[3:] else FIRST_SEED
    cases = PARTS[sys.argv[1]].items()
    show({name: rates(trial, range(first, first + sets)) for name, trial in cases})
