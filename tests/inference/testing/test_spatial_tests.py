from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

import gwatlas
from engine.base.messages import Caution
from engine.core.derived import KNOTS, spline_basis
from engine.examples import EXAMPLES
from engine.inference import findings
from engine.inference.testing import error_models, sign_flips, spatial_tests
from engine.inference.testing.random_effects import SIGNAL_RATIOS, RandomSlopes
from engine.inference.testing.variation import DENSE_KNOTS, PENALTY
from simulations.dense_maps import points
from simulations.districts import PREDICTORS, cross_section, panel, region
from tests.support import MODEL, assert_close, dense_weights, fit_points, load_points, synthetic

NUMBERS = ["statistic", "p", "adjusted"]


def fit_on(name, table, **settings):
    return gwatlas.fit(region(name).load(table), response="y", predictors=PREDICTORS, **settings)


def fit_on_points(scenario, rows, seed, rise=0.0):
    table = points(scenario, rows, seed, rise).rename(columns={"y": "outcome"})
    return fit_points(table, predictors=PREDICTORS, family="ols")


@pytest.mark.parametrize(
    "make",
    [
        lambda: fit_on("gamma", cross_section(region("gamma"), "sar_0.8", 1)),
        lambda: fit_on("gamma", panel(region("gamma"), "trends", 1), family="gtwr"),
        lambda: fit_on_points("provinces", 300, 1),
    ],
)
def test_the_error_model_has_the_best_dense_restricted_likelihood(make):
    fit = make()
    design = fit.design
    models = fit.diagnostics.spatial_tests.flips(design).error_models
    chosen, identity = models.choose(design.x, design.y), np.eye(len(design))

    def likelihood(model):
        whitener = model.whiten(identity)
        gls = sm.OLS(whitener @ design.y, whitener @ design.x).fit()
        information = np.linalg.slogdet(np.linalg.inv(gls.normalized_cov_params))[1]
        return np.linalg.slogdet(whitener)[1] - (information + gls.df_resid * np.log(gls.ssr)) / 2

    rivals = [
        replace(chosen, autoregression=step, patterns=p, pattern_scales=(1 + ratio * v) ** -0.5)
        for step in models.autoregressions
        for p, v in zip(models.patterns, models.variances, strict=True)
        for ratio in (0, 1, 10)
    ]
    rivals += [
        replace(chosen, province_scales=(1 + ratio * models.province_sizes) ** -0.5)
        for ratio in models.province_ratios
    ]
    assert likelihood(chosen) >= max(map(likelihood, rivals)) - 1e-8
    assert likelihood(chosen) > likelihood(rivals[0])


@pytest.mark.parametrize("scenario", ["independent", "sar_0.8"])
def test_the_variation_statistic_is_a_dense_restricted_likelihood_ratio(scenario):
    fit = fit_on("georgia", cross_section(region("georgia"), scenario, 3, rise=3), family="ols")
    tests, y = fit.diagnostics.spatial_tests, fit.design.y
    slopes = RandomSlopes(tests.flips(fit.design))
    x = slopes.flips.x
    null = np.column_stack([x, spline_basis(x[:, 0]), x[:, [0]] * x[:, 1:]])
    whitener = slopes.covariance(null, without=0).whiten(np.eye(len(y)))
    errors, fixed = np.linalg.inv(whitener.T @ whitener), sm.add_constant(null)

    def deviance(covariance):
        gls = sm.GLS(y, fixed, covariance).fit()
        information = fixed.T @ np.linalg.solve(covariance, fixed)
        determinants = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]
        return determinants + gls.df_resid * np.log(gls.ssr)

    ratios = []
    for number, field in enumerate(slopes.fields):
        varying = x[:, [0]] * field
        beyond = sm.OLS(whitener @ varying, whitener @ fixed).fit().resid
        shared = varying @ varying.T / np.linalg.norm(beyond, 2) ** 2
        best = min(deviance(errors + ratio * shared) for ratio in SIGNAL_RATIOS)
        ratios.append(deviance(errors) - best - (PENALTY if number else 0))
    assert max(ratios) > 5
    assert_close(tests.variation["statistic"]["y", "a"], max(ratios), 1e-6)


