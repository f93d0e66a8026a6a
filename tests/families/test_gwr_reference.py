import numpy as np
import pandas as pd
import pytest

import gwatlas
from engine.inference.diagnostics.clusters import NOTHING
from engine.inference.testing.significance import adjust
from tests.support import GEORGIA, KERNELS, MODEL, TERMS, assert_close, reference

FIGURES = {
    "rss": "rss",
    "trace_s": "tr_s",
    "trace_sts": "tr_sts",
    "effective_parameters": "enp",
    "sigma2": "sigma2",
    "aicc": "aicc",
    "aic": "aic_correct",
    "bic": "bic_correct",
    "r2": "r2",
    "adj_r2": "adj_r2",
    "cv": "cv",
}


def check_case(fit, name):
    expected = reference(f"gwr_{name}.csv")
    local = fit.local.loc[expected.index]
    for column in [f"{prefix}_{term}" for prefix in ("coef", "se", "t") for term in TERMS]:
        assert_close(local[column], expected[column])
    assert_close(local["fitted"], expected["fitted"])
    assert_close(local["local_r2"], expected["local_r2_correct"])
    for ours, theirs in FIGURES.items():
        assert_close(fit.summary[ours], reference("gwr.json")[name][theirs])


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("reach", ["adaptive", "fixed"])
def test_every_kernel_matches_gwmodel(georgia, kernel, reach):
    case = reference("gwr.json")[f"{kernel}_{reach}"]
    bandwidth = case["bandwidth"] if case["adaptive"] else case["bandwidth"] / 1000
    fit = gwatlas.fit(
        georgia, **MODEL, kernel=kernel, adaptive=case["adaptive"], bandwidth=bandwidth
    )
    check_case(fit, f"{kernel}_{reach}")


def test_great_circle_distances_match_gwmodel():
    data = gwatlas.load(
        tables=[GEORGIA / "GData_utm.csv"], table_key="AreaKey", x="Longitud", y="Latitude"
    )
    fit = gwatlas.fit(data, **MODEL, adaptive=False, bandwidth=250)
    check_case(fit, "greatcircle_bisquare_fixed")


def test_georgia_by_default(georgia):
    summary = gwatlas.fit(georgia, **MODEL).summary
    assert summary["bandwidth"] == 116
    assert round(summary["aicc"], 4) == 869.7004


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("criterion", ["aicc", "cv"])
def test_adaptive_search_scores_every_bandwidth(georgia, kernel, criterion):
    fit = gwatlas.fit(georgia, **MODEL, kernel=kernel, bandwidth=criterion)
    expected = reference("bandwidth.json")[kernel]["adaptive"][criterion]
    assert fit.summary["bandwidth"] == expected["global_min_bandwidth"]
    assert_close(fit.summary[criterion], expected["global_min_value"])
    (curve,) = fit.estimate.bandwidth_curves.values()
    profile = reference("bandwidth_profile.csv")[f"{criterion}_{kernel}"].to_numpy()
    # The reference also refuses one fit that has full rank by a hair; ours scores it hopelessly.
    assert (curve.scores[np.isnan(profile)] > 100 * curve.scores.min()).all()
    assert_close(curve.scores[10:], profile[10:])


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("criterion", ["aicc", "cv"])
def test_fixed_search_reaches_the_minimum(georgia, kernel, criterion):
    fit = gwatlas.fit(georgia, **MODEL, kernel=kernel, adaptive=False, bandwidth=criterion)
    expected = reference("bandwidth.json")[kernel]["fixed"][criterion]
    lowest = min(value for name, value in expected.items() if name.endswith("_value"))
    assert fit.summary[criterion] <= lowest * (1 + 1e-7)


@pytest.mark.parametrize(
    ("name", "kernel", "adaptive", "bandwidth"),
    [
        ("BS_NN", "bisquare", True, 90),
        ("GS_NN", "gaussian", True, 49),
        ("BS_F", "bisquare", False, 209.267688808),
        ("GS_F", "gaussian", False, 87.308298470),
    ],
)
def test_gwr4_results_are_matched(georgia, name, kernel, adaptive, bandwidth):
    predictors = ["PctRural", "PctPov", "PctBlack"]
    settings = {"kernel": kernel, "adaptive": adaptive, "bandwidth": bandwidth}
    fit = gwatlas.fit(georgia, response="PctBach", predictors=predictors, **settings)
    expected = pd.read_csv(GEORGIA / f"georgia_{name}_listwise.csv", skipinitialspace=True)
    local = fit.local.loc[expected["Area_key"].astype(str)]
    pairs = {"fitted": "yhat", "local_r2": "localR2"}
    for term in ["Intercept", *predictors]:
        pairs |= {f"coef_{term}": f"est_{term}", f"se_{term}": f"se_{term}"}
    for ours, theirs in pairs.items():
        # GWR4 prints six decimals.
        np.testing.assert_allclose(local[ours], expected[theirs], rtol=1e-6, atol=2e-6)


def test_mgwr_agrees_under_its_own_variance(georgia):
    from mgwr.gwr import GWR

    fit = gwatlas.fit(georgia, **MODEL, bandwidth=100, variance="mgwr")
    design = fit.design
    peer = GWR(design.places.xy, design.y[:, None], design.x[:, 1:], 100, n_jobs=1).fit()
    # mgwr widens an adaptive radius by one part in ten million.
    assert_close(fit.local.filter(regex="^se_"), peer.bse, 1e-5)
    assert_close(fit.summary["adj_r2"], peer.adj_R2, 1e-6)


def test_ols_matches_r(georgia):
    fit, expected = gwatlas.fit(georgia, **MODEL, family="ols"), reference("ols.json")
    for prefix in ("coef", "se", "t", "p"):
        for term in TERMS:
            assert_close(fit.local[f"{prefix}_{term}"], expected[prefix][term])
    for name in ("rss", "r2", "adj_r2", "aic", "aicc", "bic"):
        assert_close(fit.summary[name], expected[name])


@pytest.mark.parametrize(
    ("correction", "prefix"),
    [
        ("none", "p"),
        ("fotheringham_byrne", "p_fb"),
        ("bonferroni", "p_bo"),
        ("benjamini_hochberg", "p_bh"),
        ("benjamini_yekutieli", "p_by"),
        ("da_silva_fotheringham", "p_dsf"),
    ],
)
def test_corrections_match(b100, correction, prefix):
    expected = reference("t_adjust_correct.csv").loc[b100.local.index]
    expected = expected[[f"{prefix}_{term}" for term in TERMS]].to_numpy()
    p = b100.local[[f"p_{term}" for term in TERMS]].to_numpy()
    assert_close(adjust(p, b100.estimate, correction), expected)
    flagged = b100.with_rule(0.01, correction).local.filter(regex="^significant_")
    assert (flagged.to_numpy() == (expected <= 0.01)).all()


def test_clusters_share_their_significant_predictors(b100):
    local, clusters = b100.local, b100.clusters
    assert clusters["size"].is_monotonic_decreasing
    assert local["cluster"].value_counts().to_dict() == clusters["size"].to_dict()
    for _, row in local.iterrows():
        own = ", ".join(term for term in TERMS[1:] if row[f"significant_{term}"]) or NOTHING
        assert clusters.loc[row["cluster"], "predictors"] == own
