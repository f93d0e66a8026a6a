"""Print maps of awkward synthetic provinces, with column names of 120 characters."""

from itertools import combinations

import geopandas as gpd
import numpy as np
import pytest
import shapely

import gwatlas
from engine.present.maps.classes import Style
from engine.present.maps.kinds import draw
from engine.present.maps.printed import WIDTH, map_figure, sheet_figure
from engine.present.print_files import print_settings

SENTENCE = ("Share of people below the poverty line, by regency and sex (percent) " * 2)[:119]
RESPONSE, PREDICTORS = f"{SENTENCE}y", [f"{SENTENCE}1", f"{SENTENCE.upper()}2", "W" * 120]
PROVINCES = {"wide": (15, 1.0), "tall": (2, 1.0), "islands": (6, 0.2)}


@pytest.fixture(scope="module", params=PROVINCES)
def fit(request):
    across, size = PROVINCES[request.param]
    y, x = np.divmod(np.arange(30), across)
    values = np.random.default_rng(0).normal(size=(3, 30))
    columns = dict(zip(PREDICTORS, values * [[1e5], [1], [1e-9]], strict=True))
    columns[RESPONSE] = values.sum(axis=0) + values[0] * np.linspace(-3, 3, 30)
    shapes = gpd.GeoDataFrame(columns, geometry=shapely.box(x, y, x + size, y + size), crs=4326)
    return gwatlas.fit(gwatlas.load(shapes), response=RESPONSE, predictors=PREDICTORS, bandwidth=25)


def assert_tidy(figure, *words):
    parts = [*figure.texts, *figure.axes, *figure.artists]
    boxes = [part.get_window_extent() for part in parts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(box.x0 >= -3 and box.x1 <= WIDTH * figure.dpi + 3 for box in boxes)
    printed = "".join("".join(text.get_text().split()) for text in figure.texts)
    assert all("".join(text.split()) in printed for text in words)


def test_nothing_overlaps_or_is_cut(fit):
    style = Style(captions=((f"Effect: {PREDICTORS[0]}", SENTENCE),))
    layers = {name: draw(fit, "veiled", name, style) for name in PREDICTORS}
    clusters = draw(fit, "clusters", "", style)
    assert any("[a]" in label for label, _ in clusters.legend)
    with print_settings():
        one = map_figure(fit.data, layers[PREDICTORS[0]])
        assert_tidy(one, PREDICTORS[0], RESPONSE, f"{SENTENCE} (per 100,000)")
        assert_tidy(map_figure(fit.data, clusters), f"[a] {PREDICTORS[0]}")
        assert_tidy(sheet_figure(fit.data, layers, RESPONSE), *PREDICTORS)
