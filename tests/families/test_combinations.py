"""Robust multiscale GWR and GTWR, and selection and prediction for the gamma family."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import gamma as gamma_function

import gwatlas
from engine.synthetic import gamma_panel
from tests.support import (
    assert_close,
    dense_operators,
    dense_weights,
    fit_points,
    load_points,
    synthetic,
)

GAMMA = {"family": "gamma", "shape": "global"}


def assert_bisquare_weights(fit):
    u = fit.local["residual"] / (4.685 * fit.summary["scale"])
    np.testing.assert_allclose(fit.local["weight"], np.clip(1 - u**2, 0, None) ** 2, atol=1e-5)


def test_robust_multiscale_solves_the_weighted_equations_and_is_stored(tmp_path):
    table = synthetic(70, seed=2)
    table.loc[:4, "outcome"] += 10
    fit = fit_points(table, family="multiscale", robust=True)
    x, xy, weights = fit.design.x, fit.data.places.xy, fit.local["weight"].to_numpy()
    assert (weights[:5] == 0).all()
    assert_bisquare_weights(fit)
    z = np.column_stack([x[:, 0], stats.zscore(x[:, 1:])])
    # Each part is its own smoother's fit to what the others leave: one dense system.
    smoothers = []
    for column, k in zip(z.T, fit.summary["bandwidth"].values(), strict=True):
        around = dense_weights(xy, xy, "bisquare", True, int(k)) * weights
        smoothers.append(column[:, None] * dense_operators(column[:, None], around)[:, 0])
    system = np.block(
        [[np.eye(70) if j == i else s for j in range(3)] for i, s in enumerate(smoothers)]
    )
    parts = np.linalg.solve(system, np.vstack(smoothers) @ fit.design.y).reshape(3, 70)
    assert_close(fit.local["fitted"], parts.sum(axis=0), 1e-6)
    assert_close(fit.local["coef_a"], parts[1] / z[:, 1] / x[:, 1].std(), 1e-6)
    assert_close(fit.predict(fit.data)["prediction"], fit.local["fitted"], 1e-6)
    assert_close(fit.estimate.coefficients_at(fit.data.places), fit.estimate.coefficients, 1e-6)

    plain = fit_points(table, family="multiscale")
    errors = [np.abs(one.local["coef_a"] - 1 - xy[:, 0]).mean() for one in (fit, plain)]
    assert errors[0] < 0.6 * errors[1]
    gwatlas.save_project(fit, tmp_path / "p.gwatlas.zip")
    [opened] = gwatlas.open_project(tmp_path / "p.gwatlas.zip")
    pd.testing.assert_frame_equal(opened.local, fit.local)
    assert opened.summary["bandwidth"] == fit.summary["bandwidth"]


def test_robust_gtwr_equals_a_dense_calculation_and_sets_the_outliers_aside():
    table = gamma_panel().query("year < 2020")
    table.loc[table.index[::21], "primary"] += 100
    data = load_points(table, time="year")
    model = {"family": "gtwr", "response": "primary", "predictors": ["x1", "x2"]}
    fit = gwatlas.fit(data, **model, kernel="gaussian", adaptive=False, robust=True)
    weights, xy = fit.local["weight"].to_numpy(), data.places.xy
    assert ((weights == 0) == (fit.design.y > 100)).all()
    assert_bisquare_weights(fit)
    years = data.frame[["year"]].to_numpy(dtype=float)
    around = dense_weights(xy, xy, "gaussian", False, fit.summary["bandwidth"])
    around *= dense_weights(years, years, "gaussian", False, fit.summary["time_bandwidth"])
    expected = dense_operators(fit.design.x, around * weights) @ fit.design.y
    assert_close(fit.local.filter(like="coef_"), expected)


def skewed(rows, seed):
    """A gamma response with shape 4, whose mean depends on `a` and `b` but not `c` to `f`."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame(random.uniform(size=(rows, 8)), columns=["east", "north", *"abcdef"])
    mean = np.exp(2 + (0.8 + table["east"]) * table["a"] - table["b"])
    return table.assign(outcome=mean * random.gamma(4, 1 / 4, rows))


