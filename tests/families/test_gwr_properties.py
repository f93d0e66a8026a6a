import numpy as np
import pytest

from engine.base.work import Cancelled, Progress, watched
from engine.spatial import distance
from tests.support import (
    KERNELS,
    assert_close,
    dense_operators,
    dense_weights,
    fit_points,
    synthetic,
)

CASES = [(kernel, adaptive) for kernel in KERNELS for adaptive in (True, False)]


@pytest.mark.parametrize(("kernel", "adaptive"), CASES)
def test_row_order_changes_nothing(kernel, adaptive):
    table = synthetic(60, seed=1, slope=3)
    order = np.random.default_rng(2).permutation(60)
    first = fit_points(table, kernel=kernel, adaptive=adaptive)
    second = fit_points(table.iloc[order].reset_index(drop=True), kernel=kernel, adaptive=adaptive)
    assert_close(second.local, first.local.iloc[order])


@pytest.mark.parametrize(("kernel", "adaptive"), CASES)
def test_units_and_origin_change_nothing(kernel, adaptive):
    table = synthetic(60, seed=3, slope=3)
    moved = table.assign(
        east=table["east"] * 1000 + 5e6,
        north=table["north"] * 1000 - 9e6,
        a=table["a"] * 1e6 + 1e9,
        b=table["b"] * 1e-6,
        outcome=table["outcome"] * 100 + 1e5,
    )
    first = fit_points(table, kernel=kernel, adaptive=adaptive)
    second = fit_points(moved, kernel=kernel, adaptive=adaptive)
    assert_close(second.summary["bandwidth"], first.summary["bandwidth"] * (adaptive or 1000))
    same = ["t_a", "t_b", "local_r2", "cluster"]
    assert_close(second.local[same], first.local[same], 1e-6)
    assert_close(second.local["coef_a"] * 1e4, first.local["coef_a"], 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_boxcar_over_all_rows_is_ols(seed):
    import statsmodels.api as sm

    table = synthetic(40, seed)
    local = fit_points(table, kernel="boxcar", bandwidth=40).local
    expected = sm.OLS(table["outcome"], sm.add_constant(table[["a", "b"]])).fit()
    for prefix, values in {
        "coef": expected.params,
        "se": expected.bse,
        "p": expected.pvalues,
    }.items():
        assert_close(local.filter(regex=f"^{prefix}_"), np.tile(values, (40, 1)))


@pytest.mark.parametrize(("kernel", "adaptive"), CASES)
@pytest.mark.parametrize("criterion", ["aicc", "cv"])
def test_24_rows_fit(kernel, adaptive, criterion):
    for seed in range(3):
        fit = fit_points(synthetic(24, seed), kernel=kernel, adaptive=adaptive, bandwidth=criterion)
        assert np.isfinite(fit.local.to_numpy(dtype=float)).all()
        assert fit.summary["trace_s"] < 22


@pytest.mark.parametrize(("kernel", "adaptive"), CASES)
def test_many_blocks_agree_with_a_dense_calculation(kernel, adaptive, monkeypatch):
    monkeypatch.setattr(distance, "BLOCK_PAIRS", 1)
    fit = fit_points(synthetic(65, seed=4, slope=3), kernel=kernel, adaptive=adaptive)
    design, points = fit.design, fit.design.places.xy
    weights = dense_weights(points, points, kernel, adaptive, fit.summary["bandwidth"])
    operators = dense_operators(design.x, weights)
    hat = np.einsum("ij,ijk->ik", design.x, operators)
    assert_close(fit.local.filter(regex="^coef_"), operators @ design.y)
    assert_close(fit.summary["trace_s"], np.trace(hat))
    assert_close(fit.summary["trace_sts"], np.sum(hat**2))


def test_a_fit_reports_progress_and_can_be_cancelled():
    progress = Progress()
    with watched(progress):
        fit_points(synthetic(50, seed=5))
    assert progress.fraction == 1
    progress.stop.set()
    with watched(progress), pytest.raises(Cancelled):
        fit_points(synthetic(50, seed=5))
