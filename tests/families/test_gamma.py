from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

import gwatlas
from engine.families.gamma.estimate import estimate_with, start_globally
from engine.families.gamma.likelihood import Likelihood
from engine.families.gamma.newton import evaluate
from engine.families.gamma.response_checks import check_response_shapes
from engine.fitting.fit import as_fit
from engine.present.maps.classes import Style
from engine.present.maps.kinds import draw
from engine.synthetic import gamma_panel
from simulations.lattices import gamma_lattice
from tests.support import assert_close, dense_weights, load_points

GAMMA = {"family": "gamma", "kernel": "gaussian", "adaptive": False}
LATTICE = GAMMA | {"response": ["y1", "y2", "y3"], "predictors": ["x"]}
PANEL = GAMMA | {"response": ["primary", "secondary", "tertiary"], "predictors": ["x1", "x2"]}
TABLE, TRUTH = gamma_lattice(2, seed=1)
X, Y = np.column_stack([np.ones(225), TABLE["x"]]), TABLE[["y1", "y2", "y3"]].to_numpy()
ONES = np.ones(225)


def scipy_densities(coefficients, shape, power, *shifts):
    means = np.diff(np.exp(X @ np.reshape(coefficients, (3, 2)).T), axis=1, prepend=0)
    scales = (means - shifts) * np.exp(special.gammaln(shape) - special.gammaln(shape + 1 / power))
    return stats.gengamma.logpdf(np.diff(Y, axis=1, prepend=0), shape, power, shifts, scales).sum(1)


@pytest.fixture(scope="module")
def panel():
    return gwatlas.fit(load_points(gamma_panel(), time="year"), **PANEL)


@pytest.mark.parametrize("seed", range(3))
def test_density_gradient_and_hessian(seed):
    likelihood = Likelihood(X, Y)
    theta = likelihood.fit_global()[0] + np.random.default_rng(seed).normal(0, 0.02, 11)
    densities, scores, hessian = np.empty(225), np.empty((225, 11)), np.empty((11, 11))
    evaluate(
        theta, likelihood.z, likelihood.excess, likelihood.anchors, ONES, densities, scores, hessian
    )
    assert_close(
        densities, scipy_densities(likelihood.coefficients(theta), *likelihood.shapes(theta))
    )
    above, below = (
        [likelihood.rows(theta + s, ONES) for s in h * np.eye(11)] for h in (1e-6, -1e-6)
    )
    slopes = [(up[0] - down[0]) / 2e-6 for up, down in zip(above, below, strict=True)]
    curves = [(up[1] - down[1]).sum(0) / 2e-6 for up, down in zip(above, below, strict=True)]
    assert_close(scores, np.transpose(slopes), 1e-5)
    assert_close(np.tril(hessian), np.tril(curves), 1e-4)


@pytest.mark.parametrize("variant", ["global", "spatial"])
def test_a_general_optimiser_finds_the_same_maximum(variant):
    fit = gwatlas.fit(load_points(TABLE), **LATTICE, variant=variant, bandwidth=8, shape="local")
    xy = fit.design.places.xy
    weights = ONES if variant == "global" else dense_weights(xy[[112]], xy, "gaussian", False, 8)[0]
    ours = fit.local.iloc[112].filter(regex="^(coef_|lambda|tau|delta)").astype(float)
    ours = np.array(
        [*ours.filter(like="coef_"), ours["lambda"], ours["tau"], *ours.filter(like="delta")]
    )
    start = np.array([*TRUTH[112], 1.5, 3.0, 0, 3, 0])
    sizes = np.array([1, 0.05] * 3 + [10] * 5)
    with np.errstate(all="ignore"):
        found = optimize.minimize(
            lambda v: np.nan_to_num(
                -weights @ scipy_densities((v * sizes)[:6], *(v * sizes)[6:]), nan=1e9, posinf=1e9
            ),
            start / sizes,
            method="BFGS",
        )
    assert weights @ scipy_densities(ours[:6], *ours[6:]) == pytest.approx(-found.fun, abs=1e-4)
    assert_close(ours[:6], (found.x * sizes)[:6], 1e-3)


def test_huge_bandwidths_give_the_global_model(panel):
    plain = gwatlas.fit(panel.data, **PANEL, variant="global")
    huge = gwatlas.fit(panel.data, **PANEL, bandwidth=1e9, time_bandwidth=1e9, shape="local")
    assert_close(
        huge.local.filter(regex="^(coef|se)_"), plain.local.filter(regex="^(coef|se)_"), 1e-4
    )
    assert_close(huge.summary["deviance"], plain.summary["deviance"])


