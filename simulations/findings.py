"""Both error rates of the findings: on real studies, on synthetic copies, and on thin evidence.

Run: python -m simulations.findings PART [SETS]
PART is studies, twins, events or dummies. The first two need the data of `simulations.studies`.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import gwatlas
from simulations.common import repeated, show
from simulations.districts import PREDICTORS, cross_section, panel, region
from simulations.studies import MODELS, STEADY_SLOPE, TERMS, fit_study, source_of, twin

FIRST_SEED = 50_000  # the tests were tuned on seeds below 1,000
TWINNED = ["indonesia", "boston", "dublin", "london", "new_york", "georgia"]
CLEAR_Z = 4  # in a spatial error model
EVENTS = [3, 8, 10, 12, 20, 25, 30, 45]
FIRST_EVENT_SEED = 60_000  # the least numbers of events were set on the seeds from 50,000


def studies() -> None:
    """Print every study's findings, beside each predictor's z in a spatial error model."""
    tables = {}
    for name in MODELS:
        fit, error_model = fit_study(name), fit_study(name, family="spatial_error").local.iloc[0]
        tables[name] = fit.findings.assign(
            z=[error_model[f"t_{term}"] for term in fit.findings.index],
            flagged=[100 * fit.local[f"significant_{term}"].mean() for term in fit.findings.index],
        )
    table = pd.concat(tables)
    print(table.to_string(float_format="{:.3g}".format))
    clear = table[table["z"].abs() >= CLEAR_Z]
    shown = (clear["finding"] != "not_shown") & (clear["flagged"] > 0)
    print(f"{shown.sum()} of {len(clear)} clear predictors matter and have districts flagged.")
    print(f"The median share flagged is {clear['flagged'].median():.0f}%.")


def twin_trial(name: str, rise: float, number: int) -> dict[str, float]:
    """Score one synthetic copy of a study. A flag is false if the true slope is 0 or opposite."""
    table = twin(source_of(name), FIRST_SEED + number, rise)
    data = gwatlas.load(tables=[table.drop(columns="slope")], x="east", y="north", crs="planar")
    fit = gwatlas.fit(data, response="y", predictors=TERMS, correction="spatial_bootstrap")
    local, findings = fit.local.loc[table.index.astype(str)], fit.findings
    slopes = {"steady": STEADY_SLOPE, "eastern": table["slope"].to_numpy(), "idle": 0.0}
    flags = {term: local[f"significant_{term}"].to_numpy() for term in TERMS}
    true = {t: flags[t] & (local[f"coef_{t}"].to_numpy() * slopes[t] > 0) for t in TERMS}
    flagged, right = (sum(part.sum() for part in group.values()) for group in (flags, true))
    varies = findings["finding"] == "varies"
    return {
        "idle matters": findings["finding"]["idle"] != "not_shown",
        "false flags": (flagged - right) / max(flagged, 1),
        "steady blank": not flags["steady"].any(),
        "steady flagged": true["steady"].mean(),
        "eastern flagged": true["eastern"][slopes["eastern"] > rise / 2].mean() if rise else np.nan,
        "eastern varies": varies["eastern"] if rise else np.nan,
        "wrong varies": varies.drop("eastern").any() if rise else varies.any(),
        "covered": findings["lower"]["steady"] <= STEADY_SLOPE <= findings["upper"]["steady"],
    }


def _claims(data: gwatlas.Dataset, **model: str) -> dict[str, float]:
    """Say what is found of `idle`, which has no effect, and of `b`, unless the fit is refused."""
    try:
        finding = gwatlas.fit(data, response="y", predictors=PREDICTORS, **model).findings[
            "finding"
        ]
    except gwatlas.InputError:
        return {"refused": True}
    return {
        "idle matters": finding["idle"] != "not_shown",
        "any varies": (finding == "varies").any(),
        "b matters": finding["b"] != "not_shown",
        "refused": False,
    }


def event_trial(family: str, name: str, events: int, number: int) -> dict[str, float]:
    """Return the findings on exactly `events` events, with constant effects of `a` and `b`."""
    place, random = region(name), np.random.default_rng([FIRST_EVENT_SEED + number, events])
    table = cross_section(place, "independent", FIRST_EVENT_SEED + number)
    eta = 0.9 * (table["a"] - table["b"]).to_numpy()
    if family == "logistic":
        cases = np.zeros(len(table))
        while cases.sum() != events:
            level = np.log(events / len(table)) + random.normal()
            cases = random.binomial(1, expit(level + eta))
    else:
        rates = np.exp(eta / 2) * random.gamma(1 / 0.3, 0.3, len(table))
        cases = random.multinomial(events, rates / rates.sum())
    return _claims(place.load(table.assign(y=cases)), family=family, variant="global")


def dummy_trial(kind: str, name: str, districts: int, number: int) -> dict[str, float]:
    """Return the findings when `idle` is a 0/1 column that marks a few districts."""
    place, seed = region(name), FIRST_SEED + number
    random = np.random.default_rng([seed, districts])
    if kind in ("pooled", "random"):
        table = panel(place, "district_effects_0.5", seed)
        model = {"family": "panel", "variant": "global", "effects": kind}
    else:
        table, model = cross_section(place, "heavy_tails", seed), {"family": "ols"}
    if kind == "negative_binomial":
        rates = 20 * np.exp(0.3 * (table["a"] - table["b"])) * random.gamma(3, 1 / 3, len(table))
        table["y"], model = random.poisson(rates), {"family": kind, "variant": "global"}
    marked = random.choice(place.shapes["code"], districts, replace=False)
    data = place.load(table.assign(idle=table["code"].isin(marked).astype(float)))
    return _claims(data, **model)


def _percentages(trials: dict[tuple, partial], sets: int) -> pd.DataFrame:
    """Print and return how often each claim is made in each case, in percent."""
    rows = {case: 100 * repeated(run, sets).astype(float).mean() for case, run in trials.items()}
    show(rows)
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    part, sets = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 100
    if part == "studies":
        studies()
    elif part == "twins":
        for rise in (0.0, 1.5):
            table = _percentages({(rise, n): partial(twin_trial, n, rise) for n in TWINNED}, sets)
            show({"all": table.mean()})
    elif part == "events":
        cases = [(f, "georgia", n) for f in ("logistic", "negative_binomial") for n in EVENTS]
        _percentages({case: partial(event_trial, *case) for case in cases}, sets)
    else:
        kinds = ("ols", "negative_binomial", "pooled", "random")
        cases = [(k, "gamma", n) for k in kinds for n in (1, 2, 3, 10)]
        _percentages({case: partial(dummy_trial, *case) for case in cases}, sets)
