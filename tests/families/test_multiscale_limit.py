"""The limit of backfitting, against one dense solve of all the terms' equations."""

import numpy as np
import pytest

from engine.families.multiscale import terms
from engine.families.multiscale.banded import Factors, checking, invert
from engine.families.multiscale.dense import _inverse
from engine.families.multiscale.limit import solve_limit
from engine.families.multiscale.smoother import order_by_main_axis
from engine.spatial.distance import Places
from tests.support import assert_close, dense_weights, fit_points, synthetic

ROWS = 530


def layout(name, random):
    even = random.uniform(size=(ROWS, 2))
    centres = np.array([[0, 0], [9, 1], [20, -2]])[np.arange(ROWS) % 3]
    xy = {"square": even, "strip": even * [1, 15], "islands": even + centres}[name]
    return xy[order_by_main_axis(Places(xy))]


def predictors(name, xy, random):
    noise = random.normal(size=(ROWS, 2))
    x = {
        "normal": noise,
        "correlated": noise[:, :1] + 0.2 * noise,
        "skewed": np.exp(1.5 * noise),
        "dummy": 1.0 * (noise > [0, 1]),
        "smooth": 0.3 * noise + xy / xy.std(axis=0),
    }[name]
    return np.column_stack([np.ones(ROWS), (x - x.mean(axis=0)) / x.std(axis=0)])


def smoothers(z, xy, kernel, bandwidths):
    weights = [dense_weights(xy, xy, kernel, True, bandwidth) for bandwidth in bandwidths]
    return [own * x / (own @ x**2)[:, None] for own, x in zip(weights, z.T, strict=True)]


def dense_limit(z, own):
    """Each term's coefficients are its smoother times y less the other terms."""
    size = range(len(own))
    system = [[np.eye(len(z)) if j == k else own[j] * z[:, k] for k in size] for j in size]
    return np.linalg.solve(np.block(system), np.vstack(own)).reshape(len(own), len(z), -1)


@pytest.mark.parametrize("kind", ["normal", "correlated", "skewed", "dummy", "smooth"])
@pytest.mark.parametrize("shape", ["square", "strip", "islands"])
def test_the_limit_equals_a_dense_solve(shape, kind):
    random = np.random.default_rng(0)
    xy = layout(shape, random)
    z = predictors(kind, xy, random)
    given = smoothers(z, xy, "bisquare", [40, ROWS, 90])
    exact = dense_limit(z, given)
    errors = np.linalg.norm(exact, axis=2)
    single = solve_limit(z, [own.astype(np.float32) for own in given])
    np.testing.assert_allclose(np.linalg.norm(single, axis=2), errors, rtol=1e-4)
    assert (np.linalg.norm(single - exact, axis=2) < 1e-3 * errors).all()
    assert (np.linalg.norm(solve_limit(z, given) - exact, axis=2) < 1e-9 * errors).all()


@pytest.mark.parametrize("at_once", [1, 3, 8])
def test_the_terms_may_be_made_in_any_batches(at_once, monkeypatch):
    monkeypatch.setattr("engine.families.multiscale.limit.SPARE_BYTES", at_once * 8 * 140**2)
    random = np.random.default_rng(1)
    xy, z = random.uniform(size=(140, 2)), random.normal(size=(140, 8))
    z[:, 0] = 1
    z[terms.BLOCK_ROWS :, 3] = 0  # a patch of zeros
    given = smoothers(z, xy, "gaussian", range(50, 130, 10))
    exact = dense_limit(z, given)
    np.testing.assert_allclose(solve_limit(z, given), exact, atol=1e-10)


@pytest.mark.parametrize(
    ("kernel", "bandwidth", "precision", "form"),
    [
        ("bisquare", ROWS, np.float32, terms.LowRankTerm),
        ("gaussian", ROWS, np.float32, terms.LowRankTerm),
        ("bisquare", ROWS - 30, np.float32, terms.BandedTerm),
        ("exponential", ROWS, np.float32, terms.BandedTerm),
        ("bisquare", ROWS, np.float64, terms.BandedTerm),
    ],
)
def test_few_columns_are_used_only_if_they_leave_rounding(kernel, bandwidth, precision, form):
    random = np.random.default_rng(2)
    xy, x = layout("square", random), random.normal(size=ROWS).astype(precision)
    [smoother] = smoothers(x[:, None], xy, kernel, [bandwidth])
    assert isinstance(terms.make_term(x, smoother.astype(precision)), form)


