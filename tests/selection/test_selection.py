import numpy as np
import pandas as pd
import pytest

import gwatlas
from engine.fitting.pipeline import selection_frequency
from engine.selection import penalised, stepwise
from engine.synthetic import GROUP_SIZES, wide_table
from tests.support import (
    MODEL,
    PREDICTORS,
    assert_close,
    fit_points,
    load_points,
    reference,
    synthetic,
)

WIDE = wide_table()
GROUPS = {group: list(WIDE.filter(regex=f"^{group}_")) for group in GROUP_SIZES}


def problem(name, georgia):
    expected = reference(f"penalised_{name}.csv")
    table = (
        georgia.frame.loc[reference("ols.csv").index]
        if name == "georgia"
        else reference("wide_data.csv")
    )
    y = table["PctBach" if name == "georgia" else "y"].to_numpy()
    return table[expected["term"][1:]].to_numpy(dtype=float), y, expected


@pytest.mark.parametrize("name", ["georgia", "wide"])
@pytest.mark.parametrize("method", ["lasso", "gglasso"])
def test_coefficients_match_glmnet_and_gglasso(georgia, name, method):
    x, y, expected = problem(name, georgia)
    labels = expected["group"][1:].to_numpy()
    groups = (
        tuple(tuple(np.flatnonzero(labels == g)) for g in np.unique(labels))
        if method != "lasso"
        else None
    )
    columns = expected.filter(regex=f"^{method}_")
    penalties = np.array([float(column.split("_")[1]) for column in columns])
    assert_close(penalised.solve_path(x, y, penalties, groups, 1e-12), columns.T, 1e-5)
    assert_close(
        penalised.largest_penalty(x, y, groups),
        reference("penalised.json")[name]["lambda_max"][method],
    )


@pytest.mark.parametrize("name", ["georgia", "wide"])
def test_cross_validation_matches_glmnet(georgia, name):
    x, y, _ = problem(name, georgia)
    expected = reference("penalised.json")[name]["cv_lasso"]
    penalties, fold = np.array(expected["lambda"]), np.arange(len(y)) % expected["folds"]
    errors, spreads = penalised.cross_validate(x, y, penalties, None, fold, 1e-12)
    assert_close([errors, spreads], [expected["cvm"], expected["cvsd"]], 1e-5)
    for rule in ("min", "1se"):
        assert penalties[penalised.apply_rule(errors, spreads, rule)] == expected[f"lambda_{rule}"]


def test_stepwise_matches_gwmodel(georgia):
    settings = {"response": "PctBach", "predictors": [*PREDICTORS, "PctRural", "TotPop90"]}
    settings |= {
        "kernel": "exponential",
        "adaptive": False,
        "bandwidth": 80,
        "selection": "stepwise",
    }
    expected = reference("model_selection.csv").sort_values(["step", "rss"])
    for criterion, heading, column in [("aicc", "AICc", "aicc"), ("aic", "AIC", "aic_gwmodel")]:
        table = gwatlas.fit(georgia, **settings, stepwise_criterion=criterion).selection.table
        rows = slice(None) if criterion == "aicc" else slice(6)  # the paths part after one step
        ours = table.iloc[1:].sort_values(["Step", "RSS"]).iloc[rows]
        assert_close(ours[[heading, "RSS"]], expected[[column, "rss"]].iloc[rows])


def test_stepwise_under_ols_agrees_with_statsmodels():
    from statsmodels.formula.api import ols

    table = synthetic(60, seed=1).assign(c=np.random.default_rng(9).normal(size=60))
    fit = fit_points(table, predictors=["c", "b", "a"], family="ols", selection="stepwise")
    assert fit.selection.sets == ((), ("a",), ("a", "b"), ("a", "b", "c"))
    expected = [
        ols("outcome ~ " + " + ".join(["1", *names]), table).fit().aic
        + 2
        + 2 * k * (k + 1) / (59 - k)
        for k, names in enumerate(fit.selection.sets, start=2)
    ]
    assert_close(fit.selection.scores, expected)
    assert fit.selection.chosen == np.argmin(expected)


@pytest.mark.parametrize("family", ["ols", "gwr", "multiscale", "mixed"])
@pytest.mark.parametrize("selection", ["stepwise", "lasso", "group_lasso"])
def test_any_selection_feeds_any_family(family, selection):
    fit = gwatlas.fit(
        load_points(WIDE), response="income", groups=GROUPS, selection=selection, family=family
    )
    assert {"work", "trade"} <= {name.split("_")[0] for name in fit.summary["predictors"]}
    assert fit.summary["trace_s"] < 25
    assert any("optimistic" in notice for notice in fit.notices)
    groups = fit.results.clusters["group_cluster"]["predictors"]
    assert set(", ".join(groups).split(", ")) <= {*GROUPS, "No significant predictor"}


def test_too_many_predictors_are_cut_back_with_a_notice():
    fit = gwatlas.fit(
        load_points(WIDE), response="income", groups=GROUPS, selection="lasso", most_predictors=3
    )
    assert 0 < len(fit.summary["predictors"]) <= 3
    assert "within the limit of 3" in fit.notices[0]


@pytest.mark.parametrize("family", ["ols", "gwr", "multiscale", "mixed"])
def test_keeping_nothing_leaves_an_intercept_and_advice(family):
    table = synthetic(30, seed=0).assign(outcome=np.random.default_rng(5).normal(size=30), flat=1)
    fit = fit_points(
        table, predictors=["a", "b", "flat"], selection="lasso", penalty_rule="1se", family=family
    )
    assert fit.summary["predictors"] == []
    assert "`flat` never varies" in fit.notices[0]
    assert "kept no predictor" in fit.notices[1]
    assert fit.summary["favours"] == "neither"
    assert set(fit.local["cluster"]) == {1}


def test_frequencies_single_out_the_real_predictors():
    table = synthetic(60, seed=2).assign(c=np.random.default_rng(9).normal(size=60))
    fit = fit_points(table, predictors=["a", "b", "c"], selection="stepwise")
    frequency = selection_frequency(fit.diagnostics.candidates, fit.spec)
    assert list(frequency[["a", "b"]]) == [1, 1]
    assert frequency["c"] < 0.5


@pytest.mark.parametrize("family", ["ols", "gwr"])
def test_sharing_the_sums_between_candidates_changes_no_step(georgia, family, monkeypatch):
    settings = {**MODEL, "family": family, "kernel": "exponential", "selection": "stepwise"}
    shared = gwatlas.fit(georgia, **settings).selection.table
    monkeypatch.setattr(stepwise, "SHARED_UP_TO", 0)
    pd.testing.assert_frame_equal(gwatlas.fit(georgia, **settings).selection.table, shared)
