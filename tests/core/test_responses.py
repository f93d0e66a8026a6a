import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gwatlas
from engine.core.responses import likely_kind
from engine.fitting.response_notices import logarithm_gain
from tests.support import fit_points, load_points, synthetic

TABLE = synthetic(150, seed=0, slope=0)
RANDOM = np.random.default_rng(1)
PEOPLE = np.exp(RANDOM.normal(10, 0.8, len(TABLE))).round()
SKEWED = np.exp(0.7 * TABLE["a"] + RANDOM.normal(0, 0.4, len(TABLE)))
CASES = RANDOM.poisson(PEOPLE / 500)


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("y", (90_000 * SKEWED).round(), "continuous"),
        ("y", (90_000 * SKEWED).round(-2), "continuous"),
        ("house_price", (90 * SKEWED).round(), "continuous"),
        ("Jumlah Penduduk", PEOPLE, "continuous"),
        ("y", RANDOM.normal(65, 9, len(TABLE)).round(), "continuous"),
        ("deaths per 1000", RANDOM.poisson(7, len(TABLE)), "continuous"),
        ("y", RANDOM.permutation(len(TABLE)) + 1, "continuous"),
        ("y", CASES, "count"),
        ("y", RANDOM.poisson(1.5, len(TABLE)), "count"),
        ("y", RANDOM.poisson(PEOPLE / 10), "count"),
        ("Jumlah Kasus DBD", RANDOM.poisson(3000 * SKEWED), "count"),
        ("y", TABLE["a"] > 0, "binary"),
    ],
)
def test_money_populations_rates_and_ranks_are_told_from_counts(name, values, kind):
    table = TABLE.assign(population=PEOPLE, **{name: values.astype(float)})
    assert likely_kind(load_points(table), name) == kind


@pytest.mark.parametrize(
    ("file", "price"), [("london_prices", "PURCHASE"), ("england_prices", "PurPrice")]
)
def test_real_prices_are_no_counts_under_any_name(real_data, file, price):
    prices = pd.read_csv(real_data / f"studies/{file}.csv")[price]
    data = load_points(synthetic(len(prices), seed=0).assign(y=prices, **{price: prices}))
    assert likely_kind(data, price) == likely_kind(data, "y") == "continuous"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"response_kind": "count", "family": "ols"}, "whole number from 0 up. `outcome` is"),
        ({"response_kind": "binary", "family": "ols"}, "is 0 or 1"),
        ({"response_kind": "continuous", "family": "poisson"}, "stated to be a measurement"),
        ({"response_kind": "money"}, "response_kind"),
    ],
)
def test_a_kind_that_the_values_or_the_family_contradict_is_refused(settings, words):
    with pytest.raises(gwatlas.InputError, match=words):
        fit_points(TABLE, **settings)


def test_the_stated_kind_outranks_the_guess():
    table = TABLE.assign(outcome=RANDOM.poisson(2, len(TABLE)))
    assert "whole numbers" in " ".join(fit_points(table, family="ols").notices)
    assert not fit_points(table, family="ols", response_kind="continuous").notices
    with pytest.warns(gwatlas.Caution, match="stated to be a count"):
        fit_points(table, family="ols", response_kind="count")


def test_the_logarithms_gain_is_that_of_the_lognormal_likelihood_over_the_normal():
    fit = fit_points(TABLE.assign(outcome=SKEWED), family="ols")
    logged = fit_points(TABLE.assign(outcome=np.log(SKEWED)), family="ols").local
    normal = stats.norm(fit.local["fitted"], fit.local["residual"].std(ddof=0))
    lognormal = stats.lognorm(logged["residual"].std(ddof=0), scale=np.exp(logged["fitted"]))
    gain = 2 * np.sum(lognormal.logpdf(SKEWED) - normal.logpdf(SKEWED))
    assert logarithm_gain(fit.data, fit.spec, fit.estimate) == pytest.approx(gain)
    assert "fit `log_outcome`" in " ".join(fit.notices)


def test_no_logarithm_is_advised_where_a_skewed_predictor_explains_the_skew():
    table = TABLE.assign(a=SKEWED, outcome=3 + 2 * SKEWED + 0.3 * TABLE["b"] + TABLE["east"])
    assert stats.skew(table["outcome"]) > 1
    assert table["outcome"].min() > 0
    assert "logarithm" not in " ".join(fit_points(table, family="ols").notices)
