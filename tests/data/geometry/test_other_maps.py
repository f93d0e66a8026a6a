"""TopoJSON, and projections that stretch distances, on synthetic squares."""

import json

import pytest

from engine.base.messages import InputError
from engine.data.files.uploads import Upload
from engine.data.load import load
from engine.data.prepare.new_places import places_beside
from tests.data.maps import CODES, csv, region, said, squares


def topology(**objects):
    """Two squares that share an arc, in quantised steps."""
    arcs = [[[1, 0], [0, 1]], [[1, 1], [-1, 0], [0, -1], [1, 0]], [[1, 0], [1, 0], [0, 1], [-1, 0]]]
    transform = {"scale": [0.5, 0.5], "translate": [110, -7]}
    whole = {"type": "Topology", "transform": transform, "objects": objects, "arcs": arcs}
    return Upload("map.topojson", json.dumps(whole).encode())


PARTS = [
    {"type": "Polygon", "arcs": [[0, 1]], "id": "05001"},
    {"type": "Polygon", "arcs": [[2, -1]], "id": "05003"},
]


def test_topojson_with_several_objects():
    counties = {"type": "GeometryCollection", "geometries": PARTS}
    upload = topology(counties=counties, nation={"type": "Polygon", "arcs": [[1, 2]]})
    data = load(upload, csv(fips=[5003, 5001], rate=[2.5, 1.5]))
    assert data.frame["rate"].tolist() == [1.5, 2.5]
    assert data.places.xy.tolist() == [[110.25, -6.75], [110.75, -6.75]]
    assert load(upload, layer="nation").districts.total_bounds.tolist() == [110, -7, 111, -6.5]


def test_topojson_with_an_arc_that_is_not_there():
    with pytest.raises(InputError, match="damaged"):
        load(topology(one={"type": "Polygon", "arcs": [[7]]}))


NORTH = region(squares(west=8, south=55, size=0.25), kode=CODES)


@pytest.mark.parametrize("crs", ["EPSG:3395", "EPSG:4087", "ESRI:54004", "EPSG:6933", "EPSG:32638"])
def test_stretched_projections_give_true_distances(crs):
    projected = NORTH.to_crs(crs)
    points = csv(x=projected.centroid.x, y=projected.centroid.y)
    for data in (load(projected), load(tables=points, crs=crs)):
        assert data.places.spherical
        assert data.places.xy == pytest.approx(load(NORTH).places.xy, abs=1e-3)
        assert "distorts distances" in said(data)


@pytest.mark.parametrize("crs", [32632, 3035])
def test_a_fitting_projection_is_kept(crs):
    data = load(NORTH.to_crs(crs))
    assert (data.places.spherical, data.notices) == (False, [])


def test_new_places_are_measured_like_the_known_ones():
    known = load(NORTH.to_crs(32632))
    far = load(region(squares(west=40, south=55), kode=CODES).to_crs(32632))
    assert far.places.spherical
    assert not places_beside(far, known).spherical
    assert places_beside(known, far).xy == pytest.approx(load(NORTH).places.xy, abs=1e-3)
