"""The Gaussian-process family against dense algebra, its own invariances and a known truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import gwatlas
from engine.core.design import build_design
from engine.core.spec import Spec
from engine.families.gaussian_process.estimate import estimate_gaussian_process
from simulations.districts import PREDICTORS, cross_section, region

MODEL = {"response": "y", "predictors": PREDICTORS, "family": "gaussian_process"}
SPEC = Spec.of(**MODEL)


def study(scenario="sar_0.5", seed=1, rise=3):
    place = region("georgia")
    return place.load(cross_section(place, scenario, seed, rise))


def points(table):
    return gwatlas.load(tables=[table], x="east", y="north", crs="planar")


def scattered(rows, noise=1.0, seed=0):
    random = np.random.default_rng(seed)
    table = pd.DataFrame(random.normal(size=(rows, 3)), columns=PREDICTORS)
    table[["east", "north"]] = random.uniform(size=(rows, 2))
    table["slope"] = np.sin(6 * table["east"]) * np.cos(6 * table["north"])
    return table.assign(y=table.eval("slope * a - b") + noise * random.normal(size=rows))


def dense_parts(estimate):
    """Return each term's covariance among the places, from the definition."""
    xy = estimate.design.places.cartesian
    distances = np.linalg.norm(xy[:, None] - xy, axis=2)
    scaled, centring = np.sqrt(3) * distances / (0.4 * distances.max()), np.eye(159) - 1 / 159
    vectors = np.linalg.eigh(centring @ ((1 + scaled) * np.exp(-scaled)) @ centring)[1][:, ::-1]
    variances = np.split(estimate.variances, np.cumsum(estimate.counts))[:-1]
    x = estimate.design.x
    z = np.column_stack([x[:, 0], (x[:, 1:] - x[:, 1:].mean(0)) / x[:, 1:].std(0)])
    return z, [159 * (vectors[:, : len(v)] * v) @ vectors[:, : len(v)].T for v in variances]


def test_it_is_the_mixed_model_at_the_highest_restricted_likelihood():
    estimate = gwatlas.fit(study(), **MODEL).estimate
    (z, fields), y = dense_parts(estimate), estimate.design.y

    def solve(factors):
        parts = [
            f * field * np.outer(c, c) for f, field, c in zip(factors, fields, z.T, strict=True)
        ]
        inverse = np.linalg.inv(np.eye(159) + sum(parts))
        constants = np.linalg.solve(z.T @ inverse @ z, z.T @ inverse @ y)
        left = inverse @ (y - z @ constants)
        logs = np.linalg.slogdet(z.T @ inverse @ z)[1] - np.linalg.slogdet(inverse)[1]
        return constants, left, logs + 155 * np.log(left @ y)

    constants, left, deviance = solve(np.ones(4))
    slope = (constants[1] + fields[1] @ (z[:, 1] * left)) / estimate.design.x[:, 1].std()
    np.testing.assert_allclose(estimate.coefficients[:, 1], slope, rtol=1e-7)
    np.testing.assert_allclose(estimate.residuals, left, atol=1e-7)
    assert estimate.sigma2 == pytest.approx(left @ y / 155, rel=0.01)
    assert deviance - minimize(lambda logs: solve(np.exp(logs))[2], np.zeros(4)).fun < 0.05
    assert estimate.ratios["a"] == pytest.approx(solve([1, 0, 1, 1])[2] - deviance, abs=1e-5)


def test_its_smoother_gives_its_coefficients_and_leverages():
    estimate = gwatlas.fit(study("curved"), **MODEL).estimate
    design = estimate.design
    maps = np.concatenate([part for _, part in estimate.smoother().operators(design.places)])
    hat = np.einsum("ij,ijk->ik", design.x, maps)
    np.testing.assert_allclose(maps @ design.y, estimate.coefficients, atol=1e-8)
    np.testing.assert_allclose(estimate.coefficients_at(design.places), maps @ design.y, atol=1e-8)
    np.testing.assert_allclose(hat.diagonal(), estimate.local.hat, atol=1e-9)
    np.testing.assert_allclose(np.sum(hat**2, axis=1), estimate.local.hat_squares, atol=1e-9)
    other = estimate.smoother().fit(design.x[:, 1] ** 3).coefficients
    np.testing.assert_allclose(other, maps @ design.x[:, 1] ** 3, atol=1e-8)


