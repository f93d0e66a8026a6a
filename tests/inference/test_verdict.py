from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gwatlas
from engine.examples import HARVEST
from engine.fitting.pipeline import estimate_as_given
from engine.inference.diagnostics import validation
from engine.inference.testing import bootstrap
from engine.inference.testing.moran import QUADRANTS, local_clusters
from engine.synthetic import survey, wide_table
from tests.support import (
    TERMS,
    assert_close,
    dense_operators,
    dense_weights,
    fit_points,
    load_points,
    reference,
    synthetic,
)


@pytest.mark.parametrize("family", ["gwr", "mixed", "multiscale"])
def test_a_varying_slope_is_found_and_a_steady_one_is_not(family):
    varying = fit_points(synthetic(80, seed=0, slope=3), family=family)
    assert varying.summary["favours"] == "local"
    assert varying.summary["varying"] == ["a"]
    assert varying.summary["verdict"].startswith("The effect of `a` varies.")
    steady = fit_points(synthetic(80, seed=0, slope=0), family=family)
    assert steady.summary["verdict"].startswith("A global model is enough")
    assert "80 districts are too few to tell" in steady.summary["verdict"]
    assert steady.summary["varying"] == []


def test_noise_is_not_endorsed():
    table = synthetic(35, seed=2).assign(outcome=np.random.default_rng(0).normal(size=35))
    assert fit_points(table).summary["favours"] == "neither"


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"bandwidth": "cv", "kernel": "gaussian"},
        {"family": "mixed", "global_predictors": ["b"]},
    ],
)
def test_the_shared_search_equals_a_refit_of_each_draw(settings):
    fit = fit_points(synthetic(40, seed=3), **settings)
    mean = fit.diagnostics.ols.fitted
    responses = mean[:, None] + np.random.default_rng(0).normal(size=(40, 6))
    shared = bootstrap._search_kernels(fit.estimate, fit.spec, responses)
    for y, score, choice in zip(responses.T, shared.scores, shared.choices, strict=True):
        again = estimate_as_given(replace(fit.design, y=y), fit.spec)
        t = (again.coefficients - fit.diagnostics.ols.coefficients) / again.standard_errors
        [found] = bootstrap._statistics(shared.smoother(choice), fit.estimate, y[:, None], mean)
        assert_close(score, again.measures()[fit.spec.criterion])
        assert_close(found[3:], np.abs(t).max(axis=0))


def test_a_fit_no_better_than_the_global_one_is_not_ranked_by_rounding():
    assert bootstrap.exceedance(np.array(1e-14), np.array([-1e-14, 0.0, 3.0])) == 1


def test_the_bootstrap_statistic_is_f3(b100):
    table = b100.diagnostics.bootstrap.table
    assert b100.diagnostics.bootstrap.draws == 999
    expected = pd.DataFrame(reference("f_tests.json")["correct"]["F3"])[TERMS].T
    assert_close(table["statistic"].iloc[1:], expected["statistic"])
    # At a held bandwidth the F distribution is nearly exact, so the two p-values agree.
    assert np.abs(table["p"].iloc[1:].to_numpy() - expected["p"]).max() < 0.05


def test_the_bootstrap_rule_is_stricter_than_none_and_ignores_row_order():
    table = synthetic(50, seed=4, slope=3, noise=2).assign(code=lambda t: "c" + t.index.astype(str))
    flags = [
        gwatlas.fit(
            load_points(rows, table_key="code"),
            response="outcome",
            predictors=["a", "b"],
            correction=rule,
        )
        .local.filter(like="significant_")
        .sort_index()
        for rows, rule in [(table, "bootstrap"), (table[::-1], "bootstrap"), (table, "none")]
    ]
    assert flags[0].equals(flags[1])
    assert flags[0].any(axis=None)
    assert (flags[0] <= flags[2]).all(axis=None)


def test_held_out_predictions_equal_a_dense_calculation():
    table = synthetic(40, seed=5)
    fit = fit_points(table, kernel="gaussian", adaptive=False, bandwidth=0.4)
    fold, xy, x = validation.assign_folds(fit.design, 10, 0), fit.design.places.xy, fit.design.x
    for row in range(40):
        others = fold != fold[row]
        weights = dense_weights(xy[[row]], xy[others], "gaussian", False, 0.4)
        expected = x[row] @ dense_operators(x[others], weights)[0] @ fit.design.y[others]
        assert_close(fit.diagnostics.held_out.predicted[row], expected)


def test_studentised_residuals_use_the_rows_of_the_residual_maker():
    fit = fit_points(synthetic(30, seed=6), bandwidth=20)
    xy, x = fit.design.places.xy, fit.design.x
    operators = dense_operators(x, dense_weights(xy, xy, "bisquare", True, 20))
    maker = np.eye(30) - np.einsum("ij,ijk->ik", x, operators)
    spread = np.sqrt(fit.summary["sigma2"] * np.diag(maker @ maker.T))
    assert_close(fit.estimate.studentised, maker @ fit.design.y / spread)


def test_selection_from_noise_predicts_nothing():
    table, scores = wide_table(), []
    predictors = list(table.columns[4:])
    for seed in range(3):
        data = load_points(table.assign(income=np.random.default_rng(seed).normal(size=27)))
        fit = gwatlas.fit(data, response="income", predictors=predictors, selection="lasso")
        assert fit.summary["favours"] == "neither"
        scores.append(fit.summary["held_out_r2"])
    assert np.mean(scores) < 0


def test_local_clusters_find_a_planted_patch():
    fit = fit_points(synthetic(150, seed=7), family="ols")
    east = fit.design.places.xy[:, 0]
    kinds = local_clusters(5.0 * (east > 0.7) + fit.design.x[:, 1], fit.diagnostics.neighbours)
    assert (kinds[east > 0.85] == QUADRANTS[0]).all()
    assert not (kinds[east < 0.5] == QUADRANTS[0]).any()


def test_a_bandwidth_chosen_by_cross_validation_is_judged_by_it():
    """On this survey, cross-validation picks a bandwidth whose AICc barely beats the global one."""
    fit = gwatlas.fit(load_points(survey()), **HARVEST)
    assert fit.diagnostics.bootstrap.table["p"].iloc[0] < 0.01
    assert fit.summary["favours"] == "local"
    assert fit.summary["held_out_r2"] > fit.diagnostics.global_held_out.r2 + 0.05