def test_the_overall_slopes_are_those_of_dense_generalised_least_squares():
    table = cross_section(region("georgia"), "sar_0.8", 3, rise=3)
    fit = fit_on("georgia", table, family="ols")
    slopes = RandomSlopes(fit.diagnostics.spatial_tests.flips(fit.design))
    whitener = slopes.covariance(slopes.flips.x).whiten(np.eye(len(table)))
    gls = sm.OLS(whitener @ fit.design.y, whitener @ fit.design.x)
    overall = fit.diagnostics.spatial_tests.overall
    assert_close(overall["effect"], gls.fit().params[1:])
    assert_close(overall["error"], np.maximum(gls.fit().bse, gls.fit(cov_type="HC2").bse)[1:])


def test_the_patterns_give_the_centred_matern_covariance():
    points = np.random.default_rng(0).uniform(size=(40, 2))
    scaled = np.sqrt(3) * np.linalg.norm(points[:, None] - points, axis=2) / 0.3
    centre = np.eye(40) - 1 / 40
    [field] = error_models.smooth_fields(points, [0.3])
    assert_close(field @ field.T, centre @ ((1 + scaled) * np.exp(-scaled)) @ centre, 1e-5)


@pytest.mark.parametrize("quantiles", [KNOTS, DENSE_KNOTS])
def test_the_curve_spans_scipys_natural_spline(quantiles):
    from scipy.interpolate import CubicSpline

    x = np.random.default_rng(0).normal(size=200)
    knots = np.quantile(x, quantiles)
    inside = (x >= knots[0]) & (x <= knots[-1])
    spline = CubicSpline(knots, np.cos(5 * knots), bc_type="natural")(x[inside])
    columns = sm.add_constant(np.column_stack([x, spline_basis(x, knots)]))
    assert sm.OLS(spline, columns[inside]).fit().ssr < 1e-18


def test_realistic_scenarios_are_seldom_taken_for_variation_or_an_effect():
    scenarios = ["sar_0.8", "omitted", "heteroscedastic", "curved", "interaction"]
    fits = [
        fit_on("georgia", cross_section(region("georgia"), scenario, seed))
        for scenario in scenarios
        for seed in range(500, 504)
    ]
    sound = [fit.with_rule(0.05, "spatial_bootstrap").local for fit in fits]
    assert sum(bool(fit.summary["varying"]) for fit in fits) <= 3
    assert sum(local["significant_idle"].any() for local in sound) <= 2
    assert sum(fit.local["significant_idle"].any() for fit in fits) >= 6
    assert np.mean([local["significant_b"].mean() for local in sound]) > 0.9


@pytest.mark.parametrize("family", ["ols", "gwr", "mixed", "multiscale"])
def test_every_family_finds_the_same_varying_effect(family):
    table = cross_section(region("georgia"), "sar_0.5", 500, rise=4)
    assert fit_on("georgia", table, family=family).summary["varying"] == ["a"]


def test_a_varying_intercept_is_not_a_varying_effect():
    table = synthetic(150, seed=1, slope=0)
    fit = fit_points(table.assign(outcome=table["outcome"] + 4 * table["north"]))
    assert (fit.summary["favours"], fit.summary["varying"]) == ("local", [])
    assert "(spatial autocorrelation), as from" in fit.diagnostics.verdict.headline


def test_a_model_of_the_intercept_alone_has_no_effect_to_vary():
    table = synthetic(40, seed=1)
    table["outcome"] = 9 * table["east"] ** 2 + np.random.default_rng(3).normal(size=40)
    summary = fit_points(table, selection="stepwise").summary
    assert (summary["predictors"], summary["varying"]) == ([], [])
    assert "no effect that could vary" in summary["verdict"]


def test_a_curve_is_named_as_the_rival():
    table = synthetic(150, seed=1, slope=0)
    table["a"] = 0.3 * table["a"] + 3 * table["east"]
    fit = fit_points(table.assign(outcome=table["outcome"] + 2 * table["a"] ** 2))
    assert "a curve in `a` would look the same" in fit.diagnostics.verdict.headline


def test_georgia_fits_better_and_only_the_synthetic_example_varies(georgia):
    fit = gwatlas.fit(georgia, **MODEL)
    assert (fit.diagnostics.verdict.grade, fit.summary["varying"]) == ("fits_better", [])
    example = EXAMPLES["varying"]
    fit = gwatlas.fit(example.sources().read().data, **example.model)
    assert (fit.diagnostics.verdict.grade, fit.summary["varying"]) == ("varies", ["schooling"])


