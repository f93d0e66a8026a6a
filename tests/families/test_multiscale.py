from dataclasses import replace

import numpy as np
import pytest

import gwatlas
from benchmarks.common import MODEL as SURFACES
from benchmarks.common import surfaces
from engine.families.multiscale import backfit
from engine.families.multiscale.estimate import estimate_multiscale
from engine.families.multiscale.scanner import TermScanner
from engine.spatial.compiled.solver import Solver
from engine.spatial.smoother import stacked
from tests.support import (
    KERNELS,
    MODEL,
    PREDICTORS,
    TERMS,
    assert_close,
    dense_weights,
    fit_points,
    load_points,
    reference,
    synthetic,
)

BANDWIDTHS = dict(zip(TERMS, [90, 30, 157, 120, 140], strict=True))


def test_reference_in_original_units(georgia):
    fit = gwatlas.fit(georgia, **MODEL, family="multiscale", bandwidth=BANDWIDTHS)
    expected = reference("multiscale_raw.csv").loc[fit.design.index]
    assert_close(fit.local.filter(like="coef_"), expected.filter(like="coef_"), 1e-5)
    assert_close(fit.local.filter(like="se_"), expected.filter(like="_correct"), 1e-5)
    scalars = reference("variants.json")["multiscale_raw"]
    assert_close(
        list(fit.summary["term_parameters"].values()), list(scalars["enp_per_term"].values()), 1e-5
    )
    assert_close(fit.summary["aicc"], scalars["diagnostics"]["aicc"])
    assert fit.summary["bandwidth"] == BANDWIDTHS


def test_reference_and_mgwr_on_z_scores(georgia):
    from mgwr.gwr import MGWR
    from mgwr.sel_bw import Sel_BW

    columns = georgia.frame[["PctBach", *PREDICTORS]]
    table = ((columns - columns.mean()) / columns.std(ddof=0)).reset_index(drop=True)
    table[["east", "north"]] = georgia.places.xy
    fit = gwatlas.fit(load_points(table), **MODEL, family="multiscale", bandwidth=BANDWIDTHS)
    expected = reference("multiscale_standardised.csv").loc[georgia.frame.index]
    assert_close(fit.local[expected.columns], expected, 1e-5)

    arrays = georgia.places.xy, table[["PctBach"]].to_numpy(), table[PREDICTORS].to_numpy()
    selector, held = Sel_BW(*arrays, multi=True, n_jobs=1), list(BANDWIDTHS.values())
    selector.search(multi_bw_min=held, multi_bw_max=held, tol_multi=1e-8, init_multi=100)
    peer = MGWR(*arrays, selector, n_jobs=1).fit()
    np.testing.assert_allclose(fit.local.filter(like="coef_"), peer.params, atol=1e-5)
    np.testing.assert_allclose(fit.local.filter(like="se_"), peer.bse, atol=1e-5)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("adaptive", [True, False])
def test_the_fit_is_a_fixed_point_of_backfitting(kernel, adaptive):
    table = synthetic(40, seed=1, slope=3)
    table["b"] = np.resize([-1.0, 0.0, 1.0, 0.0], 40)  # z-scores of exactly zero
    fit = fit_points(table, family="multiscale", kernel=kernel, adaptive=adaptive)
    scaling, xy = Solver(fit.design.x), fit.design.places.xy
    standard = np.linalg.solve(scaling.basis, fit.estimate.coefficients.T)
    for x, own, bandwidth in zip(
        scaling.z.T, standard, fit.summary["bandwidth"].values(), strict=True
    ):
        weights = dense_weights(xy, xy, kernel, adaptive, bandwidth)
        assert_close(
            weights @ (x * (fit.estimate.residuals + x * own)) / (weights @ x**2), own, 1e-6
        )
    assert_close(fit.predict(load_points(table))["prediction"], fit.local["fitted"], 1e-6)
    assert_close(fit.estimate.coefficients_at(fit.design.places), fit.estimate.coefficients, 1e-6)


