"""Several maps as one, the merging of a finer map, and districts left out."""

import numpy as np
import pandas as pd
import pytest
import shapely

from engine.base.messages import InputError
from engine.data.files.uploads import Upload
from engine.data.load import load
from engine.data.sources import Sources
from tests.data.maps import CODES, NAMES, as_uploads, cautions, csv, region, said, shapefile_parts

TABLE = csv(kode=CODES, rate=[1.5, 2.5, 3.5, 4.5, 5.5, 6.5])
VILLAGES = [first + last for first in ("Upper ", "Lower ", "New ") for last in ("Ash", "Elm")]
VILLAGES += [name + " End" for name in VILLAGES]


def geojson(frame, name="map.geojson"):
    return Upload(name, frame.to_json(drop_id=True).encode())


def halves(folder):
    """Two shapefiles of one name, in different folders and systems."""
    west, east = region()[:3], region()[3:].to_crs(32749).rename(columns={"kode": "KODE"})
    parts = []
    for name, frame in {"west": west, "east": east}.items():
        (folder / name).mkdir()
        parts.append(as_uploads(shapefile_parts(frame, folder / name)))
    return parts


def test_several_maps_become_one(tmp_path):
    west, east = halves(tmp_path)
    whole = load(region(), TABLE)
    for maps in (
        [tmp_path / "west" / "map.shp", tmp_path / "east" / "map.shp"],
        [*west, *east],
        [geojson(region()[:3]), *east, Upload("metadata.json", b'{"source": "office"}')],
        [region()[:3], region()[3:]],
    ):
        data = load(maps, TABLE)
        pd.testing.assert_frame_equal(data.frame, whole.frame)
        np.testing.assert_allclose(data.places.xy, whole.places.xy)
        assert "put together as one map" in said(data)
        assert Sources.of(data.origin).read().data.fingerprint == data.fingerprint


def test_maps_of_one_area_stay_layers_and_a_layer_can_still_be_chosen():
    data = load([geojson(region(), "a.geojson"), geojson(region(), "b.geojson")], TABLE)
    assert (len(data.districts), data.settings["layer"]) == (6, "a")
    assert "not maps of separate areas" in cautions(data)
    maps = [geojson(region()[:3], "a.geojson"), geojson(region()[3:], "b.geojson")]
    assert list(load(maps, TABLE, layer="b").frame.index) == CODES[3:]


def test_maps_that_do_not_fit_together_are_refused(tmp_path):
    west, east = halves(tmp_path)
    with pytest.raises(InputError, match=r"coordinate system of `map\.shp` is unknown"):
        load([geojson(region()[:3]), *(one for one in east if one.name != "map.prj")], TABLE)
    with pytest.raises(InputError, match="no column in common"):
        load([*west, geojson(region()[3:].rename(columns={"kode": "a", "nama": "b"}))], TABLE)
    assert "lacks `nama`" in cautions(load([*west, geojson(region()[3:].drop(columns="nama"))]))


def test_a_map_is_added_to_the_map_part_by_part(tmp_path):
    west, east = halves(tmp_path)
    east = [Upload(one.name.replace("map", "east"), one.content) for one in east]
    sources = Sources()
    sources.add([*west, TABLE])
    sources.add([one for one in east if one.name != "east.prj"], extend_map=True)
    late = [one for one in east if one.name == "east.prj"]
    assert not sources.would_replace_map(late)
    sources.add(late)
    assert list(sources.read().data.frame.index) == CODES


@pytest.mark.parametrize(("key", "values"), [("nama", NAMES), ("kode", CODES)])
def test_a_finer_map_is_offered_for_merging(key, values):
    villages = region(village=VILLAGES, people=range(12), **{key: np.repeat(values, 2)})
    table = csv(**{key: values[::-1], "rate": [6.5, 5.5, 4.5, 3.5, 2.5, 1.5]})
    assert Sources([geojson(villages)], [table]).read().merge_by == key
    data = load(villages, table, dissolve=key)
    assert data.frame["rate"].to_dict() == dict(zip(values, np.arange(1.5, 7), strict=True))
    assert shapely.area(data.districts.geometry.to_numpy()).tolist() == [2] * 6
    assert "lack `village` and `people`" in said(data)


def test_villages_named_after_their_districts_are_not_taken_for_them_silently():
    seats = ["Ash", "Elm", "Oak", "Yew", "Fir", "Bay"]
    villages = [name for pair in zip(seats, VILLAGES[::2], strict=True) for name in pair]
    shapes = region(village=villages, district=np.repeat(seats, 2))
    reading = Sources([geojson(shapes)], [csv(name=seats, rate=[1.5, 2, 3, 4, 5, 6])]).read()
    assert reading.merge_by == "district"
    assert "The map is finer" in (reading.error or cautions(reading.data))


def test_merging_warns_of_blanks_and_of_namesakes():
    names = ["Ash", "Elm", "Ash", "Oak", "Oak", None]
    shapes = region(district=names, province=["North", "North", "South", "South", "South", "South"])
    told = cautions(load(shapes, dissolve="district"))
    assert "1 shape has no `district`" in told
    assert "The parts of Ash differ in `province`" in told
    with pytest.raises(InputError, match="Did you mean `district`"):
        load(shapes, dissolve="distrct")


def test_districts_are_left_out_by_id_or_name_and_stay_on_the_map():
    data = load(region(), TABLE, exclude=["33.01", "kota bogor"])
    assert (data.excluded, len(data.frame), len(data.districts)) == (("33.01", "33.71"), 4, 6)
    assert "Left out by choice: Kabupaten Bogor and Kota Bogor." in said(data)


@pytest.mark.parametrize(
    ("exclude", "words"),
    [
        ("Twin", "Several districts.*`33.01` and `33.02`"),
        (["Okk", "Elm"], "no district `Okk`"),
        (CODES, "no rows"),
    ],
)
def test_an_unclear_exclusion_is_refused(exclude, words):
    shapes = region(kode=CODES, nama=["Twin", "Twin", "Ash", "Elm", "Oak", "Yew"])
    with pytest.raises(InputError, match=words):
        load(shapes, TABLE, exclude=exclude, label="nama")


def test_steps_whose_subject_has_gone_are_skipped():
    steps = {"dissolve": "gone", "exclude": ["gone", "33.01"]}
    steps["compute"] = {"a": "gone + 1", "b": "a + 1", "c": "2 * rate"}
    reading = Sources([geojson(region())], [TABLE], steps).read()
    assert [step.subject for step in reading.skipped] == ["gone", "gone", "a", "b"]
    assert reading.data.frame["c"].tolist() == [5, 7, 9, 11, 13]


def test_a_table_alone_is_told_where_to_find_boundaries():
    with pytest.raises(InputError, match=r"geoBoundaries.*GADM.*HDX.*administrative level"):
        load(tables=TABLE)