def test_a_split_that_holds_a_varying_effect_constant_is_told_so():
    fit = fit_points(synthetic(120, seed=0, slope=3), family="mixed", global_predictors=["a"])
    assert "holds `a` constant" in fit.summary["verdict"]


def test_neither_units_nor_row_order_nor_a_dummy_upset_the_tests():
    table = synthetic(60, seed=4, slope=3).assign(code=lambda t: "c" + t.index.astype(str))
    table["coast"] = (table.index % 3 == 0) * 1.0
    other = table[::-1].assign(a=1e6 * table["a"] + 5e8, outcome=1e-6 * table["outcome"] - 3)
    settings = {"response": "outcome", "predictors": ["a", "b", "coast"]}
    one, two = (
        gwatlas.fit(load_points(t, table_key="code"), correction="spatial_bootstrap", **settings)
        for t in (table, other)
    )
    assert_close(
        one.diagnostics.spatial_tests.variation[NUMBERS],
        two.diagnostics.spatial_tests.variation[NUMBERS],
        1e-5,
    )
    assert_close(one.results.adjusted[:, 1:], two.results.adjusted[::-1, 1:], 1e-4)


def test_with_independent_errors_the_rule_is_close_to_a_robust_t_test():
    table = synthetic(400, seed=2, slope=0, noise=8)
    fit = fit_points(table, family="ols", correction="spatial_bootstrap")
    expected = sm.OLS(fit.design.y, fit.design.x).fit(cov_type="HC2").pvalues
    np.testing.assert_allclose(fit.results.adjusted[0], expected, atol=0.02)


def test_the_default_rule_stays_and_warns_of_autocorrelated_residuals():
    fit = fit_on("georgia", cross_section(region("georgia"), "sar_0.8", 500))
    assert fit.spec.correction == "da_silva_fotheringham"
    [caution] = [notice for notice in fit.notices if "`spatial_bootstrap`" in notice]
    assert isinstance(caution, Caution)
    assert caution not in fit.with_rule(0.05, "spatial_bootstrap").notices
    assert not any("spatial_bootstrap" in n for n in fit_points(synthetic(80, 0, 0)).notices)


def test_what_is_too_large_or_too_small_is_not_tested_and_not_claimed(monkeypatch):
    table = synthetic(120, seed=0, slope=3)
    crowded = table.head(16).assign(**{f"x{i}": table["a"].shift(-i) for i in range(1, 4)})
    fit = fit_points(crowded, predictors=["a", "b", "x1", "x2", "x3"], family="ols")
    assert "too few rows remain" in fit.summary["verdict"]
    monkeypatch.setattr(spatial_tests, "MOST_ROWS", 100)
    monkeypatch.setattr(findings, "MOST_ROWS", 100)
    fit = fit_points(table)
    assert fit.summary["varying"] == []
    assert "variation was not tested" in fit.diagnostics.verdict.headline
    with pytest.raises(gwatlas.InputError, match="stops at 100 rows"):
        _ = fit.with_rule(0.05, "spatial_bootstrap").local


def test_jumps_at_provinces_borders_are_not_variation_once_the_codes_tell_them():
    known = [fit_on_points("provinces", 500, seed) for seed in range(8)]
    hidden = [fit_on_points("hidden_provinces", 500, seed) for seed in range(8)]
    assert sum(bool(fit.summary["varying"]) for fit in known) <= 1
    assert "areas, read from `code`" in known[0].summary["verdict"]
    misled = [fit for fit in hidden if fit.summary["varying"]]
    assert len(misled) >= 3
    assert "add a column that names them" in misled[0].summary["verdict"]
    assert "a" in fit_on_points("provinces", 500, 0, rise=1.5).summary["varying"]


def test_on_a_dense_map_towns_are_not_variation_but_a_rising_slope_is():
    claims = [fit_on_points("towns", 2000, seed).summary["varying"] for seed in range(8)]
    assert sum(map(bool, claims)) <= 1
    assert fit_on_points("towns", 2000, 0, rise=1.5).summary["varying"] == ["a"]


