"""Each paper's analysis in the examples writes its kinds of tables and figures."""

import pandas as pd
import pytest

from engine import synthetic
from engine.examples import FOLDER
from engine.export.analysis import read_analysis
from gwatlas.command import main
from tests.export.word import WordFile

PAPERS = FOLDER / "papers"
# The tables, the charts and the maps of each
KINDS = {
    "tutorial": (
        "descriptives correlations baseline_coefficients assumptions vif kernels bandwidth_curve "
        "measures local_coefficients residual_moran tests local_tests collinearity",
        "histograms correlation_matrix baseline_residuals bandwidth_search coefficient_boxes",
        "data baseline-residual coefficient t-value significance local-r2 condition-number",
    ),
    "djalumang": (
        "leverage kernels weights variability equations global_coefficients district clusters "
        "district_weights tests",
        "bandwidth_search",
        "clusters district-weights robust-weight",
    ),
    "rahman": (
        "selected_predictors penalty_path assumptions vif selection_by_kernel local_coefficients "
        "bandwidths group_clusters",
        "selection bandwidth_search",
        "data significance clusters-by-group",
    ),
    "paul": (
        "variogram_model steps baseline_steps measures tests design_study",
        "variogram selection residual_boxes coefficient_boxes design_study_errors",
        "data",
    ),
    "yasin": (
        "descriptives response_correlations response_distributions baseline_coefficients "
        "bandwidths bandwidth_curve variants tests district clusters",
        "response_histograms",
        "coefficient clusters",
    ),
}


@pytest.mark.parametrize(
    ("paper", "make"),
    [
        ("rahman", synthetic.wide_table),
        ("paul", synthetic.population),
        ("yasin", synthetic.gamma_panel),
    ],
)
def test_the_synthetic_tables_are_what_the_generator_gives(paper, make):
    [path] = read_analysis(PAPERS / paper / "analysis.toml").data["tables"]
    expected = make().drop(columns=["east", "north"])
    pd.testing.assert_frame_equal(pd.read_csv(path), expected, atol=2e-3)


@pytest.mark.walk
@pytest.mark.parametrize("paper", KINDS)
def test_one_analysis_writes_a_papers_tables_and_figures(paper, tmp_path):
    assert main(["run", str(PAPERS / paper / "analysis.toml"), "--out", str(tmp_path)]) == 0
    tables, charts, maps = map(str.split, KINDS[paper])
    assert not (tmp_path / "left-out.txt").exists()
    assert all(len(pd.read_csv(tmp_path / "tables" / f"{name}.csv")) for name in tables)
    assert [name for name in charts if not (tmp_path / "charts" / f"{name}.png").exists()] == []
    assert [name for name in maps if not list(tmp_path.glob(f"maps/*{name}*.png"))] == []
    assert "Not computed" not in WordFile(tmp_path / "report.docx").text
