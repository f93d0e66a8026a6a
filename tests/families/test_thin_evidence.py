"""The families' own tests, where one or two districts or a few events carry a coefficient."""

from functools import partial

import numpy as np
import pytest
import statsmodels.api as sm

from engine.estimation.thin_evidence import floor_covariance, is_thin
from simulations import thin_evidence as thin
from tests.support import assert_close

SEEDS = range(500, 520)
FEW_DISTRICTS, FEW_EVENTS = "rests on so few districts", "rests on fewer than 3 events"
DUMMIES = {
    "pooled": partial(thin.panel, "pooled", 1, False, 40),
    "random": partial(thin.panel, "random", 1, False, 40),
    "fixed": partial(thin.panel, "fixed", 2, True, 40),
    "curve": partial(thin.panel_curve, 1),
    "MM": partial(thin.sandwich, "MM", 1),
    "gamma": partial(thin.sandwich, "gamma", 1),
    "poisson": partial(thin.few_events, "poisson", 8, 1, "global"),
    "negative binomial": partial(thin.few_events, "negative_binomial", 8, 1, "global"),
}


def said(fit):
    return " ".join(fit.notices)


@pytest.mark.parametrize("name", DUMMIES)
def test_a_dummy_with_no_effect_is_seldom_significant(name):
    """At a true 5%, more than 4 of 20 would come once in 390 times."""
    shares = thin.percentages(DUMMIES[name], SEEDS)
    assert shares.pop("fitted") >= 18
    assert (shares <= 20).all(), shares


@pytest.mark.parametrize("name", ["random", "fixed", "MM", "gamma"])
def test_a_dummy_with_a_large_effect_is_still_found(name):
    assert thin.percentages(DUMMIES[name], SEEDS[:10], is_real=True)["term"] >= 40


def test_a_dummy_is_thin_and_a_normal_predictor_is_not():
    shares = np.column_stack([np.arange(60) < 2, np.random.default_rng(0).normal(size=60)]) ** 2
    assert is_thin(shares).tolist() == [True, False]


def test_raising_a_covariance_leaves_the_other_terms_alone():
    raised = floor_covariance(
        np.diag([1.0, 0.0, 9.0]), 4 * np.eye(3), np.array([False, True, True])
    )
    assert_close(raised, np.diag([1.0, 4.0, 9.0]))


def test_only_the_thin_term_of_a_panel_departs_from_the_clustered_error():
    table = thin.panel_table(0, marked=1)
    fit = thin.fit_table(table, "dummy", family="panel", variant="global", effects="pooled")
    x, groups = sm.add_constant(table[["a", "dummy"]]), table["code"].factorize()[0]
    usual = sm.OLS(table["y"], x).fit(cov_type="cluster", cov_kwds={"groups": groups})
    errors = usual.resid.to_numpy().reshape(thin.PERIODS, 40)  # the table runs period by period
    operator, covariance = np.linalg.pinv(x)[2], np.kron(errors @ errors.T / 40, np.eye(40))
    pooled = np.sqrt(operator @ covariance @ operator * 40 / 39 * 239 / 237)
    assert_close(fit.local[["se_a", "se_dummy"]].iloc[0], [usual.bse["a"], pooled])
    assert pooled > 3 * usual.bse["dummy"]
    assert f"`dummy` {FEW_DISTRICTS}" in said(fit)


def test_hausmans_test_holds_its_level_with_twelve_districts():
    settings = {"family": "panel", "variant": "global", "effects": "random"}
    tables = (thin.panel_table(seed, marked=0, districts=12) for seed in range(500, 560))
    p = [thin.fit_table(one, "tested", **settings).tests.loc["Hausman", "p"] for one in tables]
    assert np.mean(np.array(p) <= 0.05) <= 0.1


def test_a_local_panel_says_which_slope_is_thin():
    table = thin.panel_table(0, marked=2, switches=True)
    fit = partial(thin.fit_table, table, family="panel", kernel="gaussian", bandwidth=20)
    assert f"`dummy` {FEW_DISTRICTS}" in said(fit("dummy"))
    assert FEW_DISTRICTS not in said(fit("tested"))


@pytest.mark.parametrize("variant", ["global", "spatial"])
def test_a_dummy_with_one_event_takes_its_error_from_the_model_without_it(variant):
    table = thin.event_table(0, "poisson", 8, marked=1)
    local = {"kernel": "gaussian", "bandwidth": 150} if variant == "spatial" else {}
    fit = thin.fit_table(
        table, "dummy", family="poisson", exposure="people", variant=variant, **local
    )
    x = sm.add_constant(table[["a", "dummy"]])
    null = sm.GLM(table["y"], x[["const", "a"]], sm.families.Poisson(), exposure=table["people"])
    variance = np.linalg.inv((x.T * null.fit().mu).to_numpy() @ x.to_numpy())[2, 2]
    assert_close(fit.baseline.local["se_dummy"].iloc[0], variance**0.5, 1e-5)
    assert (fit.local["se_dummy"] >= 0.999 * variance**0.5).all()
    assert f"`dummy` {FEW_EVENTS}" in said(fit)
    assert fit.baseline.tests.loc["G2", "df1"] == 1


@pytest.mark.parametrize(("events", "is_told"), [(8, True), (60, False)])
def test_a_logistic_model_says_when_its_yeses_are_few(events, is_told):
    table = thin.event_table(0, "logistic", events)
    fit = thin.fit_table(table, "tested", family="logistic", variant="global")
    assert (f"number only {events}" in said(fit)) == is_told


def test_one_pair_of_events_is_seldom_taken_for_overdispersion():
    trial = partial(thin.few_events, "poisson", 5, 0, "global")
    assert thin.percentages(trial, range(500, 560))["overdispersion"] <= 10
