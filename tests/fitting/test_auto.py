"""`family="auto"`, and the buttons that follow a verdict, on synthetic data with known truth."""

import pandas as pd
import pytest

import gwatlas
from engine.fitting.fit import fit_model
from simulations.districts import PREDICTORS, cross_section, region

MODEL = {"response": "y", "predictors": PREDICTORS}


def districts(scenario, rise=0, name="georgia", seed=3):
    place = region(name)
    return place.load(cross_section(place, scenario, seed, rise))


@pytest.mark.parametrize(
    ("scenario", "rise", "title"),
    [
        ("independent", 0, "OLS"),
        ("sar_0.8", 0, "Spatial error"),
        ("curved", 0, "OLS with a curve in a"),
        ("interaction", 0, "OLS with a × b"),
        ("independent", 4, "Gaussian process"),
    ],
)
def test_the_true_kind_of_model_is_found(scenario, rise, title):
    fit = gwatlas.fit(districts(scenario, rise), **MODEL, family="auto")
    table = fit.tables["comparison"].set_index("Model")
    assert fit.title == title == table.index[table["Reading"] == "Chosen."].item()
    assert fit.summary["varying"] == ["a"] * bool(rise)
    assert table["Held-out R²"][title] == fit.summary["held_out_r2"]
    assert title in fit.notices[0]
    assert table["Reading"].iloc[-1].startswith("Not eligible") == (not rise)


def test_the_choice_is_an_ordinary_fit_that_keeps_its_comparison(tmp_path):
    data = districts("sar_0.8", name="gamma", seed=1)
    fit = gwatlas.fit(data, **MODEL, family="auto", weights="rook")
    again = gwatlas.fit(data, **MODEL, family=fit.summary["family"], weights="rook")
    pd.testing.assert_frame_equal(fit.local, again.local)
    gwatlas.save_project(fit, tmp_path / "auto.zip")
    [opened] = gwatlas.open_project(tmp_path / "auto.zip")
    assert opened.tables["comparison"].values.tolist() == fit.tables["comparison"].values.tolist()
    assert fit.notices[0] in opened.notices


def test_every_candidate_meets_what_is_asked_of_all():
    data = districts("sar_0.8", name="gamma")
    table = gwatlas.fit(data, **MODEL, family="auto", robust=True).tables["comparison"]
    assert table["Model"].str.contains("MM-estimation").all()
    with pytest.raises(gwatlas.InputError, match="does not take `condition_limit`"):
        gwatlas.fit(data, **MODEL, family="auto", condition_limit=30)
    with pytest.raises(gwatlas.InputError, match="`weights` cannot be 'bishop'"):
        gwatlas.fit(data, **MODEL, family="auto", weights="bishop")


@pytest.mark.parametrize(
    ("scenario", "words", "title"),
    [
        ("sar_0.8", "spatial autocorrelation", "Spatial error"),
        ("curved", "a curve in `a`", "OLS with a curve in a"),
        ("interaction", "an interaction", "OLS with a × b"),
    ],
)
def test_the_rival_that_a_verdict_names_is_on_offer(scenario, words, title):
    fit = gwatlas.fit(districts(scenario), **MODEL)
    assert words in fit.diagnostics.verdict.headline
    [rival] = fit.rivals
    assert fit_model(fit.data, rival.spec).title == title