def test_a_gamma_prediction_is_the_weighted_likelihood_of_scipy_at_the_new_place():
    table, new = skewed(200, 0), skewed(2, 1).assign(a=0.5, b=0.4)
    fit = fit_points(table, **GAMMA, bandwidth=150)
    found = fit.predict(load_points(new)).iloc[0]
    shape, power, shift = fit.local[["lambda", "tau", "delta"]].iloc[0]
    at = new[["east", "north"]].to_numpy()
    weights = dense_weights(at, fit.data.places.xy, "bisquare", True, 150)[0]

    def law(mean):
        scale = (mean - shift) * gamma_function(shape) / gamma_function(shape + 1 / power)
        return stats.gengamma(shape, power, shift, scale)

    def loss(b):
        return -weights @ law(np.exp(fit.design.x @ b)).logpdf(fit.design.y)

    best = optimize.minimize(loss, [2, 1.3, -1], method="Nelder-Mead", tol=1e-7).x
    mean = np.exp(best @ [1, 0.5, 0.4])
    assert_close(found["prediction"], mean, 1e-4)
    assert law(mean).std() < found["prediction_se"] < 1.05 * law(mean).std()
    assert_close(found[["lower", "upper"]], law(mean).interval(0.95), 0.06)


def test_gamma_intervals_hold_new_rows_and_their_total():
    table = skewed(600, 2)
    blank = table.assign(outcome=table["outcome"].where(table.index < 300))
    blank.loc[599, "a"] = np.nan
    fit = fit_points(blank, **GAMMA, bandwidth=200)
    found, truth = fit.predict(), table["outcome"].to_numpy()[300:]
    assert found["status"].tolist() == ["predicted"] * 299 + ["missing predictor"]
    assert 0.91 < ((found["lower"] < truth) & (truth < found["upper"])).mean() < 0.98
    assert np.isnan(fit.total().loc["model", "total"])
    total = fit_points(blank[:599], **GAMMA, bandwidth=200).total().loc["model"]
    assert total["total_lower"] < table["outcome"][:599].sum() < total["total_upper"]
    assert total["total_se"] < 0.03 * total["total"]


def test_gamma_predicts_each_of_several_responses_but_selects_and_totals_for_one():
    data = load_points(gamma_panel(), time="year", period=2021)
    model = {"response": ["primary", "secondary"], "predictors": ["x1"], "variant": "global"}
    fit = gwatlas.fit(data, **GAMMA, **model)
    assert_close(fit.predict(data)["prediction_secondary"], fit.local["fitted_secondary"], 1e-6)
    with pytest.raises(gwatlas.InputError, match="one response"):
        fit.total()
    with pytest.raises(gwatlas.InputError, match="responses share one set"):
        gwatlas.fit(data, **GAMMA, **model, selection="lasso")
    with pytest.raises(gwatlas.InputError, match=r"long tail.*`multiscale`.*`gtwr`"):
        gwatlas.fit(data, **GAMMA, **model, robust=True)


@pytest.mark.parametrize("selection", ["stepwise", "lasso"])
def test_gamma_selection_finds_the_true_predictors(selection):
    settings = {"predictors": list("abcdef"), "penalty_rule": "1se"}
    table = skewed(200, 3)
    fit = fit_points(table, **GAMMA, **settings, variant="global", selection=selection)
    logs = table.assign(outcome=np.log(table["outcome"]))
    on_logs = fit_points(logs, **settings, family="ols", selection=selection)
    assert fit.summary["predictors"] == on_logs.summary["predictors"]
    assert {"a", "b"} <= set(fit.summary["predictors"]) < set("abcdef")
    assert fit.summary["favours"] == "global"


def test_the_verdict_distrusts_a_gamma_model_selected_from_noise():
    table, names = skewed(40, 4), [f"noise{number}" for number in range(25)]
    table[names] = np.random.default_rng(0).normal(size=(40, 25))
    fit = fit_points(table, **GAMMA, predictors=names, variant="global", selection="stepwise")
    assert fit.tests.loc["G2", "p"] < 0.05  # which alone would pass the model
    assert fit.summary["favours"] == "neither"


def test_a_gamma_selection_may_keep_nothing():
    settings = {"selection": "lasso", "penalty_rule": "1se", "bandwidth": 50}
    fit = fit_points(skewed(55, 1), **GAMMA, predictors=["f"], **settings)
    assert fit.summary["predictors"] == []
    assert list(fit.tests.index) == ["G2", "bootstrap:global-spatial"]


def test_robust_multiscale_converges_in_single_precision_too(monkeypatch):
    table = synthetic(70, seed=2)
    table.loc[:4, "outcome"] += 10
    model = {"family": "multiscale", "robust": True, "bandwidth": 40}
    double = fit_points(table, **model)
    monkeypatch.setattr("engine.families.multiscale.smoother.SINGLE_FROM", 1)
    monkeypatch.setattr("engine.estimation.robust.DENSE_ROWS", 0)
    single = fit_points(table, **model)
    assert single.summary["converged"]
    assert single.summary["iterations"] < double.summary["iterations"]
    assert_close(single.local["coef_a"], double.local["coef_a"], 1e-3)