@pytest.mark.parametrize("rows", [60, 400])
def test_units_origins_and_the_order_of_the_rows_change_nothing(rows):
    table = scattered(rows, noise=0.3)
    other = table.assign(a=1e6 + 1e3 * table["a"], y=5e4 - 1e-3 * table["y"]).iloc[::-1]
    first, second = (gwatlas.fit(points(one), **MODEL).local for one in (table, other))
    np.testing.assert_allclose(-1e6 * second["coef_a"][::-1], first["coef_a"], atol=1e-5)
    np.testing.assert_allclose(1e6 * second["se_a"][::-1], first["se_a"], rtol=1e-4)


def test_intervals_cover_a_varying_slope_with_less_error_than_gwr():
    truth, covered, errors = 1 + 2 * region("georgia").patterns["east"], [], []
    for seed in range(15):
        data = study("sar_0.5", 500 + seed, rise=2)
        local, rival = (gwatlas.fit(data, **MODEL | m).local for m in ({}, {"family": "gwr"}))
        covered.append(np.mean(np.abs(local["coef_a"] - truth) < 1.98 * local["se_a"]))
        errors.append([np.mean((one["coef_a"] - truth) ** 2) ** 0.5 for one in (local, rival)])
    assert np.mean(covered) > 0.9
    assert np.divide(*np.mean(errors, axis=0)) < 0.9


def test_a_steady_effect_shrinks_to_one_number_and_says_so():
    fit = gwatlas.fit(points(scattered(300, seed=2)), **MODEL)
    flat = fit.summary["global_terms"]
    assert flat
    assert "a" not in flat
    assert all(fit.local[f"{p}_{name}"].std() < 1e-12 for p in ("coef", "se") for name in flat)
    assert any("shrank" in notice for notice in fit.notices)
    assert fit.tests.loc["REML:a", "p"] < 1e-6


@pytest.mark.parametrize(
    ("scenario", "words", "cure"),
    [
        ("curved", "`a` looks curved", {"curves": ["a"]}),
        ("interaction", "`a` and `b` seem to interact", {"interactions": [["a", "b"]]}),
    ],
)
def test_a_curve_or_an_interaction_is_named_and_kept_off_the_map(scenario, words, cure):
    fit, cured = (gwatlas.fit(study(scenario, 0, rise=0), **MODEL, **more) for more in ({}, cure))
    assert any(words in notice for notice in fit.notices)
    assert fit.local["coef_a"].std() < 0.15
    assert not any("could." in notice for notice in cured.notices)
    assert cured.summary["aicc"] < fit.summary["aicc"] - 10


def test_predictions_at_new_places_cover_what_is_found_there():
    table = scattered(900)
    fit = gwatlas.fit(points(table.assign(y=table["y"].where(table.index < 300))), **MODEL)
    found, truth = fit.predict(), table["y"][300:].to_numpy()
    assert 0.92 < np.mean((found["lower"] < truth) & (truth < found["upper"])) < 0.98
    total = fit.total().loc["model"]
    assert abs(total["total"] - table["y"].sum()) < 3 * total["total_se"]


def test_the_bootstrap_rule_finds_a_real_effect_and_no_idle_one():
    local = gwatlas.fit(study(seed=2), **MODEL, correction="bootstrap").local
    assert local["significant_a"].mean() > 0.9
    assert not local["significant_idle"].any()


def test_the_dashboards_rule_finds_a_real_effect_and_seldom_an_idle_one():
    """Its overall test errs one time in twenty, so one data set cannot show its level."""
    rule = {"correction": "spatial_bootstrap"}
    results = [gwatlas.fit(study(seed=seed), **MODEL, **rule).local for seed in range(2, 8)]
    assert min(local["significant_a"].mean() for local in results) > 0.9
    assert sum(local["significant_idle"].any() for local in results) <= 1


def test_surfaces_never_pass_through_every_district():
    design = build_design(points(scattered(24)), SPEC)[0]
    east, north = design.places.xy.T
    smooth = np.sin(9 * east) + np.cos(9 * north) * design.x[:, 1] + east * design.x[:, 2]
    estimate = estimate_gaussian_process(replace(design, y=smooth), SPEC)
    assert np.isfinite(estimate.aicc)
    assert any("held down" in notice for notice in estimate.notices)


def test_rows_on_two_points_are_fitted_and_on_one_refused():
    table = scattered(40).assign(east=np.arange(40) % 2, north=0.0)
    design = replace(build_design(points(scattered(40)), SPEC)[0], y=table["y"].to_numpy())
    xy = table[["east", "north"]].to_numpy()
    paired = replace(design, places=replace(design.places, xy=xy))
    assert np.isfinite(estimate_gaussian_process(paired, SPEC).errors).all()
    with pytest.raises(gwatlas.InputError, match="one point"):
        estimate_gaussian_process(replace(design, places=replace(design.places, xy=0 * xy)), SPEC)
