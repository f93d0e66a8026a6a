from importlib.util import find_spec
from pathlib import Path

import pytest

from engine.base.messages import InputError
from engine.data.load import load
from tests.data.maps import cautions, put_together, said

GEORGIA = Path(find_spec("libpysal").origin).parent / "examples" / "georgia"
SIZES = {"aceh": 23, "west_java": 27, "central_java": 35, "south_sulawesi": 24}


@pytest.fixture
def study(real_data):
    def read(province, *tables, **keywords):
        boundaries = province and real_data / "boundaries" / f"{province}.zip"
        paths = [real_data / "tables" / f"{table}.csv" for table in tables]
        return put_together(boundaries, *paths, **keywords)

    return read


def test_georgia():
    files = GEORGIA / "G_utm.shp", GEORGIA / "GData_utm.csv"
    data = load(*files)
    assert (len(data.frame), data.frame.index[0], data.places.unit) == (159, "13001", "units")
    assert data.settings == {"boundary_key": "AreaKey", "table_key": "AreaKey"}
    placed = load(*files, x="X", y="Y", crs=26916)
    assert placed.places.xy[0] == pytest.approx([941.3966, 3521.764])
    assert placed.districts.total_bounds == pytest.approx([-85.6, 30.4, -80.8, 35], abs=0.1)
    assert placed.notices == []


@pytest.mark.parametrize("province", SIZES)
def test_boundaries(study, province):
    data, _ = study(province, boundary_key="kode")
    assert len(data.districts) == SIZES[province]
    assert data.districts.is_valid.all()
    assert data.districts.index.str.fullmatch(r"\d\d\.\d\d").all()
    assert "invalid polygon" in said(data)
    assert not cautions(data)


def test_geojson_equals_the_shapefile(study, real_data):
    data = load(real_data / "boundaries" / "central_java.geojson")
    assert data.places.xy == pytest.approx(study("central_java")[0].places.xy, abs=1e-4)


@pytest.mark.parametrize("province", ["west_java", None])
def test_west_java_panel(study, province):
    data, report = study(province, "west_java_poverty_2017_2022")
    assert (data.frame.index.nunique(), len(data.frame)) == (27, 162)
    assert report.periods == list(range(2017, 2023))
    assert report.joins[0].table_key == "Kab/Kota"
    assert data.frame["Y"].mean() == pytest.approx(8.4378, abs=5e-5)
    assert data.variables == ["Y", "X1", "X2", "X3", "X4", "X5"]


@pytest.mark.parametrize(
    ("province", "table", "mean"),
    [
        ("aceh", "indonesia_poverty_2021", "15.6939"),
        ("west_java", "indonesia_poverty_2021", "8.9696"),
        ("central_java", "indonesia_poverty_2021", "11.3926"),
        ("south_sulawesi", "indonesia_poverty_2021", "9.4683"),
        ("west_java", "bps_poverty_line_2024", "536065.11"),
        ("central_java", "bps_poverty_line_2024", "507425.57"),
    ],
)
def test_national_tables(study, province, table, mean):
    data, report = study(province, table)
    assert report.joins[0].matched == len(data.frame) == SIZES[province]
    decimals = len(mean.partition(".")[2])
    assert f"{data.frame[data.variables[0]].mean():.{decimals}f}" == mean
    assert not cautions(data)


def test_two_years_of_the_poverty_line(study):
    data, _ = study("south_sulawesi", "bps_poverty_line_2021", "bps_poverty_line_2024")
    assert data.frame[data.variables].dropna().shape == (24, 2)


def test_repeated_names_are_reported(study):
    data, report = study("west_java", "bps_hdi_2013")
    (join,) = report.joins
    assert join.repeated[join.table_key].nunique() == 30
    assert "30 repeated values" in said(data)


def test_four_tables(study):
    tables = [f"central_java_{name}" for name in ("hdi", "poverty", "water", "unemployment")]
    assert len(study("central_java", *tables[:2])[0].frame.dropna()) == 175
    data, report = study("central_java", *tables)
    assert (len(data.frame), len(data.frame.dropna()), len(report.incomplete)) == (175, 140, 35)


@pytest.mark.parametrize("keywords", [{}, {"x": "X", "y": "Y"}])
def test_aceh(study, keywords):
    data, _ = study("aceh", "aceh_stunting_2022", **keywords)
    assert data.frame.loc["Kabupaten Aceh Besar", "jumlah tenaga bidan"] == 1033
    assert "`jumlah tenaga bidan`" in said(data)
    assert "22 of 23 points" in cautions(data)


def test_table_of_another_province_is_refused(study):
    with pytest.raises(InputError, match="same area"):
        study("south_sulawesi", "central_java_hdi")
