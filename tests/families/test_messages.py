import numpy as np
import pytest

import gwatlas
from tests.support import fit_points, synthetic

TABLE = synthetic(40, seed=0)
TABLE = TABLE.assign(
    flat=7.0,
    copy=TABLE["a"] * 2,
    total=TABLE["a"] + TABLE["b"],
    coastal=(TABLE["east"] > 0.8) * 1.0,
    kind=["urban", "rural"] * 20,
    floors=["1.5", "2.5", "many", "many", "many"] * 8,
)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"predictors": ["a", "flat"]}, "`flat` is 7 in all 40 rows.*Leave it out"),
        ({"predictors": ["a", "copy"]}, "`copy` repeats `a`"),
        ({"predictors": ["a", "b", "total"]}, "`total` is an exact combination of `a` and `b`"),
        ({"predictors": ["a", "a"]}, "`a` is listed twice"),
        ({"predictors": ["outcome"]}, "both the response and a predictor"),
        ({"predictors": []}, "No predictor is chosen"),
        ({"predictors": ["floors"]}, "`floors` holds text.*dummies"),
        ({"family": "poisson", "exposure": "kind"}, "`kind` holds text"),
        ({"response": "outcom"}, "Did you mean `outcome`"),
        ({"kernel": "triangle"}, "`kernel` cannot be 'triangle'"),
        ({"kernal": "boxcar"}, "Did you mean `kernel`"),
        ({"family": "weibull"}, "`family` cannot be 'weibull'"),
        ({"bandwidth": 41}, "Use at most 40"),
        ({"bandwidth": 12.5}, "counts neighbours"),
        ({"bandwidth": -1}, "positive number"),
        ({"bandwidth": 3}, "too few or too alike.*Use at least"),
        ({"alpha": 5}, "`alpha` cannot be 5"),
        ({"predictors": ["coastal"], "bandwidth": 12}, "`coastal` is 0 for all 11 neighbours"),
    ],
)
def test_a_bad_model_gets_its_cause_and_cure(settings, message):
    with pytest.raises(gwatlas.InputError, match=message):
        fit_points(TABLE, **settings)


def test_the_advised_bandwidth_is_the_least_that_works():
    with pytest.raises(gwatlas.InputError) as refusal:
        fit_points(TABLE, predictors=["a", "coastal"], bandwidth=12)
    least = int(str(refusal.value).split("at least ")[1].split()[0])
    assert fit_points(TABLE, predictors=["a", "coastal"], bandwidth=least).summary["n"] == 40
    with pytest.raises(gwatlas.InputError):
        fit_points(TABLE, predictors=["a", "coastal"], bandwidth=least - 1)


def test_a_search_names_the_predictor_that_limits_it():
    notices = fit_points(TABLE, predictors=["a", "coastal"]).notices
    assert any("`coastal` is 0" in notice and "No bandwidth below" in notice for notice in notices)


def test_too_few_rows():
    with pytest.raises(gwatlas.InputError, match="5 complete rows cannot carry 2 predictors"):
        fit_points(synthetic(5, seed=0))


def test_rows_with_gaps_are_left_out_by_name():
    table = synthetic(40, seed=0).assign(name=[f"Place {i}" for i in range(40)])
    table.loc[[3, 9], "a"] = np.nan
    fit = fit_points(table)
    assert fit.summary["n"] == 38
    assert "Place 3 and Place 9" in fit.notices[0]