@pytest.mark.parametrize("kernel", ["bisquare", "tricube", "boxcar", "gaussian"])
def test_the_scan_of_one_term_equals_dense_smoothing(kernel):
    design = fit_points(synthetic(60, seed=2), family="ols").design
    xy, x, y, bandwidths = design.places.xy, design.x[:, 1], design.y, np.arange(6.0, 61)
    scanner = TermScanner(design, kernel, True)
    weights = np.array([dense_weights(xy, xy, kernel, True, int(own)) for own in bandwidths])
    hats = weights * np.outer(x, x) / (weights @ x**2)[..., None]
    responses = np.random.default_rng(0).normal(size=(15, 60)) + y
    residuals, left = responses.T - hats @ responses.T, 1 - hats.diagonal(0, 1, 2)[..., None]
    for by_cv, expected in ((False, residuals), (True, residuals / left)):
        errors, trace = scanner.errors(x, responses, by_cv)
        assert_close(errors[:, 4:], np.sum(expected**2, axis=1).T)
        assert_close(trace[4:], np.trace(hats, axis1=1, axis2=2))


@pytest.mark.parametrize(
    "settings",
    [{}, {"kernel": "gaussian", "bandwidth": "cv"}, {"adaptive": False, "bandwidth": {"a": 0.6}}],
)
def test_searching_many_responses_at_once_equals_fitting_each(settings):
    fit = fit_points(synthetic(45, seed=1, slope=2), family="multiscale", **settings)
    responses = fit.design.y[:, None] + np.random.default_rng(0).normal(size=(45, 12))
    found = fit.estimate.searches(fit.spec, responses)
    alone = [estimate_multiscale(replace(fit.design, y=y), fit.spec) for y in responses.T]
    assert list(found.choices) == [one.kernels for one in alone]
    assert_close(found.scores, [one.aicc for one in alone])


def test_surfaces_of_different_scales_are_recovered_better_than_by_gwr():
    table = surfaces(400)
    truth = table.filter(like="effect_").to_numpy()
    fits = [
        gwatlas.fit(load_points(table), **SURFACES, family=name) for name in ("multiscale", "gwr")
    ]
    multiscale, plain = (np.mean((fit.estimate.coefficients[:, 1:] - truth) ** 2) for fit in fits)
    assert multiscale < 0.8 * plain
    assert fits[0].summary["bandwidth"]["x4"] < fits[0].summary["bandwidth"]["x1"] / 3


def test_the_order_of_the_rows_changes_nothing():
    table = synthetic(300, seed=6, slope=4)
    fits = [
        fit_points(own.reset_index(drop=True), family="multiscale") for own in (table, table[::-1])
    ]
    assert_close(fits[0].local, fits[1].local[::-1], 1e-8)
    estimate = fits[0].estimate
    hat = stacked(estimate.smoother(), estimate.design.places, estimate.design.x)
    assert_close(hat @ table["outcome"], fits[0].local["fitted"], 1e-8)
    assert_close(hat.diagonal(), estimate.local.hat, 1e-8)
    assert_close(fits[0].predict(load_points(table))["prediction"], fits[0].local["fitted"], 1e-8)


def test_islands_are_fitted_by_iteration():
    table = synthetic(40, seed=3)
    table.loc[20:, "east"] += 100
    bandwidths = {"Intercept": 15, "a": 40, "b": 40}
    fit = fit_points(table, family="multiscale", bandwidth=bandwidths)
    assert fit.notices == []
    assert_close(fit.estimate.coefficients_at(fit.design.places), fit.estimate.coefficients, 1e-6)


def test_an_unfinished_search_is_reported(monkeypatch):
    monkeypatch.setattr(backfit, "MOST_ROUNDS", 1)
    assert "had not settled" in fit_points(synthetic(40, seed=4), family="multiscale").notices[0]


def test_only_the_bandwidths_left_out_are_searched():
    fit = fit_points(synthetic(60, seed=5, slope=4), family="multiscale", bandwidth={"b": 20})
    assert fit.summary["bandwidth"]["b"] == 20
    assert list(fit.estimate.bandwidth_curves) == ["Intercept", "a"]
    with pytest.raises(gwatlas.InputError, match="names `c`"):
        fit_points(synthetic(60, seed=5), family="multiscale", bandwidth={"c": 20})


def test_work_beyond_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr("engine.base.memory.available_bytes", lambda: 1e8)
    with pytest.raises(gwatlas.InputError, match=r"needs about 0\.4 GB .* plain GWR"):
        fit_points(synthetic(3000, seed=0), family="multiscale")
