"""Each text's workflow, from the files to its last table."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from engine import synthetic

pytestmark = [pytest.mark.browser, pytest.mark.walk]


def test_from_a_verdict_to_its_rival_and_to_the_best_model(visitor):
    visitor.press("Georgia")
    visitor.fit()
    visitor.press("Fit the spatial error model")
    visitor.finish()
    assert visitor.table("Coefficient")["Term"].iloc[-1] == "W·u (ρ)"
    visitor.choose("Neighbours", "The 5 nearest")
    visitor.unfold("More settings")
    visitor.choose("Curves", "PctPov")
    visitor.press("Fit")
    visitor.finish()
    visitor.sees("Spatial error with a curve in PctPov")
    visitor.sees("Is the effect nonlinear?")
    visitor.go("Maps")
    visitor.map_shows("Spillover")
    visitor.go("Model")
    visitor.press("Find the best model")
    visitor.finish()
    assert (visitor.table("Held-out RMSE")["Reading"] == "Chosen.").sum() == 1


def test_explore_diagnose_and_compare(visitor):
    visitor.press("Georgia")
    visitor.go("Explore")
    assert "PctBach" in visitor.table("Skewness").iloc[:, 0].tolist()
    visitor.tab("Map and spatial pattern")
    visitor.sees("Moran's I is")
    visitor.tick("Local clusters")
    expect(visitor.districts()).to_have_count(159)
    visitor.tab("Global regression")
    visitor.sees("Shapiro–Wilk")
    visitor.sees("Influential districts")

    visitor.fit()
    visitor.sees("The local model fits better, but")
    visitor.go("Diagnostics")
    visitor.finish()
    assert set(visitor.table("Adjusted p")["Reading"]) == {"Not shown to vary."}
    visitor.sees("Whole model")
    visitor.sees("F1")
    visitor.tab("Residuals")
    expect(visitor.districts(1)).to_have_count(159)
    visitor.tab("Collinearity")
    visitor.map_shows("condition number")
    visitor.tab("Outliers")
    visitor.map_shows("Studentised")

    visitor.go("Compare")
    visitor.press("Try all five kernels, adaptive and fixed")
    visitor.finish()
    table = visitor.table("AICc")
    assert (len(table), table["AICc"][0]) == (10, "869.70")
    visitor.choose(
        "Current model", f"2. {table['Model'][1]}: PctBach on PctFB, PctPov, PctBlack and PctEld"
    )
    visitor.go("Model")
    visitor.sees(table["Model"][1])


def test_selection_and_multiscale_on_the_wide_example(visitor):
    visitor.press("Many predictors")
    visitor.fit()
    visitor.sees("Multiscale GWR after LASSO")
    visitor.sees("on held-out rows")
    visitor.sees("How often each is chosen")
    assert "work_1" in visitor.table("VIF").iloc[:, 0].tolist()
    visitor.go("Maps")
    visitor.choose("Map", "Clusters by group")
    expect(visitor.districts()).to_have_count(27)
    visitor.go("Compare")
    visitor.press("Try each selection method with each kernel")
    visitor.finish()
    visitor.sees("Selection method by kernel")
    assert len(visitor.table("Group LASSO: held-out R²")) == 5


def test_mixed_and_robust_on_south_sulawesi(visitor, real_data):
    table = real_data / "tables" / "indonesia_poverty_2021.csv"
    columns = [name.strip() for name in pd.read_csv(table, sep=";", nrows=0, encoding="utf-8-sig")]
    visitor.upload(real_data / "boundaries" / "south_sulawesi.zip", table)
    visitor.go("Explore")
    visitor.tab("Global regression")
    visitor.choose("Response", columns[2])
    visitor.choose("Predictors", *columns[3:6])
    visitor.finish()
    visitor.sees("Breusch–Pagan")
    visitor.go("Model")
    visitor.choose("Model", "Mixed GWR: some effects global")
    visitor.choose("Kernel", "Tricube")
    visitor.choose("Reach", "Fixed")
    visitor.choose("Bandwidth", "Lowest cross-validation error")
    visitor.fit()
    assert len(visitor.table("Treated as")) == 4
    visitor.press("Fit robustly")
    visitor.finish()
    visitor.sees("Mixed GWR by MM-estimation, fixed tricube")
    visitor.go("Diagnostics")
    visitor.tab("Outliers")
    visitor.sees("Robust against least squares")
    visitor.go("Maps")
    visitor.sees("24 districts are too few to tell")
    visitor.choose("Map", "Clusters")
    expect(visitor.districts()).to_have_count(24)
    assert sum(names.count(";") + 1 for names in visitor.table("Districts")["Districts"]) == 24


def test_from_blank_responses_to_a_total(visitor, tmp_path):
    synthetic.survey().rename(columns={"east": "x", "north": "y"}).to_csv(
        tmp_path / "survey.csv", index=False
    )
    visitor.upload(tmp_path / "survey.csv")
    visitor.fit("harvest", ["x1", "x2", "x3"])
    visitor.go("Estimate")
    visitor.finish()
    total = pd.read_csv(visitor.download("Totals (CSV)", tmp_path), index_col=0).loc["model"]
    assert (total["units"], total["observed"]) == (400, 120)
    assert abs(total["total"] - synthetic.population()["harvest"].sum()) < 3 * total["total_se"]
    visitor.choose("By region", "region")
    visitor.finish()
    visitor.sees("North-east")
    visitor.tab("Predictions")
    expect(visitor.districts()).to_have_count(400)
    assert len(pd.read_csv(visitor.download("Predictions (CSV)", tmp_path))) == 280
    visitor.tab("Design study")
    visitor.type("Sample sizes", "60, 80")
    visitor.type("Replicates", 5)
    visitor.press("Run the study")
    visitor.finish()
    assert len(pd.read_csv(visitor.download("Study (CSV)", tmp_path))) == 6


def test_the_panel_examples(visitor):
    visitor.press("US states")
    visitor.fit()
    visitor.go("Maps")
    visitor.map_shows("2009")
    legend = visitor.map().locator(".atlas-legend").inner_text()
    visitor.widget("Period").get_by_role("slider").press("ArrowLeft")
    visitor.map_shows("1999")
    assert visitor.map().locator(".atlas-legend").inner_text() == legend
    visitor.map().locator(".leaflet-container").click()
    visitor.sees(", 1999: growth = ")

    visitor.go("Data")
    visitor.unfold("Open an example")
    visitor.press("Three responses")
    visitor.go("Model")
    visitor.finish()
    visitor.sees("Bartlett's statistic")
    visitor.fit()
    visitor.go("Maps")
    visitor.map_shows("primary:x1")
    visitor.go("Diagnostics")
    visitor.finish()
    assert len(visitor.table("Held-out deviance")) == 4


def test_gtwr_on_west_java(visitor, real_data):
    table = real_data / "tables" / "west_java_poverty_2017_2022.csv"
    visitor.upload(real_data / "boundaries" / "west_java.zip", table)
    visitor.go("Model")
    visitor.choose("Fit to", "Several periods")
    visitor.choose("Model", "Space-time regression (GTWR)")
    visitor.fit("Y", ["X1", "X2", "X3"])
    visitor.sees("in 162 rows")
    visitor.go("Maps")
    expect(visitor.districts()).to_have_count(27)


def test_gamma_on_central_java(visitor, real_data):
    tables = [real_data / "tables" / f"central_java_{name}.csv" for name in ("hdi", "poverty")]
    visitor.upload(real_data / "boundaries" / "central_java.zip", *tables)
    visitor.go("Model")
    visitor.choose("Response", "Rata-rata Lama Sekolah (tahun)")
    visitor.choose("Fit to", "Several periods")
    visitor.choose("Model", "Generalised gamma: positive, skewed responses")
    visitor.choose(
        "Responses", "Harapan Lama Sekolah (tahun)", "Usia Harapan Hidup saat Lahir (tahun)"
    )
    spending = "Pengeluaran per kapita (ribu rupiah/orang/tahun)"
    visitor.fit(predictors=[spending, "Persentase Penduduk Miskin Maret"])
    visitor.sees("in 175 rows")
    visitor.go("Maps")
    visitor.map_shows(spending)
    expect(visitor.districts()).to_have_count(35)
