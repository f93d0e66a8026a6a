"""The names of districts on a printed map."""

from itertools import combinations

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.transforms import Bbox

import gwatlas
from engine.present.maps.classes import Style
from engine.present.maps.data import column_layer
from engine.present.maps.printed import map_figure
from engine.present.print_files import print_settings


def names_on(data, column):
    """Return the box of each printed name, and the axes."""
    with print_settings():
        [axes] = map_figure(data, column_layer(data, column, Style()), labels=True).axes
        names = {" ".join(one.get_text().split()): one.get_window_extent() for one in axes.texts}
    assert not any(a.padded(2).overlaps(b.padded(2)) for a, b in combinations(names.values(), 2))
    return names, axes


def test_small_cities_side_by_side_are_all_named_and_stay_in_sight():
    cities = [shapely.box(x, 49, x + 2, 51) for x in (45, 47, 49, 51)]
    around = shapely.box(0, 0, 100, 100).difference(shapely.union_all(cities))
    wanted = ["Kota Cimahi", "Kota Bandung", "Kota Cirebon", "Kota Depok", "Kabupaten Bandung"]
    shapes = gpd.GeoDataFrame({"name": wanted, "rate": np.arange(5.0)}, geometry=[*cities, around])
    names, axes = names_on(gwatlas.load(shapes, crs="planar"), "rate")
    assert sorted(names) == sorted(wanted)
    for city in cities:
        outline = Bbox(axes.transData.transform(np.reshape(city.bounds, (2, 2))))
        assert not outline.count_overlaps(list(names.values()))


def test_every_district_of_west_java_is_named(real_data):
    data = gwatlas.load(real_data / "boundaries" / "west_java.zip")
    assert set(names_on(data, "lat")[0]) == set(data.names)
