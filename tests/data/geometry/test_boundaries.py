import numpy as np
import pytest
import shapely

from engine.base.messages import InputError
from engine.data.files.uploads import Upload
from engine.data.geometry.boundaries import read_boundaries
from engine.data.load import load
from tests.data.maps import (
    CODES,
    NAMES,
    as_uploads,
    csv,
    region,
    said,
    shapefile_parts,
    squares,
    zipped,
)


@pytest.fixture
def parts(tmp_path):
    return shapefile_parts(region(), tmp_path)


def assert_intact(boundaries):
    assert boundaries.columns["kode"].tolist() == CODES
    assert boundaries.columns["nama"].tolist() == NAMES
    assert shapely.equals(boundaries.shapes, squares()).all()


def test_path_of_shp_picks_up_its_parts_in_any_case(parts, tmp_path):
    (tmp_path / "map.dbf").rename(tmp_path / "MAP.Dbf")
    boundaries = read_boundaries(tmp_path / "map.shp")
    assert_intact(boundaries)
    assert boundaries.description == "6 polygons, 2 columns, EPSG:4326"
    assert boundaries.notices == []


def test_zip_with_folders_debris_and_odd_case(parts):
    members = {f"data\\2024/Map{end.title()}": content for end, content in parts.items()}
    members |= {"__MACOSX/data/._Map.shp": b"x", "._Map.shp": b"x", "../notes.txt": b"x"}
    boundaries = read_boundaries(zipped(members))
    assert_intact(boundaries)
    assert boundaries.layers == ["Map"]


def test_layers_of_a_zip(parts):
    upload = zipped({f"{stem}{end}": parts[end] for end in parts for stem in ("a/x", "b/x", "y")})
    boundaries = read_boundaries(upload)
    assert boundaries.layers == ["a/x.shp", "b/x.shp", "y"]
    assert "layers `a/x.shp`, `b/x.shp` and `y`" in said(boundaries)
    assert load(upload, layer="y").settings["layer"] == "y"
    with pytest.raises(InputError, match="no layer `z`"):
        read_boundaries(upload, "z")


