"""Responses and predictors that hold labels, against the same columns coded by hand."""

import numpy as np
import pandas as pd
import pytest

import gwatlas
from engine.base.messages import InputError
from engine.core.spec import Spec
from engine.present.prose.findings import predictor_sentences
from engine.present.prose.methods import methods_text
from tests.support import assert_close, fit_points, load_points, synthetic

LOGISTIC = {"family": "logistic", "variant": "global"}


def towns(yes="flooded", no="dry", rows=72):
    """`answer` is mostly `yes`, and more often so as `a` rises. Most towns are on the plain."""
    table, random = synthetic(rows, seed=3), np.random.default_rng(4)
    table["coded"] = (2 * table["a"] + 1.2 + random.logistic(size=rows) > 0).astype(int)
    table["answer"] = np.where(table["coded"], yes, no)
    table["land"] = np.resize(["plain", "hill", "plain", "coast"], rows)
    table[["is_coast", "is_hill"]] = np.equal.outer(table["land"].to_numpy(), ["coast", "hill"]) * 1
    table["outcome"] += 2 * table["is_hill"]
    return table


@pytest.mark.parametrize(
    "labels", [("Ya", "Tidak"), ("Y", "N"), ("oui", "non"), ("banjir", "tidak"), ("TRUE", "FALSE")]
)
def test_yes_is_the_event_although_it_is_the_commoner_answer(labels):
    table = towns(*labels)
    words, numbers = (fit_points(table, response=r, **LOGISTIC) for r in ("answer", "coded"))
    assert table["coded"].mean() > 0.5
    assert_close(words.local["coef_a"], numbers.local["coef_a"])
    assert f"answer = {labels[0]}" in repr(words)


def test_the_event_can_be_changed_and_every_result_names_it():
    rarer = fit_points(towns(), response="answer", **LOGISTIC)
    fit = fit_points(towns(), response="answer", reference={"answer": "Dry"}, **LOGISTIC)
    assert_close(fit.local["coef_a"], -rarer.local["coef_a"], 1e-6)
    stated = "The event is that `answer` is `flooded` (1) rather than `dry` (0)."
    assert stated in fit.notices
    assert stated in methods_text(fit)[0]
    assert all("odds of `answer = flooded`" in sentence for sentence in predictor_sentences(fit))
    assert "Predicted flooded" in fit.tables["classification"]
    assert "answer = dry" in repr(rarer)


def test_capitals_and_blanks_are_not_further_labels():
    table = towns("yes", "no")
    table.loc[:1, "answer"] = table["answer"][:2].str.upper()
    table.loc[5, ["answer", "coded"]] = None
    words, numbers = (fit_points(table, response=r, **LOGISTIC) for r in ("answer", "coded"))
    assert_close(words.local["coef_a"], numbers.local["coef_a"])
    assert_close(words.predict()["prediction"], numbers.predict()["prediction"])
    assert_close(words.total()["total"], numbers.total()["total"])
    assert "capitals were ignored" in " ".join(words.notices)


@pytest.mark.parametrize(
    ("by_label", "by_hand"),
    [
        ({"family": "ols"}, {}),
        ({"family": "spatial_durbin"}, {}),
        (
            {"family": "mixed", "bandwidth": 50, "global_predictors": ["land"]},
            {"global_predictors": ["is_coast", "is_hill"]},
        ),
        (
            {"family": "ols", "interactions": [["a", "land"]]},
            {"interactions": [["a", "is_coast"], ["a", "is_hill"]]},
        ),
        (
            {"family": "ols", "selection": "group_lasso", "groups": {"g": ["a"]}},
            {"groups": {"g": ["a"], "land": ["is_coast", "is_hill"]}},
        ),
    ],
)
def test_a_text_predictor_is_its_dummies(by_label, by_hand):
    fit = fit_points(towns(), predictors=["a", "land"], **by_label)
    coded = fit_points(towns(), predictors=["a", "is_coast", "is_hill"], **by_label | by_hand)
    assert_close(fit.local["coef_land_hill"], coded.local["coef_is_hill"])
    assert_close(fit.findings["effect"], coded.findings["effect"])


def test_the_reference_is_stated_and_applied_to_new_places():
    table = towns()
    fit = fit_points(table, predictors=["a", "land"], family="ols", reference={"land": "hill"})
    assert fit.findings.index.tolist() == ["a", "land_coast", "land_plain"]
    assert "Where `land` is `coast` rather than `hill`" in predictor_sentences(fit)[1]
    assert "reference category `hill`" in methods_text(fit)[0]
    new = table.iloc[[1, 3, 5, 7]].assign(land=["HILL", "coast", "hill", "marsh"])
    predicted = fit.predict(load_points(new))["prediction"].to_numpy()
    assert_close(predicted[:3], fit.local["fitted"].iloc[[1, 3, 5]])
    assert np.isnan(predicted[3])
    with pytest.raises(InputError, match="no column `land`"):
        fit.predict(load_points(new.drop(columns="land")))


def test_a_design_study_takes_a_text_predictor():
    model = {"response": "outcome", "family": "ols", "selection": "none"}
    by_label, by_hand = (
        gwatlas.design_study(load_points(towns()), sizes=[40], replicates=2, predictors=p, **model)
        for p in (["a", "land"], ["a", "is_coast", "is_hill"])
    )
    assert_close(by_label["relative_rmse"], by_hand["relative_rmse"])


def test_labels_are_saved_with_the_project(tmp_path):
    reference = {"answer": "dry", "land": "coast"}
    model = {"response": "answer", "predictors": ["a", "land"], "reference": reference}
    fit = fit_points(towns(), **model, **LOGISTIC)
    assert Spec.of(**fit.spec.keywords()) == fit.spec
    gwatlas.save_project(fit, tmp_path / "towns.gwatlas.zip")
    [opened] = gwatlas.open_project(tmp_path / "towns.gwatlas.zip")
    assert opened.notices == fit.notices
    pd.testing.assert_frame_equal(opened.predict(opened.data), fit.predict(fit.data))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"response": "land"}, "3 labels.*must have two"),
        ({"predictors": ["town"]}, "72 labels.*broader categories"),
        ({"predictors": ["state"]}, "`state` is `Aceh` in all 72 rows"),
        ({"predictors": ["land"], "reference": {"land": "sea"}}, "`sea`.*`plain`"),
        ({"reference": {"a": "1"}}, "`reference` names `a`"),
        ({"reference": "dry"}, "must map each column"),
        ({"predictors": ["land"], "curves": ["land"]}, "cannot make a curve"),
        ({"predictors": ["land", "land_hill"]}, "`land_hill` is chosen"),
    ],
)
def test_what_cannot_be_coded_is_refused(settings, cause):
    table = towns().assign(state="Aceh", land_hill=lambda t: t["b"])
    table["town"] = [f"{chr(97 + n // 9)}town{chr(97 + n % 9)}" for n in range(len(table))]
    with pytest.raises(InputError, match=cause):
        fit_points(table, family="ols", **settings)


def test_figures_with_unreadable_cells_are_not_categories():
    data = load_points(towns())
    data.frame["rooms"] = np.resize(["1.5", "2.5", "3.5", "see note"], len(data.frame))
    with pytest.raises(InputError, match="`rooms` holds text such as"):
        gwatlas.fit(data, response="outcome", predictors=["rooms"], family="ols")
