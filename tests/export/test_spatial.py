"""Whatever loads is exported and saved, and reads back to the fitted values."""

import io
import json
import tempfile
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st

import gwatlas
from tests.export.models import fit_family

ROWS = 12
NAMES = ["fid", "FID", "geom", "Geometry", "geometry", "name", "NAME", "Name", "id", "ID", "index"]
NAMES += ["cluster", "coef_a", "a long name, cut", "a long name, too", "Жук", "a\"b'", "", 7]
CELLS = {
    "text": lambda: [f"place {i}" for i in range(ROWS)],
    "long text": lambda: [f"{i} " + "é" * 200 for i in range(ROWS)],
    "repeated": lambda: [1] * ROWS,
    "floats": lambda: np.linspace(0, 1, ROWS, dtype="float32"),
    "gaps": lambda: pd.array([None, *range(ROWS - 1)], "Int64"),
    "flags": lambda: np.arange(ROWS) > 4,
    "dates": lambda: pd.date_range("2020", periods=ROWS, tz="UTC"),
    "categories": lambda: pd.Categorical(list("xyz") * 4),
    "mixed": lambda: [1, "b", None, [2]] * 3,
    "shapes": lambda: gpd.GeoSeries.from_xy(range(ROWS), range(ROWS)),
}
SHAPES = {
    "squares": lambda x, y, _: shapely.box(x, y, x + 1, y + 1, ccw=False),
    "islands": lambda x, y, i: (
        shapely.Point(x, y).buffer(0.2, 2)
        | shapely.box(x, y, x + 0.1, y + 0.1).buffer(0.01)
        | shapely.box(x + 0.3, y, x + 0.4, y + 0.1 * (1 + i % 2))
    ),
    "points": lambda x, y, _: shapely.Point(x, y, 5),
    "multipoints": lambda x, y, _: shapely.MultiPoint([(x, y), (x + 0.2, y)]),
    "both": lambda x, y, i: (
        shapely.MultiPoint([(x, y), (x, y + 0.2)]) if i % 2 else shapely.Point(x, y)
    ),
}
PLACES = {
    "Java": (106, 4326),
    "date line": (177.5, 4326),
    "metres": (5e5, 32648),
    "plane": (0, None),
}


def boundaries(columns=(), shapes="squares", place="Java", scale=1.0):
    random, (west, crs) = np.random.default_rng(0), PLACES[place]
    a = random.normal(size=ROWS)
    table = {name: CELLS[kind]() for name, kind in dict(columns).items()}
    table |= {"a": scale * a, "y": 2 * a + random.normal(size=ROWS)}
    table["outline"] = [SHAPES[shapes](west + i % 4, 10 + i // 4, i) for i in range(ROWS)]
    return gpd.GeoDataFrame(table, geometry="outline", crs=crs)


def export(frame, folder):
    data = gwatlas.load(frame, crs=None if frame.crs else "planar")
    fit = gwatlas.fit(data, response="y", predictors=["a"], family="ols")
    gwatlas.export(fit, folder, pictures=[])
    return fit


def assert_reads_back(fit, folder):
    with zipfile.ZipFile(folder / "shapefile.zip") as archive:
        key = pd.read_csv(io.BytesIO(archive.read("columns.csv")), index_col="short")["full"]
    for name in ("local.gpkg", "local.geojson", "shapefile.zip"):
        table = gpd.read_file(folder / name).rename(columns=key if "zip" in name else {})
        found = table[fit.local.columns].to_numpy(dtype=float)
        np.testing.assert_allclose(found, fit.local.to_numpy(dtype=float), 1e-12, 0, err_msg=name)
        assert not table.geometry.is_empty.any()


def test_every_family_reads_back(exported):
    assert_reads_back(*exported)


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    st.dictionaries(st.sampled_from(NAMES), st.sampled_from(list(CELLS)), max_size=6),
    st.sampled_from(list(SHAPES)),
    st.sampled_from(list(PLACES)),
    st.sampled_from([1.0, 1e13, 1e-30]),
)
@example({"fid": "text", "geom": "text"}, "squares", "Java", 1e13)
@example({"name": "long text", "NAME": "text"}, "multipoints", "metres", 1.0)
@example({"geometry": "text", "centre": "shapes"}, "both", "date line", 1e-30)
def test_whatever_loads_is_exported_and_saved(columns, shapes, place, scale):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fit = export(boundaries(columns, shapes, place, scale), folder)
        assert not (folder / "left-out.txt").exists(), (folder / "left-out.txt").read_text()
        assert_reads_back(fit, folder)
        [opened] = gwatlas.open_project(folder / "project.gwatlas.zip")
    pd.testing.assert_frame_equal(opened.data.frame, fit.data.frame, check_dtype=False)
    pd.testing.assert_frame_equal(opened.local, fit.local)
    assert opened.notices == fit.notices


@pytest.mark.parametrize("place", PLACES)
def test_geojson_follows_rfc_7946(place, tmp_path):
    export(boundaries(place=place), tmp_path)
    whole = json.loads((tmp_path / "local.geojson").read_text(), parse_constant=pytest.fail)
    assert "crs" not in whole
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in whole["features"]]
    assert all(part.exterior.is_ccw for part in shapely.get_parts(shapes))
    assert (np.abs(shapely.get_coordinates(shapes)) <= [180, 90]).all()
    if place != "metres":
        np.testing.assert_allclose(shapely.area(shapes), 1)


def test_clusters_say_in_words_that_nothing_is_significant(tmp_path):
    frame = boundaries().assign(y=[0, 1] * 6)
    export(frame, tmp_path)
    assert list(pd.read_csv(tmp_path / "clusters.csv")["predictors"]) == [
        "No significant predictor"
    ]


@pytest.mark.parametrize("family", ["gtwr", "gamma"])
def test_a_panels_clusters_list_each_district_once_with_its_periods(study, family):
    fit = fit_family(study, family)
    rows = fit.local["cluster"].reset_index()
    for number, cluster in fit.clusters.iterrows():
        years = rows[rows["cluster"] == number].groupby("id")["year"].agg(sorted)
        names = fit.data.districts["name"]
        expected = [f"{names[key]} ({str(periods)[1:-1]})" for key, periods in years.items()]
        assert cluster["districts"] == "; ".join(expected)
        assert (cluster["district_count"], cluster["size"]) == (len(years), years.map(len).sum())
