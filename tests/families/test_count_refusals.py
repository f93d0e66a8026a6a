"""What the count and yes/no models make of bad and extreme data."""

import warnings

import numpy as np
import pytest

import gwatlas
from tests.families.counts import MODELS, columns, glm, outcomes
from tests.support import (
    KERNELS,
    assert_close,
    fit_points,
)


def named(table):
    return table.assign(name=[f"District {row}" for row in range(len(table))])


@pytest.mark.parametrize(
    ("name", "column", "value", "words"),
    [
        ("poisson", "cases", -1, "negative, which no count"),
        ("negative_binomial", "spread", 2.5, "not a whole number"),
        ("poisson", "people", 0, "`people` is zero or negative"),
        ("logistic", "yes", 2, "neither 0 .no. nor 1"),
        ("trials", "votes", 99, "above its number of trials"),
        ("trials", "asked", 30.5, "`asked` is not a whole number"),
    ],
)
def test_what_is_no_count_is_refused_with_the_districts_named(name, column, value, words):
    table = named(outcomes()).astype({column: float})
    table.loc[[3, 7], column] = value
    with pytest.raises(gwatlas.InputError, match=f"{words}.*District 3 and District 7"):
        fit_points(table, **MODELS[name])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"exposure": "peple"}, "Did you mean `people`"),
        ({"exposure": "cases"}, "other than the response"),
        ({"exposure": ["people"]}, "must name one column"),
        ({"trials": "asked"}, "does not take `trials`.*`logistic`"),
        ({"family": "gwr"}, "does not take `exposure`.*`poisson`"),
        ({"robust": True}, "symmetric"),
        ({"variant": "temporal"}, "no variant `temporal`"),
    ],
)
def test_settings_that_do_not_apply_are_refused(settings, words):
    with pytest.raises(gwatlas.InputError, match=words):
        fit_points(outcomes(), **MODELS["poisson"] | settings)


@pytest.mark.parametrize(
    ("name", "words"), [("poisson", "`cases` is 0 for all neighbours of"), ("logistic", "separate")]
)
def test_a_neighbourhood_with_no_maximum_is_named_with_the_bandwidth_that_works(name, words):
    table = named(outcomes(80))
    west = table["east"] < 0.45
    table["cases"], table["yes"] = table["cases"] * ~west, table["yes"].mask(west, table["a"] > 0)
    table = table.astype({"yes": int})
    with pytest.raises(gwatlas.InputError, match=r"District \d+.*Use at least") as refusal:
        fit_points(table, **MODELS[name], bandwidth=15)
    assert words in str(refusal.value)
    least = int(str(refusal.value).partition("at least ")[2].split()[0])
    assert np.isfinite(columns(fit_points(table, **MODELS[name], bandwidth=least), "se")).all()
    with pytest.raises(gwatlas.InputError, match=f"at least {least} "):
        fit_points(table, **MODELS[name], bandwidth=least - 1)
    searched = fit_points(table, **MODELS[name])
    assert any(f"No bandwidth below {least} " in notice for notice in searched.notices)


def test_a_predictor_that_separates_the_whole_map_is_named():
    table = outcomes().assign(yes=lambda t: 1 * (t["b"] > 0), a=lambda t: 1 * (t["a"] > 1))
    with pytest.raises(gwatlas.InputError, match="perfectly separated by `b`"):
        fit_points(table, **MODELS["logistic"])
    with pytest.raises(gwatlas.InputError, match="only at one end of `a`"):
        fit_points(table.assign(cases=table["cases"] * (1 - table["a"])), **MODELS["poisson"])


def test_counts_in_billions_are_fitted_and_one_rate_for_all_is_refused():
    table = outcomes()
    model = MODELS["negative_binomial"] | {"variant": "global"}
    large = table.assign(spread=table["spread"] * 10**9 + 10**8)
    fit = fit_points(large, **model)
    theirs = glm(large, "negative_binomial", dispersion=fit.summary["dispersion"])
    assert_close(columns(fit, "coef")[0], theirs.params, 1e-10)
    with pytest.raises(gwatlas.InputError, match="same share of `people` in every row"):
        fit_points(large.assign(people=3 * large["spread"]), **model)


def test_counts_with_no_extra_scatter_give_the_poisson_model():
    table = outcomes().assign(spread=lambda t: (t["people"] * np.exp(0.3 * t["a"])).round())
    fit = fit_points(table, **MODELS["negative_binomial"], bandwidth=40)
    poisson = fit_points(table, **MODELS["poisson"] | {"response": "spread"}, bandwidth=40)
    assert fit.summary["dispersion"] == 0
    assert_close(columns(fit, "coef"), columns(poisson, "coef"))
    assert any("dispersion is zero" in notice for notice in fit.notices)


@pytest.mark.parametrize("seed", range(6))
def test_wild_data_give_a_finite_fit_or_a_refusal(seed):
    random, table = np.random.default_rng(seed), outcomes(24, seed)
    table["a"], table["people"] = np.exp(2 * table["a"]), 10 ** random.uniform(0, 7, 24)
    table["spread"] = random.poisson(table["people"] * random.gamma(0.2, 10.0 ** (seed - 4), 24))
    table["cases"] = table["spread"]
    for model in MODELS.values():
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            try:
                fit = fit_points(table, **model, kernel=KERNELS[seed % 5], adaptive=seed % 2 == 0)
            except gwatlas.InputError as error:
                assert "fewer predictors" in str(error) or "Leave" in str(error)
                continue
            assert np.isfinite([columns(fit, "coef"), columns(fit, "se")]).all()
            assert np.isfinite(fit.summary["aicc"])
