"""Poisson, negative binomial and logistic models against statsmodels, mgwr and dense sums."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import gwatlas
from engine.examples import EXAMPLES
from engine.present.maps.classes import Style
from engine.present.maps.named import named_layer
from engine.spatial import tiles
from tests.families.counts import EACH, MODELS, columns, glm, outcomes
from tests.support import (
    KERNELS,
    assert_close,
    dense_weights,
    fit_points,
    load_points,
    reference,
)

TERMS = ["Intercept", "a", "b"]


def weights_of(table, fit, at=None):
    points = table[["east", "north"]].to_numpy()
    at = points if at is None else at[["east", "north"]].to_numpy()
    return dense_weights(at, points, fit.spec.kernel, fit.spec.adaptive, fit.summary["bandwidth"])


@pytest.mark.parametrize(
    ("name", "kernel", "adaptive"),
    [(list(MODELS)[n % 4], kernel, n < 5) for n, kernel in enumerate(KERNELS * 2)],
)
def test_each_district_agrees_with_the_weighted_glm_of_statsmodels(name, kernel, adaptive):
    table = outcomes(40)
    bandwidth = 32 if adaptive else 0.9
    fit = fit_points(table, **MODELS[name], kernel=kernel, adaptive=adaptive, bandwidth=bandwidth)
    x, dispersion, trace = fit.design.x, fit.summary.get("dispersion"), 0.0
    found = zip(weights_of(table, fit), columns(fit, "coef"), columns(fit, "se"), strict=True)
    for row, (weights, coefficients, errors) in enumerate(found):
        near = weights > 0
        theirs = glm(table[near], name, weights[near], dispersion)
        assert_close(coefficients, theirs.params, 1e-8)
        information = np.zeros(len(table))
        information[near] = theirs.model.weights  # the kernel's times the variance's
        bread = np.linalg.inv(x.T * information @ x)
        assert_close(errors**2, np.diag(bread @ (x.T * information * weights @ x) @ bread))
        trace += information[row] * x[row] @ bread @ x[row]
    assert_close(fit.summary["trace_s"], trace)


@EACH
def test_the_global_model_agrees_with_statsmodels(name):
    table = outcomes()
    fit = fit_points(table, **MODELS[name], variant="global")
    theirs = glm(table, name, dispersion=fit.summary.get("dispersion"))
    assert_close(columns(fit, "coef")[0], theirs.params)
    assert_close(columns(fit, "se")[0], theirs.bse)
    assert_close(fit.local["deviance_residual"] ** 2 @ np.ones(60), theirs.deviance)
    keys = ["log_likelihood", "deviance", "null_deviance"]
    assert_close(
        [fit.summary[k] for k in keys], [theirs.llf, theirs.deviance, theirs.null_deviance]
    )
    assert_close(fit.local[f"{fit.estimate.ratio}_a"], np.full(60, np.exp(theirs.params[1])))
    if name == "negative_binomial":
        model = sm.NegativeBinomial(table["spread"], fit.design.x, exposure=table["people"])
        theirs = model.fit([*theirs.params, 0.3], method="newton", tol=1e-12, disp=False)
        assert_close([*columns(fit, "coef")[0], fit.summary["dispersion"]], theirs.params)
    assert_close(fit.summary["aic"], theirs.aic)


def converged_mgwr(fit, family, **settings):
    """mgwr stops once any one coefficient settles, so its tolerance is set below zero."""
    from mgwr.gwr import GWR

    design = fit.design
    model = GWR(
        design.places.xy,
        design.y[:, None],
        design.x[:, 1:],
        fit.summary["bandwidth"],
        family=family,
        n_jobs=1,
        **settings,
    )
    return model.fit(tol=-1, max_iter=9)


def assert_agrees(fit, theirs):
    """mgwr widens each adaptive radius by one part in ten million."""
    scale = theirs.bse
    assert np.abs((columns(fit, "coef") - theirs.params) / scale).max() < 1e-5
    assert_close(columns(fit, "se"), theirs.bse, 1e-5)
    assert_close(fit.summary["trace_s"], theirs.tr_S, 1e-6)
    perfect = fit.summary["log_likelihood"] + fit.summary["deviance"] / 2
    assert_close(fit.summary["aicc"] + 2 * perfect, theirs.aicc, 1e-6)


def test_tokyo_agrees_with_mgwr():
    from spglm.family import Poisson

    example = EXAMPLES["tokyo"]
    fit = gwatlas.fit(example.sources().read().data, **example.model)
    assert (fit.summary["n"], fit.summary["bandwidth"]) == (262, 95)
    theirs = converged_mgwr(fit, Poisson(), offset=fit.design.sizes[:, None])
    assert_agrees(fit, theirs)
    assert_close(fit.local["local_r2"], theirs.pDev.ravel(), 1e-5)


def test_clearwater_agrees_with_mgwr():
    from spglm.family import Binomial

    data = gwatlas.load(tables=[reference("clearwater.csv")], x="X", y="Y", crs="planar")
    predictors = ["Elev", "Slope", "SinAspct", "CosAspct", "AbsSouth", "DistStrm"]
    fit = gwatlas.fit(data, response="Landslid", predictors=predictors, family="logistic")
    assert_agrees(fit, converged_mgwr(fit, Binomial()))


@pytest.mark.parametrize("name", ["negative_binomial", "trials"])
def test_the_search_finds_the_lowest_aicc_and_a_typed_bandwidth_repeats_it(name):
    data = load_points(outcomes(45, slope=1.5))
    model = MODELS[name] | {"predictors": ["a", "b"]}
    fit, scores = gwatlas.fit(data, **model), {}
    [curve] = fit.estimate.bandwidth_curves.values()
    for k in range(int(curve.smallest), 46):
        scores[k] = gwatlas.fit(data, **model, bandwidth=k).summary["aicc"]
    assert_close(scores[fit.summary["bandwidth"]], fit.summary["aicc"])
    assert abs(curve.scores.min() - fit.summary["aicc"]) < 0.02
    if name != "negative_binomial":  # whose search holds the dispersion
        assert min(scores, key=scores.get) == fit.summary["bandwidth"]


def test_the_held_out_deviance_is_that_of_leaving_each_district_out():
    table = outcomes(30, slope=1.5)
    fit, total = fit_points(table, **MODELS["poisson"], bandwidth="cv", kernel="gaussian"), 0.0
    for row, weights in enumerate(weights_of(table, fit)):
        params = glm(table.drop(row), "poisson", np.delete(weights, row)).params
        mean, y = table["people"][row] * np.exp(fit.design.x[row] @ params), table["cases"][row]
        total += 2 * (stats.poisson.logpmf(y, y) - stats.poisson.logpmf(y, mean))
    [curve] = fit.estimate.bandwidth_curves.values()
    assert curve.criterion == "deviance"
    assert_close(curve.scores.min(), total, 1e-4)


def test_units_the_order_of_rows_and_tiles_change_nothing(monkeypatch):
    table = outcomes(400, slope=3)
    model = MODELS["poisson"]
    fit = fit_points(table, **model)
    assert fit.summary["bandwidth"] < 100  # narrow enough for tiles
    monkeypatch.setattr(tiles, "TILED_FROM", 100)
    other = table.assign(a=1e6 * table["a"] + 1e8, people=1e5 * table["people"])[::-1]
    again = fit_points(other.reset_index(drop=True), **model)
    assert again.summary["bandwidth"] == fit.summary["bandwidth"]
    assert_close(1e6 * again.local["coef_a"][::-1], fit.local["coef_a"], 1e-6)
    for column in ("fitted", "t_b", "local_r2"):
        assert_close(again.local[column][::-1], fit.local[column], 1e-6)


@EACH
def test_predictions_and_totals_come_from_a_fit_at_each_new_place(name):
    table, response = outcomes(), MODELS[name]["response"]
    known, new = table[8:], table[:8]
    fit = fit_points(table.assign(**{response: known[response]}), **MODELS[name], bandwidth=45)
    predicted, x = fit.predict(), sm.add_constant(new[["a", "b"]].to_numpy())
    sizes = new[MODELS[name].get("exposure") or "asked"] if name != "logistic" else 1
    dispersion = fit.summary.get("dispersion")
    fits = [glm(known[w > 0], name, w[w > 0], dispersion) for w in weights_of(known, fit, new)]
    eta = np.vecdot(x, [one.params for one in fits])
    assert_close(predicted["prediction"], sizes * fits[0].family.link.inverse(eta))
    assert (predicted["lower"] <= predicted["prediction"].round(3) + 0.5).all()
    assert (predicted["upper"] >= predicted["prediction"] - 0.5).all()
    total = fit.total().loc["model"]
    assert_close(total["total"], known[response].sum() + predicted["prediction"].sum())


def test_the_error_of_a_global_total_is_the_delta_method_plus_the_scatter():
    table = outcomes()
    fit = fit_points(table.assign(cases=table["cases"][8:]), **MODELS["poisson"], variant="global")
    theirs, means = glm(table[8:], "poisson"), fit.predict()["prediction"].to_numpy()
    slope = means @ sm.add_constant(table[["a", "b"]][:8].to_numpy())
    variance = slope @ theirs.cov_params() @ slope + means.sum()
    assert_close(fit.total().loc["model", "total_se"] ** 2, variance)


@pytest.mark.parametrize("name", ["poisson", "negative_binomial", "trials"])
def test_intervals_hold_new_counts(name):
    table, response = outcomes(900, slope=0), MODELS[name]["response"]
    blanked = table.assign(**{response: table[response][:300]})
    new = fit_points(blanked, **MODELS[name], variant="global").predict()
    assert (
        0.94 < table[response][300:].between(*new[["lower", "upper"]].to_numpy().T).mean() < 0.995
    )


def test_a_row_with_no_exposure_is_left_out_and_not_predicted():
    table = outcomes()
    table.loc[[0, 1], "people"], table.loc[[1, 2], "cases"] = np.nan, np.nan
    fit = fit_points(table, **MODELS["poisson"])
    assert fit.summary["n"] == 57
    assert any("1 row with no value in `people` left out" in notice for notice in fit.notices)
    assert fit.predict()["prediction"].isna().tolist() == [True, False]
    assert np.isnan(fit.total().loc["model", "total"])


@pytest.mark.parametrize("variant", ["global", "spatial"])
def test_stepwise_selection_goes_by_the_likelihood_with_its_exposure(variant):
    table = outcomes(80)
    # It would explain the counts well if the exposure were ignored.
    table["size"] = np.log(table["people"])
    model = MODELS["poisson"] | {"predictors": ["size", "a", "b"], "variant": variant}
    fit = fit_points(table, **model, selection="stepwise")
    assert set(fit.summary["predictors"]) == {"a", "b"}
    steps = fit.tables["steps"]
    assert ("Bandwidth" in steps, "Deviance" in steps) == (variant == "spatial", True)
    if variant == "global":
        assert_close(steps["AICc"].min(), fit.summary["aicc"])
    assert {"a", "b"} <= set(fit_points(table, **model, selection="lasso").summary["predictors"])


def test_auc_and_classification_agree_with_scikit_learn():
    from sklearn.metrics import confusion_matrix, roc_auc_score

    table = outcomes(80)
    fit = fit_points(table, **MODELS["logistic"], variant="global")
    held = fit.diagnostics.held_out.predicted
    assert_close(fit.summary["held_out_auc"], roc_auc_score(table["yes"], held))
    shown = fit.tables["classification"][["Predicted no", "Predicted yes"]].to_numpy()
    assert (shown[:2] == confusion_matrix(table["yes"], fit.local["fitted"] >= 0.5)).all()
    assert (shown[3:5] == confusion_matrix(table["yes"], held >= 0.5)).all()


def test_overdispersion_comes_first_and_its_button_fits_the_negative_binomial():
    table = outcomes(80)
    with pytest.warns(gwatlas.Caution, match="overdispersed"):
        fit = fit_points(table, **MODELS["poisson"] | {"response": "spread"})
    assert "overdispersed" in fit.diagnostics.verdict.headline
    [rival] = fit.rivals
    assert rival.label == "Fit the negative binomial"
    better = gwatlas.fit(fit.data, **rival.spec.keywords())
    assert (better.summary["family"], better.design.size_column) == ("negative_binomial", "people")
    assert better.summary["aicc"] < fit.summary["aicc"]
    assert 0.2 < better.summary["dispersion"] < 0.5
    assert not any("overdispersed" in n for n in fit_points(table, **MODELS["poisson"]).notices)


def test_cases_out_of_trials_are_tested_for_overdispersion_too():
    table, random = outcomes(80), np.random.default_rng(0)
    assert not fit_points(table, **MODELS["trials"]).estimate.overdispersion.is_found
    table["votes"] = random.binomial(table["asked"], random.beta(1, 4, 80))
    [rival] = fit_points(table, **MODELS["trials"]).rivals
    assert rival.spec.keywords()["exposure"] == "asked"


def test_the_error_rates_hold_on_a_few_data_sets():
    from simulations import counts

    def rates(family, case, sets):
        return pd.DataFrame(counts.trial(family, "gamma", case, n) for n in range(sets)).sum()

    assert rates("poisson", ("gamma", 0), 10)["warns"] >= 9
    assert rates("poisson", ("poisson", 0), 50)["warns"] <= 5
    found = rates("negative_binomial", ("omitted", 0), 15)
    assert max(found["any varying"], found["idle, spatial bootstrap"]) <= 2


@pytest.mark.parametrize("name", ["poisson", "trials"])
def test_an_effect_that_varies_is_found(name):
    assert fit_points(outcomes(150, slope=1.2), **MODELS[name]).summary["varying"] == ["a"]


@pytest.mark.parametrize(("unit", "rise"), [(1, 1), (1e6, 1e6), (1e-3, 1e-3)])
def test_maps_and_tables_give_the_same_readable_ratios(unit, rise):
    table = outcomes(slope=-0.6)
    fit = fit_points(table.assign(a=unit * table["a"]), **MODELS["poisson"], bandwidth=30)
    ratios, layer = np.exp(rise * fit.local["coef_a"]), named_layer(fit, None, None, Style())
    assert layer.title == "Rate ratio: a"
    assert layer.unit == {1: "", 1e6: "for a rise of 1,000,000", 1e-3: "for a rise of 0.001"}[rise]
    ends = np.array([label.split(" to ") for label, _ in layer.legend[:-1]], float)
    assert 1 in ends
    assert ratios.between(*ends[layer.classes].T).all()
    assert_close(fit.tables["rate_ratios"].loc["a", "Maximum"], ratios.max())
    plain = fit.tables["baseline_coefficients"].loc["a"]
    assert_close(
        np.log(plain["Ratio, upper 95%"]), plain.get("For a rise of", 1) * plain["Upper 95%"]
    )
    assert fit.tables["equations"]["Equation"].iloc[0].startswith("cases = people × exp(")


def test_the_bootstrap_rule_keeps_a_real_effect_and_is_stricter_than_none():
    fit = fit_points(outcomes(40), **MODELS["poisson"], correction="bootstrap")
    assert fit.local["significant_b"].all()
    assert (fit.results.adjusted >= columns(fit, "p") - 0.03).all()