@pytest.mark.parametrize(("above", "below"), [(0, 0), (40, 0), (0, 40), (30, 90), (300, 300)])
def test_factors_solve_and_invert_whatever_the_band(above, below):
    random = np.random.default_rng(3)
    matrix = np.eye(301) + np.triu(np.tril(random.normal(0, 0.03, (301, 301)), above), -below)
    matrix[200, 5] = matrix[70, 290] = 0.5 * bool(above)  # far outside the band
    factors, inverse, given = Factors(matrix.copy(), 32), np.empty_like(matrix), matrix[::-1, :7]
    factors.write_inverse(inverse)
    np.testing.assert_allclose(inverse, np.linalg.inv(matrix), atol=1e-12)
    factors.solve(solution := given.copy())
    np.testing.assert_allclose(solution, np.linalg.solve(matrix, given), atol=1e-12)


@pytest.mark.parametrize("corner", [0.0, 1e-9])
def test_a_small_matrix_that_needs_pivoting_is_still_inverted(corner):
    matrix = np.random.default_rng(0).normal(size=(150, 150))
    matrix[:72, :72] *= corner
    assert_close(_inverse(matrix), np.linalg.inv(matrix), 1e-9)


@pytest.mark.parametrize("rows", [65, 301, 601])
def test_an_inverse_is_right_or_says_that_it_is_not(rows):
    matrix = np.eye(rows) + np.random.default_rng(0).normal(0, 0.03, (rows, rows))
    inverse = matrix.copy()
    with checking(inverse, inverse):
        invert(inverse)
    assert_close(inverse, np.linalg.inv(matrix), 1e-9)
    matrix[7] = matrix[2 * rows // 3]
    with pytest.raises(np.linalg.LinAlgError), checking(matrix, matrix):
        invert(matrix)


@pytest.mark.parametrize(("single_from", "apart", "tolerance"), [(999, 1e-3, 1e-8), (0, 0.2, 1e-4)])
def test_the_fit_equals_a_dense_calculation(single_from, apart, tolerance, monkeypatch):
    """The fit works from products of the maps, where near-equal predictors could cost digits."""
    monkeypatch.setattr("engine.families.multiscale.smoother.SINGLE_FROM", single_from)
    table, bandwidths = synthetic(200, seed=5), {"Intercept": 60, "a": 90, "b": 150}
    table = table.assign(b=500 + table["a"] + apart * table["b"], outcome=table["outcome"] + 1e4)
    fit = fit_points(table, family="multiscale", bandwidth=bandwidths)
    x, y, xy = (table[names].to_numpy() for names in (["a", "b"], "outcome", ["east", "north"]))
    z = np.column_stack([np.ones(200), (x - x.mean(axis=0)) / x.std(axis=0)])
    maps = dense_limit(z, smoothers(z, xy, "bisquare", bandwidths.values()))
    hat = np.einsum("ij,jik->ik", z, maps)
    maps[1:] /= x.std(axis=0)[:, None, None]
    maps[0] -= np.tensordot(x.mean(axis=0), maps[1:], 1)
    coefficients = (maps @ (y - y.mean())).T + np.array([y.mean(), 0, 0])
    variance = np.sum((y - y.mean() - hat @ (y - y.mean())) ** 2) / (200 - hat.trace())
    errors = np.sqrt(variance) * np.linalg.norm(maps, axis=2).T
    np.testing.assert_allclose(fit.local.filter(like="se_"), errors, rtol=tolerance)
    np.testing.assert_allclose(fit.local.filter(like="coef_"), coefficients, rtol=tolerance)
    np.testing.assert_allclose(fit.estimate.local.hat, hat.diagonal(), rtol=tolerance)
    assert fit.summary["trace_sts"] == pytest.approx(np.sum(hat**2), rel=tolerance)


def test_double_precision_takes_over_when_single_fails(monkeypatch):
    table, settings = synthetic(200, seed=4, slope=4), {"family": "multiscale", "bandwidth": 60}
    exact = fit_points(table, **settings)
    monkeypatch.setattr("engine.families.multiscale.smoother.SINGLE_FROM", 0)
    monkeypatch.setattr("engine.families.multiscale.banded.TOLERANCE", {8: 1e-6, 4: 0.0})
    monkeypatch.delattr("engine.families.multiscale.smoother.iterate_limit")
    fit = fit_points(table, **settings)
    assert fit.notices == exact.notices
    assert_close(fit.local, exact.local, 1e-12)
