"""The one comparison of models, and the verdict, `auto` and Compare that put it into words."""

from dataclasses import replace

import numpy as np
import pytest

import gwatlas
from engine.base.messages import Message
from engine.core.spec import Spec
from engine.inference.diagnostics.comparison import SQUARED_ERROR, Evidence, compare
from engine.inference.diagnostics.reasons import conclusion, standing
from engine.inference.diagnostics.validation import HeldOut
from engine.present.tables.comparison import comparison_table
from simulations.districts import PREDICTORS, cross_section, panel, region
from tests.support import fit_points, synthetic
from ui.state.analysis import Analysis

MODEL = {"response": "y", "predictors": PREDICTORS}


@pytest.fixture(scope="module")
def rows():
    return fit_points(synthetic(40, seed=0), family="ols").design


@pytest.fixture(scope="module")
def panel_rows():
    place = region("gamma")
    data = place.load(panel(place, "district_effects_0.5", seed=0))
    return gwatlas.fit(data, **MODEL, family="panel", variant="global").design


def pair(rows, lead, gain):
    """A simple model, and a complex one with exactly this lead in standard errors and this gain."""
    districts = np.arange(len(rows)) if not rows.is_panel else rows.places.districts
    districts = np.unique(districts, return_inverse=True)[1]
    noise = np.random.default_rng(0).normal(size=districts.max() + 1)
    gains = (noise - noise.mean()) / noise.std(ddof=1) + lead / np.sqrt(len(noise))

    def model(squares, aicc, complexity):
        means = np.full(len(rows), rows.y.mean())
        held = HeldOut(rows.y, rows.y + np.sqrt(squares), means, Message(""), rows.is_panel)
        return Evidence(rows, held, SQUARED_ERROR, aicc, complexity=complexity)

    return [model(10.0, 100.0, 0), model(10.0 - gains[districts], 100.0 - gain, 1)]


def said(models):
    return conclusion(compare(models), ["OLS", "GWR"], Message("Of the two"))


@pytest.mark.parametrize(
    ("lead", "gain", "recommended"),
    [(2.1, 0, 1), (1.9, 0, 0), (0.5, 4.1, 1), (0.5, 3.9, 0), (-0.5, 50, 0)],
)
def test_a_clear_win_takes_a_clear_lead_or_a_lead_with_a_clear_gain(rows, lead, gain, recommended):
    assert compare(pair(rows, lead, gain)).recommended == recommended


@pytest.mark.parametrize(("lead", "gain", "recommended"), [(1.9, 9.9, 0), (1.9, 10.1, 1)])
def test_a_panel_needs_a_larger_gain_and_counts_each_district_once(
    panel_rows, lead, gain, recommended
):
    assert compare(pair(panel_rows, lead, gain)).recommended == recommended


def test_a_density_and_a_probability_are_not_compared_by_aicc(rows):
    simple, other = pair(rows, 0.5, 50)
    assert compare([simple, replace(other, is_discrete=True)]).is_tie(0, 1)


def test_a_tie_is_called_a_tie(rows):
    simple, other = pair(rows, 1, 1)
    assert said([simple, other]) == (
        "Of the two, OLS is recommended although GWR predicts held-out rows better: the lead is "
        "not clear, so it is a tie, which goes to the simpler model."
    )
    assert standing(compare([simple, other]), 1, [1, 2]).startswith("Tied")
    assert said(pair(rows, -1, 1)).endswith("though it is tied with GWR.")
    simple, other = pair(rows, 1, -1)
    assert said([simple, replace(other, complexity=0)]).endswith("goes to the lower AICc.")
    assert "tie" not in said(pair(rows, 3, 1))


def test_a_model_that_is_not_eligible_is_passed_over_and_the_sentence_says_why(rows):
    simple, other = pair(rows, 5, 50)
    other = replace(other, objection=Message("no effect is shown to vary"))
    assert said([simple, other]) == (
        "Of the two, OLS is recommended: GWR predicts held-out rows better, but no effect is "
        "shown to vary."
    )
    simple = replace(simple, objection=Message("the counts are overdispersed"))
    assert compare([simple, other]).recommended is None
    assert "none can be recommended" in said([simple, other])


@pytest.mark.parametrize(("scenario", "rise"), [("independent", 0), ("sar_0.8", 0), ("sar_0.5", 4)])
def test_compare_marks_what_auto_chooses(scenario, rise):
    place, work = region("georgia"), Analysis()
    data = place.load(cross_section(place, scenario, 3, rise))
    chosen = work.fitted(data, Spec("y", tuple(PREDICTORS), "auto"))
    fits, tried = (
        {model.number: model.fit for model in work.models.all()},
        chosen.estimate.tables["comparison"],
    )
    table = comparison_table(fits)
    assert table["Model"][table["Best"] == "Best"].tolist() == [chosen.title]
    assert table["Reading"].tolist() == tried["Reading"].replace("Chosen.", "Recommended.").tolist()
    alone = gwatlas.fit(data, **MODEL)  # GWR, with no search for a model around it
    reading = tried["Reading"][tried["Model"] == alone.title].item()
    assert ("this model is recommended" in alone.summary["verdict"]) == bool(rise)
    assert reading.startswith("Not eligible") == (not rise)


def test_a_global_model_is_never_called_overfitted():
    table = synthetic(24, seed=1, slope=0, noise=1.5)
    idle = [f"idle_{number}" for number in range(6)]
    table[idle] = np.random.default_rng(0).normal(size=(24, 6))
    fit = fit_points(table, predictors=["a", "b", *idle], family="auto")
    assert fit.summary["family"] == "ols"
    assert fit.summary["r2"] - fit.summary["held_out_r2"] > 0.2
    assert "overfitted" not in fit.summary["verdict"]
    assert "quote the held-out figure" in fit.summary["verdict"]


@pytest.mark.parametrize("family", ["ols", "gwr"])
@pytest.mark.parametrize("column", ["outcome", "a"])
def test_an_outlier_that_spoils_the_fit_is_named(column, family):
    table = synthetic(40, seed=2, slope=0)
    table.loc[7, column] = 200
    fit = fit_points(table, family=family)
    assert f"error comes from {fit.design.names[7]} alone" in fit.summary["verdict"]
    assert "fewer predictors" not in fit.summary["verdict"]


def test_rho_has_one_p_value():
    fit = fit_points(synthetic(60, seed=1, slope=3), family="spatial_error")
    p = fit.tests["p"]["LR"]
    assert fit.tables["global_coefficients"]["p"].iloc[-1] == pytest.approx(p)
    assert fit.tables["tests"]["p"].tolist() == [p]
    assert f"p = {p:.3f})" in fit.summary["verdict"]
    assert "Wald" in fit.tests.index


def test_a_test_of_variation_that_is_withheld_says_why():
    table = synthetic(60, seed=1, slope=0).assign(capital=lambda rows: 1.0 * (rows.index < 4))
    cause = "only 4 districts differ from the rest in it, and the test needs 10"
    for predictors in (["capital"], ["a", "b", "capital"]):
        table["outcome"] += 5 * table["capital"]
        fit = fit_points(table, predictors=predictors, family="ols")
        assert f"Variation was not tested for `capital`: {cause}." in fit.summary["verdict"]
        shown = fit.tables["variation"]
        assert list(shown.columns) == ["Statistic", "p", "Adjusted p", "Reading"]
        assert shown["Reading"]["capital"] == f"Not tested: {cause}."
