import numpy as np

import gwatlas
from engine.present.tables import comparison
from engine.synthetic import gamma_panel
from tests.support import fit_points, load_points, synthetic


def test_the_best_row_is_marked_only_among_models_of_the_same_rows():
    table = synthetic(40, seed=1)
    fits = [fit_points(table, bandwidth=k) for k in (12, 39, 25)]
    fits.append(fit_points(table, family="ols"))
    found = comparison.comparison_table(fits)
    best = 1 + np.argmin([fit.summary["aicc"] for fit in fits])
    assert found.index[found["Best"] == "Best"].tolist() == [best]
    assert f"model {best} is recommended" in comparison.comparison_notices(fits)[0]
    x, y = fits[-1].design.x, fits[-1].design.y
    left_out = [np.linalg.lstsq(np.delete(x, i, 0), np.delete(y, i))[0] for i in range(40)]
    assert np.isclose(found["CV score"].iloc[-1], np.sum((y - np.vecdot(x, left_out)) ** 2))
    assert "Best" not in comparison.comparison_table([fits[0], fit_points(table[:35])])


def test_a_model_of_other_rows_does_not_keep_the_rest_from_being_ranked():
    table = synthetic(80, seed=0, slope=3)
    fits = [fit_points(table[:60]), fit_points(table, family="ols"), fit_points(table)]
    found = comparison.comparison_table(fits, current=fits[1])
    assert found["Best"].tolist() == ["", "", "Best"]
    assert found["Reading"][1].startswith("Not ranked")
    assert found["Reading"][2] == "Clearly beaten by model 3."
    caution, advice = comparison.comparison_notices(fits, current=fits[1])
    assert "different rows" in caution
    assert advice.startswith("Of 2 models, model 3 is recommended")
    assert "Best" not in comparison.comparison_table(fits, current=fits[0])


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
