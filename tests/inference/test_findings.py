"""What matters, how much and where, and the maps that follow from it."""

import numpy as np
import pytest

import gwatlas
from simulations.districts import PREDICTORS, cross_section, panel, region
from tests.support import assert_close, fit_points, synthetic

RULE = {"correction": "spatial_bootstrap"}
COLUMNS = ["effect", "lower", "upper", "p", "p_varies", "finding"]


def fit_on(name, table, **settings):
    return gwatlas.fit(region(name).load(table), response="y", predictors=PREDICTORS, **settings)


@pytest.fixture(scope="module")
def rising():
    return cross_section(region("georgia"), "sar_0.5", 500, rise=4)


def test_each_predictor_gets_its_true_finding_and_an_interval_around_its_slope(rising):
    found = fit_on("georgia", rising).findings
    assert list(found.columns) == COLUMNS
    assert found["finding"].to_dict() == {"a": "varies", "b": "constant", "idle": "not_shown"}
    assert found["lower"]["b"] < -1 < found["upper"]["b"]
    assert found["lower"]["idle"] < 0 < found["upper"]["idle"]


@pytest.mark.parametrize("family", ["ols", "mixed", "multiscale", "spatial_error"])
def test_every_family_of_a_continuous_response_gives_the_same_findings(rising, family):
    one, other = (fit_on("georgia", rising, family=name).findings for name in ("gwr", family))
    assert one.equals(other)


def test_a_stricter_level_widens_the_interval(rising):
    fit = fit_on("georgia", rising)
    usual, strict = fit.findings, fit.with_rule(0.01, "none").findings
    assert (strict["lower"] < usual["lower"]).all()
    assert strict["p"].equals(usual["p"])


@pytest.mark.parametrize("seed", range(6))
def test_the_map_follows_the_findings(seed):
    table = cross_section(region("georgia"), "sar_0.8", seed, rise=seed % 3 * 2)
    fit = fit_on("georgia", table, **RULE)
    for name, row in fit.findings.iterrows():
        flagged, local = fit.local[f"significant_{name}"], fit.local
        if row["finding"] == "constant":
            agrees = local[f"coef_{name}"] * row["effect"] > 0
            assert flagged.equals((local[f"p_{name}"] <= 0.05) & agrees)
        else:
            assert flagged.any() == (row["finding"] == "varies")


def test_a_predictor_that_correlates_with_a_varying_one_is_not_blamed():
    blamed = 0
    for seed in range(8):
        table = synthetic(200, seed, slope=0)
        table["b"] = 0.8 * table["a"] + 0.6 * table["b"]
        table["outcome"] = table["a"] * 3 * table["east"] + synthetic(200, seed + 50)["b"]
        found = fit_points(table, family="ols").findings["finding"]
        assert found["a"] == "varies"
        blamed += found["b"] == "varies"
    assert blamed <= 1


def test_a_slope_that_changes_sign_varies_and_is_mapped_on_both_sides():
    table = synthetic(200, seed=1, slope=0)
    table["outcome"] += table["a"] * (4 * (table["east"] - table["east"].mean()) - 1)
    fit = fit_points(table, **RULE)
    assert fit.findings["finding"]["a"] == "varies"
    assert fit.findings["p"]["a"] > 0.05
    flagged = fit.local["coef_a"][fit.local["significant_a"]]
    assert flagged.min() < -1 < 1 < flagged.max()


def test_a_predictor_that_matters_only_through_its_curve_matters():
    table = synthetic(150, seed=2, slope=0)
    table["outcome"] += table["a"] ** 2 - table["a"]
    found = fit_points(table, family="ols", curves=["a"]).findings
    assert list(found.index) == ["a", "b"]
    assert found["finding"]["a"] == "constant"


@pytest.mark.parametrize("family", ["poisson", "logistic", "gamma"])
def test_effects_are_on_the_scale_of_the_link(family):
    table, random = synthetic(600, seed=3), np.random.default_rng(3)
    eta = 0.6 * table["a"] - 0.3 * table["b"]
    table["outcome"] = {
        "poisson": random.poisson(np.exp(2 + eta)),
        "logistic": random.binomial(1, 1 / (1 + np.exp(-eta))),
        "gamma": random.gamma(5, np.exp(eta)),
    }[family]
    fit = fit_points(table, family=family, variant="global")
    margin = (fit.findings["upper"] - fit.findings["effect"]).to_numpy()
    assert (abs(fit.findings["effect"] - [0.6, -0.3]) < 1.5 * margin).all()
    assert (abs(fit.findings["effect"] - fit.estimate.coefficients[0, 1:]) < margin).all()


def test_a_panel_with_fixed_effects_ignores_what_districts_keep():
    table = panel(region("gamma"), "district_effects_0.5", 500)
    levels = table.groupby("code")["idle"].transform("mean")
    model = {"family": "panel", "variant": "global", "effects": "fixed"}
    one, two = (fit_on("gamma", table.assign(y=table["y"] + k * levels), **model) for k in (0, 9))
    assert_close(one.findings["effect"], two.findings["effect"], 1e-6)
    assert list(two.findings["finding"]) == ["constant", "constant", "not_shown"]


def test_a_dummy_for_one_district_earns_no_claim():
    table = synthetic(80, seed=0, slope=0).assign(capital=lambda t: (t.index == 0) * 1.0)
    table["outcome"] += 5 * table["capital"]
    fit = fit_points(table, predictors=["a", "b", "capital"], family="ols", **RULE)
    row = fit.findings.loc["capital"]
    assert row[["lower", "upper", "p", "p_varies"]].isna().all()
    assert row["finding"] == "not_shown"
    assert not fit.local["significant_capital"].any()


def test_few_events_are_not_tested_for_variation():
    table = synthetic(159, seed=0)
    risk = table["a"] + synthetic(159, seed=9)["b"]
    fit = fit_points(table.assign(outcome=(risk.rank() > 151) * 1), family="logistic")
    assert fit.findings["p_varies"].isna().all()
    assert fit.summary["varying"] == []