def test_layers_of_a_geopackage(tmp_path):
    path = tmp_path / "map.gpkg"
    region().head(2).to_file(path, layer="few")
    region().to_file(path, layer="all of them")
    assert len(read_boundaries(path).columns) == 2
    assert_intact(read_boundaries(path, "all of them"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_geojson(encoding):
    text = region().to_json(ensure_ascii=False, drop_id=True)
    assert_intact(read_boundaries(Upload("map.geojson", text.encode(encoding))))


def test_missing_index_is_rebuilt(parts):
    boundaries = read_boundaries(as_uploads(parts, without=[".shx"]))
    assert_intact(boundaries)
    assert "map.shx is missing" in said(boundaries)


@pytest.mark.parametrize("part", [".shp", ".dbf"])
def test_missing_vital_part_is_named(parts, part):
    with pytest.raises(InputError, match=f"map{part}, the part"):
        read_boundaries(as_uploads(parts, without=[part]))


@pytest.mark.parametrize("part", [".shp", ".dbf"])
def test_part_cut_short_is_refused(parts, part):
    with pytest.raises(InputError, match="damaged"):
        read_boundaries(as_uploads(parts | {part: parts[part][:-60]}))


def test_parts_of_different_shapefiles_are_refused(parts, tmp_path):
    other = shapefile_parts(region().head(4), tmp_path)
    with pytest.raises(InputError, match=r"6 shapes but map\.dbf has 4 rows"):
        read_boundaries(as_uploads(parts | {".dbf": other[".dbf"]}))


@pytest.mark.parametrize("projection", [None, b"nonsense"])
def test_missing_or_garbled_projection(parts, projection):
    uploads = as_uploads(parts | {".prj": projection}, without=[] if projection else [".prj"])
    data = load(uploads)
    assert data.places.spherical
    assert "taken as longitude and latitude" in said(data)


@pytest.mark.parametrize(
    ("encoding", "code_page", "name"),
    [
        ("utf-8", None, "Šibenik ’€"),
        ("utf-8", b"1252", "Šibenik"),
        ("cp1252", None, "Šibenik ’€"),
        ("cp1252", b"UTF-8", "Šibenik"),
        ("cp1251", b"ANSI 1251", "Москва"),
    ],
)
def test_text_with_any_or_no_code_page(tmp_path, encoding, code_page, name):
    parts = shapefile_parts(region(nama=[name, "b"]), tmp_path, encoding=encoding)
    uploads = as_uploads(parts | {".cpg": code_page}, without=[] if code_page else [".cpg"])
    assert read_boundaries(uploads).columns["nama"][0] == name


def test_invalid_empty_and_raised_shapes():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    raised = shapely.force_3d(shapely.box(3, 0, 4, 1), 9)
    mixed = shapely.GeometryCollection([shapely.box(5, 0, 6, 1), shapely.Point(9, 9)])
    shapes = [bow_tie, raised, mixed, shapely.Polygon(), None]
    source = region(shapes, nama=["Tie", "High", "Mixed", "Empty", "Void"])
    boundaries = read_boundaries(source)
    assert shapely.area(boundaries.shapes).tolist() == [2, 1, 1]
    assert not shapely.has_z(boundaries.shapes).any()
    assert "invalid polygons of Tie." in said(boundaries)
    assert "Empty and Void" in said(boundaries)
    assert source.geometry[0] is bow_tie


def test_lines_are_refused():
    with pytest.raises(InputError, match="holds lines"):
        read_boundaries(region([shapely.LineString([(0, 0), (1, 1)])], nama=["road"]))


def test_figures_stored_as_text_become_numbers_and_codes_do_not():
    source = region(rate=["1.5", "12"], area=["01", "02"], dotted=["33.10", "33.11"])
    columns = read_boundaries(source).columns
    assert columns.to_dict("list") == {
        "rate": [1.5, 12],
        "area": ["01", "02"],
        "dotted": ["33.10", "33.11"],
    }


def test_one_district_in_several_features():
    source = region(kode=["A1", "A1", "B2"], nama=["Isles", "Isles", "Main"], area=[1, 2, 3])
    data = load(source, csv(kode=["A1", "B2"], rate=[5, 6]))
    assert shapely.area(data.districts.geometry.to_numpy()).tolist() == [2, 1]
    assert data.places.xy[0].tolist() == [107, -6.5]
    np.testing.assert_equal(data.frame["area"].to_numpy(), [np.nan, 3])
    assert "Merged the several features of Isles." in said(data)


def test_copied_features_merge_without_a_table():
    data = load(region(nama=["Isles", "Isles", "Main"], rate=[4, 4, 6]))
    assert data.frame["rate"].to_dict() == {"Isles": 4, "Main": 6}


def test_namesakes_with_other_codes_stay_apart():
    source = region(kode=["32.01", "32.71", "32.02"], nama=["Bogor", "Bogor", "Garut"])
    table = csv(name_=["Bogor", "Garut"], rate=[5, 6])
    data = load(source, table)
    assert list(data.districts.index) == ["Bogor (1)", "Bogor (2)", "Garut"]
    assert list(data.frame.index) == ["Garut"]
    assert load(source, table, matches={"Bogor": "Bogor (2)"}).frame["kode"].iloc[0] == "32.71"


@pytest.mark.parametrize("crs", [4326, None])
def test_across_the_date_line(crs):
    straddling = shapely.Polygon([(179, -17), (-179, -17), (-179, -16), (179, -16)])
    shapes = [shapely.box(178, -17, 179, -16), straddling, shapely.box(-179, -17, -178, -16)]
    data = load(region(shapes, crs, rate=[1, 2, 3]))
    assert data.places.xy[:, 0].tolist() == [178.5, 180, 181.5]
    assert data.districts.total_bounds.tolist() == [178, -17, 182, -16]


@pytest.mark.parametrize("source", [5, [], {"a": 1}, "absent.shp", Upload("map.zip", b"no")])
def test_unusable_source(source):
    with pytest.raises(InputError):
        read_boundaries(source)