def test_on_a_dense_map_one_predictors_curve_is_not_anothers_variation():
    table = synthetic(2000, seed=0, slope=0, noise=0.2)
    table["a"] += 3 * table["east"]
    table["b"] += 3 * table["east"]
    table["outcome"] += table["a"] ** 2 + table["a"] * np.roll(table["b"], 1)
    fit = fit_points(
        table.assign(c=np.roll(table["b"], 1)), predictors=["a", "b", "c"], family="ols"
    )
    assert fit.summary["varying"] == []


def test_on_a_very_dense_map_patches_of_neighbours_share_their_signs(monkeypatch):
    monkeypatch.setattr(sign_flips, "PATCHES_FROM", 1000)
    table = synthetic(2048, seed=0, slope=1)
    fit, shuffled = (
        fit_points(t, family="ols") for t in (table, table.sample(frac=1, random_state=0))
    )
    tests = fit.diagnostics.spatial_tests
    patch = np.unique(tests.flips(fit.design).signs, axis=0, return_inverse=True)[1]
    extents = table.groupby(patch)[["east", "north"]].agg(np.ptp)
    assert len(extents) == sign_flips.PATCHES
    assert extents.median().max() < 0.1
    assert tests.varying == ["a"]
    assert_close(
        shuffled.diagnostics.spatial_tests.variation[NUMBERS], tests.variation[NUMBERS], 1e-6
    )


def test_variation_found_on_very_many_rows_comes_with_a_caveat(monkeypatch):
    table = synthetic(120, seed=0, slope=3)
    assert "too often" not in fit_points(table, family="ols").summary["verdict"]
    monkeypatch.setattr("engine.inference.verdict.MANY_ROWS", 100)
    assert "claims variation too often" in fit_points(table, family="ols").summary["verdict"]


def test_district_effects_are_not_variation_but_a_rising_slope_is():
    place = region("gamma")
    fits = [
        fit_on("gamma", panel(place, "district_effects_0.9", s), family="gtwr")
        for s in range(500, 506)
    ]
    assert sum(bool(fit.summary["varying"]) for fit in fits) <= 1
    assert all(any("keep their level" in notice for notice in fit.notices) for fit in fits)
    assert fits[0].summary["held_out_r2"] < fits[0].summary["held_out_rows_r2"] - 0.15
    rising = fit_on("gamma", panel(place, "district_effects_0.9", 500, rise=3), family="gtwr")
    assert "a" in rising.summary["varying"]


def test_a_panel_holds_out_whole_districts():
    """With ten districts each fold is one of them, so a dense calculation can follow."""
    table = synthetic(10, seed=0).assign(code=list("abcdefghij"))
    table = table.merge(synthetic(4, seed=1)[["a"]].reset_index(names="year"), "cross")
    table = table.assign(a=table["a_x"] * table["a_y"], outcome=table["outcome"] + table["year"])
    settings = {"kernel": "gaussian", "adaptive": False, "bandwidth": 0.5, "time_bandwidth": 2}
    data = load_points(table, time="year", table_key="code")
    fit = gwatlas.fit(data, response="outcome", predictors=["a"], family="gtwr", **settings)
    x, y, places = fit.design.x, fit.design.y, fit.design.places
    weights = dense_weights(places.xy, places.xy, "gaussian", False, 0.5)
    weights *= np.exp(-((np.subtract.outer(places.times, places.times) / 2) ** 2) / 2)
    weights *= ~np.equal.outer(*[fit.design.names] * 2)
    expected = [row @ sm.WLS(y, x, w).fit().params for row, w in zip(x, weights, strict=True)]
    assert_close(fit.diagnostics.held_out.predicted, expected)


def test_the_gamma_verdict_heeds_districts_that_keep_their_level():
    table = panel(region("gamma"), "district_effects_0.9", 500)
    table["y"] = np.exp(0.2 * table["y"])
    settings = {"variant": "spatial", "shape": "global", "bandwidth": 20}
    fit = fit_on("gamma", table, family="gamma", correction="spatial_bootstrap", **settings)
    assert fit.summary["varying"] == []
    assert fit.summary["favours"] == "global"
    assert any("keep their level" in notice for notice in fit.with_rule(0.05, "none").notices)
    assert fit.local["significant_b"].any()
    assert not fit.local["significant_idle"].any()
