import numpy as np
import pandas as pd
import pytest

from engine.base.messages import InputError
from engine.data.load import load
from tests.data.maps import CODES, NAMES, cautions, csv, put_together, region, said, squares

LONGITUDES = [106.4, 107.4, 108.4, 109.4, 110.4, 111.4]
LATITUDES = [-6.1, -6.2, -6.3, -6.4, -6.6, -6.7]
POINTS = np.column_stack([LONGITUDES, LATITUDES])
METRES = squares(west=500_000, south=9_200_000, size=10_000)


def test_projected_boundaries_give_kilometres():
    data = load(region(METRES, 32749))
    assert (data.places.unit, data.places.spherical) == ("km", False)
    assert data.places.xy[0].tolist() == [505, 9205]
    assert data.districts.crs == 4326
    assert data.districts.total_bounds[0] == pytest.approx(111)
    assert list(data.frame.index) == list("012345")


def test_feet_give_kilometres():
    data = load(region(squares(west=1_000_000, south=200_000, size=10_000), 2263))
    assert np.diff(data.places.xy[:, 0]) == pytest.approx(3.048006)


def test_web_mercator_is_measured_on_the_globe():
    places = load(region().to_crs(3857)).places
    assert places.spherical
    assert places.xy[0] == pytest.approx([106.5, -6.5])


def test_unlabelled_metres_draw_and_can_be_named():
    data = load(region(METRES, None))
    assert (data.places.unit, data.districts.crs) == ("units", None)
    assert load(region(METRES, None), crs="EPSG:32749").places.unit == "km"


def test_planar_is_never_degrees():
    data = load(region(crs=None), crs="planar")
    assert (data.places.unit, data.places.spherical, data.districts.crs) == ("units", False, None)


def test_stated_system_wins_over_the_keyword():
    data = load(region(METRES, 32749), crs=32748)
    assert data.districts.total_bounds[0] == pytest.approx(111)
    assert "`crs` was not used" in said(data)


def test_metres_labelled_as_degrees():
    table = csv(lon=[500_100, 510_200, 520_300], lat=[9_200_100, 9_200_200, 9_200_300])
    for data in (load(region(METRES, 4326)), load(None, table), load(None, table, crs=4326)):
        assert (data.places.spherical, data.districts.crs) == (False, None)
        assert "probably metres" in cautions(data)
    assert load(region(METRES, 4326), crs=32749).places.xy[0].tolist() == [505, 9205]


def test_lone_table_gives_points():
    data, report = put_together(None, csv(area=NAMES, Latitude=LATITUDES, Longitude=LONGITUDES))
    assert (report.x, report.y, report.crs) == ("Longitude", "Latitude", "EPSG:4326")
    assert list(data.frame.index) == list("012345")
    assert list(data.names) == NAMES
    np.testing.assert_equal(data.districts.get_coordinates().to_numpy(), POINTS)
    assert "taken as the coordinates" in said(data)


def test_lone_table_without_coordinates():
    with pytest.raises(InputError, match="Add a boundary file"):
        load(tables=csv(area=NAMES, Y=LATITUDES))


def test_tables_join_without_boundaries():
    first = csv("a.csv", area=NAMES, lon=LONGITUDES, lat=LATITUDES)
    data = load(tables=[first, csv("b.csv", place=NAMES[::-1], rate=LATITUDES[::-1])])
    assert data.frame["rate"].tolist() == LATITUDES
    assert load(tables=[first, csv(place=NAMES, b=CODES)], **data.settings).frame.shape == (6, 5)


@pytest.mark.parametrize("boundaries", [None, region()])
def test_swapped_beyond_ninety_degrees(boundaries):
    data = load(boundaries, csv(kode=CODES, a=LATITUDES, b=LONGITUDES), x="a", y="b")
    np.testing.assert_equal(data.places.xy, POINTS)
    assert "wrong way round" in cautions(data)


def test_swapped_shown_by_the_districts_or_the_names():
    across, up = [10.5, 11.5, 12.5, 13.5, 14.5, 15.5], [50.4] * 6
    by_districts = load(region(squares(6, 10, 50)), csv(kode=CODES, a=up, b=across), x="a", y="b")
    by_names = load(None, csv(lat=up, lon=across), x="lat", y="lon")
    for data in (by_districts, by_names):
        assert data.places.xy[0].tolist() == [10.5, 50.4]
        assert "wrong way round" in cautions(data)


def test_swapped_boundaries():
    data = load(region([squares(1, -7, 106 + step)[0] for step in range(6)]))
    assert data.places.xy[0].tolist() == [106.5, -6.5]
    assert "wrong way round" in cautions(data)


def test_one_impossible_point_is_named():
    table = csv(area=NAMES, lon=LONGITUDES, lat=[*LATITUDES[:5], -6700])
    with pytest.raises(InputError, match="except for Kota Banjar "):
        load(tables=table)
    assert load(tables=table, filter={"lat": {"min": -90}}).places.spherical


@pytest.mark.parametrize("boundaries", [region(), region().to_crs(32749)])
@pytest.mark.parametrize("keywords", [{}, {"x": "X", "y": "Y"}])
def test_points_outside_their_district(boundaries, keywords):
    table = csv(kode=CODES, X=[106.4, *LONGITUDES[2:], 107.4], Y=LATITUDES)
    data = load(boundaries, table, **keywords)
    assert "5 of 6 points in `X` and `Y` lie outside" in cautions(data)
    assert data.variables == []


def test_figures_named_x_and_y_stay_variables():
    data = load(region(), csv(kode=CODES, X=[3, 1, 4, 1, 5, 9], Y=[2, 7, 1, 8, 2, 8]))
    assert data.variables == ["X", "Y"]
    assert not cautions(data)


def test_rows_on_one_point():
    data = load(tables=csv(area=NAMES, lon=[106.4, 106.4, *LONGITUDES[2:]], lat=[-6.5] * 6))
    assert "2 rows share a point" in cautions(data)
    assert "Kabupaten Bogor and Kabupaten São Tomé" in cautions(data)


def test_far_off_point():
    data = load(tables=csv(area=NAMES, lon=[*LONGITUDES[:5], 0], lat=[*LATITUDES[:5], 0]))
    assert "Points far from the rest (Kota Banjar)" in cautions(data)


def test_rows_without_coordinates_are_listed():
    data, report = put_together(None, csv(area=NAMES, lon=LONGITUDES, lat=["", *LATITUDES[1:]]))
    assert list(data.frame.index) == list("12345")
    assert report.incomplete.to_numpy().tolist() == [["0", NAMES[0], "lat"]]


def test_coordinates_that_are_not_numbers_are_named_as_the_cause():
    table = pd.DataFrame({"longitude": ["7.9-", "8.4-", "8.6-"], "latitude": [38.5, 40.9, 41.1]})
    with pytest.raises(InputError, match="`longitude` holds no numbers"):
        load(tables=[table])
