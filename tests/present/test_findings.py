"""The findings in words, in a table, in a plot and on the maps."""

import re

import numpy as np
import pytest

import gwatlas
from engine.base.messages import Caution
from engine.present.maps.classes import NOT_SIGNIFICANT, Style
from engine.present.maps.kinds import draw
from engine.present.maps.layer import STRIPES, VEIL
from engine.present.prose.findings import limits, predictor_sentences
from tests.support import assert_close, fit_points, load_points, synthetic

OVERALL_ONLY = "Negative overall, but not in this district's own test"


def sizes(sentence):
    """The difference that a sentence gives, and the ends of its interval."""
    found = re.search(
        r" (?:is|are) ([\d.]+)\D+ on average \(95% interval: ([\d.]+)\D+([\d.]+)", sentence
    )
    return [float(number) for number in found.groups()]


@pytest.fixture(scope="module")
def table():
    return synthetic(300, seed=1, slope=0, noise=0.1)


def test_a_sentence_gives_the_difference_in_the_datas_own_units(table):
    fit = fit_points(table.assign(b=1000 * table["b"]), family="ols")
    first, second = predictor_sentences(fit)
    assert first.startswith("Where `a` is 1 higher, `outcome` is ")
    assert second.startswith("Where `b` is 1,000 higher, `outcome` is ")
    assert " lower on average" in second
    assert_close(sizes(second), -1000 * fit.findings.loc["b", ["effect", "upper", "lower"]], 0.01)


def test_logarithms_read_as_percentages(table):
    priced = table.assign(price=np.exp(table["outcome"] / 2), size=np.exp(table["a"]))
    data = load_points(priced, log=["price", "size"], standardise=["b"])
    fit = gwatlas.fit(data, response="log_price", predictors=["log_size", "z_b"], family="ols")
    elasticity, standardised = predictor_sentences(fit)
    assert elasticity.startswith("Where `size` is 10% higher, `price` is ")
    assert_close(sizes(elasticity)[0], 100 * (1.1**0.5 - 1), 0.03)
    assert standardised.startswith("Where `b` is one standard deviation higher")
    assert_close(sizes(standardised)[0], 100 * -np.expm1(-table["b"].std() / 2), 0.03)


def test_a_column_that_is_only_named_like_a_logarithm_is_read_as_it_is(table):
    fit = fit_points(table.rename(columns={"a": "log_a"}), predictors=["log_a"], family="ols")
    assert predictor_sentences(fit)[0].startswith("Where `log_a` is 1 higher")


@pytest.mark.parametrize(
    ("family", "words"),
    [("poisson", "the rate of `outcome` is"), ("logistic", "the odds of `outcome` are")],
)
def test_ratios_read_as_rates_and_odds(table, family, words):
    coast, random = (table["a"] > 0) * 1, np.random.default_rng(0)
    counts = random.poisson(np.exp(1 + coast / 2))
    outcome = counts if family == "poisson" else random.binomial(1, 0.3 + 0.3 * coast)
    rows = table.assign(coast=coast, outcome=outcome)
    fit = fit_points(rows, predictors=["coast"], family=family, variant="global")
    [sentence] = predictor_sentences(fit)
    assert sentence.startswith(f"Where `coast` is 1 rather than 0, {words} ")
    assert_close(sizes(sentence)[0], 100 * np.expm1(fit.findings["effect"]["coast"]), 0.01)


@pytest.mark.parametrize("family", ["gwr", "ols"])
def test_a_varying_slope_names_where_it_is_lowest_and_highest(family):
    table = synthetic(150, seed=0, slope=4).assign(name=lambda t: "P" + t.index.astype(str))
    data = load_points(table, table_key="name")
    fit = gwatlas.fit(data, response="outcome", predictors=["a", "b"], family=family)
    places = re.search(r"lowest in P(\d+) and highest in P(\d+)", predictor_sentences(fit)[0])
    west, east = table["east"][[int(number) for number in places.groups()]]
    assert west < 0.2 < 0.8 < east


def test_what_is_not_shown_or_not_tested_says_so(table):
    rows = table.assign(idle=synthetic(300, seed=7)["a"], capital=(table.index == 0) * 1)
    fit = fit_points(rows, predictors=["a", "b", "idle", "capital"], family="ols")
    *_, idle, capital = predictor_sentences(fit)
    assert idle.startswith("No association with `idle` is shown")
    assert capital.startswith("`capital` is not tested: only 1 district differs")
    assert list(fit.tables["findings"]["Finding"])[1:] == ["Matters", "Not shown", "Not tested"]


def test_the_limits_name_few_districts_a_selection_and_collinearity():
    table = synthetic(35, seed=0)
    said = " ".join(limits(fit_points(table.assign(a=table["a"] + 300), selection="stepwise")))
    for words in ("not causes", "With 35 districts", "chosen on these data", "condition number"):
        assert words in said
    twins = fit_points(table.assign(b=table["a"] + 0.1 * table["b"]))
    [caution] = [one for one in limits(twins) if isinstance(one, Caution)]
    assert "`a` and `b` can hardly be told" in caution


def test_the_plot_gives_each_effect_per_standard_deviation(table):
    fit = fit_points(table.assign(b=1000 * table["b"]), family="ols")
    points = fit.charts["finding_intervals"].data[0]
    assert_close(points.x, [table["a"].std(), -table["b"].std()], 0.03)


@pytest.fixture(scope="module")
def weak():
    """`b` matters, too weakly for most districts' own tests, and `idle` does not."""
    table = synthetic(300, seed=1, slope=0, noise=3).assign(idle=synthetic(300, seed=7)["a"])
    rule = {"bandwidth": 60, "correction": "spatial_bootstrap"}
    return fit_points(table, predictors=["a", "b", "idle"], **rule)


@pytest.mark.parametrize("kind", ["veiled", "masked", "significance", "significance_tiers"])
def test_an_overall_effect_has_a_look_of_its_own_where_a_district_cannot_show_it(weak, kind):
    layer, idle = (draw(weak, kind, term, Style()) for term in ("b", "idle"))
    assert dict(layer.legend)[OVERALL_ONLY] not in (NOT_SIGNIFICANT, VEIL)
    assert not {STRIPES, OVERALL_ONLY} & {part for entry in idle.legend for part in entry}
    says_so = layer.tips.str.contains(OVERALL_ONLY)
    assert says_so[weak.local["p_b"] > 0.1].all()
    assert not says_so[weak.local["significant_b"]].any()
    assert 0 < says_so.sum() < len(says_so)


def test_a_textbook_correction_knows_no_overall_effect(weak):
    layer = draw(weak.with_rule(0.05, "bonferroni"), "significance", "b", Style())
    assert [label for label, _ in layer.legend] == ["Negative", "Not significant", "Positive"]
