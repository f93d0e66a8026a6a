import numpy as np

import gwatlas
from engine.present.tables import comparison
from engine.synthetic import gamma_panel
from tests.support import fit_points, load_points, synthetic


def numbered(fits):
    return dict(enumerate(fits, start=1))


def test_the_best_row_is_marked():
    table = synthetic(40, seed=1)
    fits = [fit_points(table, bandwidth=k) for k in (12, 39, 25)]
    fits.append(fit_points(table, family="ols"))
    found = comparison.comparison_table(numbered(fits))
    best = 1 + np.argmin([fit.summary["aicc"] for fit in fits])
    assert found.index[found["Best"] == "Best"].tolist() == [best]
    assert f"model {best} is recommended" in comparison.comparison_notices(numbered(fits))[0]
    x, y = fits[-1].design.x, fits[-1].design.y
    left_out = [np.linalg.lstsq(np.delete(x, i, 0), np.delete(y, i))[0] for i in range(40)]
    assert np.isclose(found["CV score"].iloc[-1], np.sum((y - np.vecdot(x, left_out)) ** 2))


def test_models_rank_within_each_response_and_set_of_rows():
    table = synthetic(80, seed=0, slope=3)
    fits = {2: fit_points(table[:60]), 5: fit_points(table, family="ols"), 7: fit_points(table)}
    fits[8] = fit_points(table, response="b", predictors=["a"], family="ols")
    alone, ranked, other = comparison.comparable_groups(fits)
    assert (list(alone), list(ranked), list(other)) == ([2], [5, 7], [8])
    found = comparison.comparison_table(ranked)
    assert found["Best"].to_dict() == {5: "", 7: "Best"}
    assert found["Reading"][5] == "Clearly beaten by model 7."
    assert comparison.comparison_notices(ranked)[0].startswith(
        "Of 2 models, model 7 is recommended"
    )
    assert "Best" not in comparison.comparison_table(alone)


def test_other_families_take_the_same_rows_and_only_their_own_settings():
    def families(fit):
        return [comparison.family_of(spec).name for spec in comparison.all_families(fit)]

    table = synthetic(40, seed=1)
    ridged = fit_points(table, bandwidth=30, condition_limit=30)
    assert families(ridged) == [
        *("gwr", "ols", "multiscale", "mixed", "gaussian_process"),
        *("spatial_error", "spatial_lag", "spatial_durbin", "gamma"),
    ]
    assert "gamma" not in families(fit_points(table, family="ols", robust=True))
    panel = load_points(gamma_panel(), time="year")
    pooled = gwatlas.fit(
        panel, family="gtwr", variant="global", response="primary", predictors=["x1"]
    )
    assert families(pooled) == ["panel", "gtwr", "gamma"]