def test_units_of_the_response_only_move_the_intercept():
    scaled = TABLE.assign(**{name: 1e6 * TABLE[name] for name in LATTICE["response"]})
    first, second = (
        gwatlas.fit(load_points(t), **LATTICE, bandwidth=4).local for t in (TABLE, scaled)
    )
    assert_close(first["t_y2:x"], second["t_y2:x"], 1e-3)
    assert_close(first["coef_y2:Intercept"] + np.log(1e6), second["coef_y2:Intercept"], 1e-5)


def test_the_two_stage_search_recovers_a_trend(panel):
    assert list(panel.summary["bandwidth"]) == ["2017", "2018", "2019", "2020", "2021"]
    assert np.corrcoef(panel.local["coef_tertiary:x1"], panel.design.places.xy[:, 0])[0, 1] > 0.7
    assert panel.local["converged"].all()
    assert_close(panel.local["percent_primary:x2"], 100 * np.expm1(panel.local["coef_primary:x2"]))
    given = {key: panel.summary[key] for key in ("bandwidth", "time_bandwidth")}
    assert_close(
        gwatlas.fit(panel.data, **PANEL, **given).summary["deviance"], panel.summary["deviance"]
    )


def test_the_similarity_f_follows_from_scipys_densities():
    def deviance(estimate):
        likelihood, slopes = estimate.likelihood, np.zeros((225, 3, 2))
        found = likelihood.coefficients(estimate.thetas).reshape(225, 3, -1)
        slopes[:, :, : found.shape[2]] = found
        shapes = likelihood.shapes(estimate.thetas)
        return -2 * sum(scipy_densities(slopes[i], *shapes[i])[i] for i in range(225))

    fit = gwatlas.fit(load_points(TABLE), **LATTICE, variant="spatial", bandwidth=8, shape="local")
    starts = [start_globally(design, False) for design in (fit.design.using([]), fit.design)]
    plain, local = (
        -np.diff([deviance(estimate_with(start, kernel)) for start in starts])[0]
        for kernel in (None, fit.estimate.kernel)
    )
    df = fit.tests.loc["G2", "df1"]
    assert_close(fit.tests.loc["G2", "statistic"], local)
    ratio = (plain / 3) / (local / df)
    assert_close(fit.tests.loc["F:global-spatial"], [ratio, 3, df, stats.f.sf(ratio, 3, df)])


def test_tests_and_verdict(panel):
    table, tests = panel.diagnostics.deviances, panel.tests
    assert list(table.index) == ["global", "spatial", "temporal", "space_time"]
    assert table.loc["global", "df"] == pytest.approx(6)
    assert tests.loc["bootstrap:global-spatial", "p"] < 0.05
    assert panel.summary["favours"] == "local"
    steady = gwatlas.fit(load_points(gamma_lattice(1, seed=0)[0]), **LATTICE, shape="global")
    assert steady.summary["favours"] == "global"


def test_one_response_keeps_plain_names_and_takes_the_bootstrap_rule():
    fit = gwatlas.fit(
        load_points(TABLE.head(60)), **LATTICE | {"response": "y3"}, correction="bootstrap"
    )
    assert {"coef_x", "fitted", "residual", "local_r2", "cluster"} <= set(fit.local)
    assert fit.local["significant_Intercept"].all()
    assert (fit.local["significant_x"] <= (fit.local["p_x"] < 0.1)).all()


def test_an_unconverged_row_shows_no_result(panel):
    estimate = replace(panel.estimate, converged=np.arange(175) > 0)
    fit = as_fit(panel.data, panel.spec, estimate, None)
    row = fit.local.iloc[0]
    assert row.filter(regex="^(coef|se|t|p|percent|fitted|local_r2)_").isna().all()
    assert not row.filter(like="significant_").any()
    assert row["cluster"] == 0
    for kind in ("coefficient", "significance", "clusters"):
        layer = draw(fit, kind, "primary:x1" if kind != "clusters" else "primary", Style())
        assert layer.legend[layer.classes[fit.local.index[0]]][0] == "Did not converge"


def test_checks_before_the_fit():
    fit = gwatlas.fit(
        load_points(TABLE), **LATTICE | {"response": ["y3", "y1", "y2"]}, variant="global"
    )
    checks = check_response_shapes(fit.design)
    assert checks.order == ("y1", "y2", "y3")
    assert_close(
        checks.notices[0].fields["statistic"],
        -(224 - 11 / 6) * np.log(np.linalg.det(np.corrcoef(Y.T))),
    )
    heights = checks.tables[0][2].set_index(["Distribution", "Response"])["Log-likelihood"]
    assert (heights["Generalised gamma"] > heights["Normal"] - 0.1).all()


def test_a_response_of_zero_is_refused():
    with pytest.raises(
        gwatlas.InputError, match=r"`y1` is zero or negative in 1 row \(District 1\)"
    ):
        gwatlas.fit(load_points(TABLE.assign(y1=[0, *TABLE["y1"][1:]])), **LATTICE)
