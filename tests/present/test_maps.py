import io
import re
import unicodedata

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from engine.examples import EXAMPLES
from engine.present.maps.classes import BREAKS, NOT_SIGNIFICANT, Style, cut, natural_breaks
from engine.present.maps.kinds import draw, maps_of
from engine.present.maps.layer import VEIL, number_layer
from engine.present.maps.printed import print_map
from engine.present.maps.web import map_html
from engine.present.tables.district_list import district_list
from engine.present.text import rounded
from tests.export.models import NAMES, fit_family, write_study


def size_of(unit):
    """Read a legend's unit as its reader would."""
    if not unit.startswith("per "):
        return {"": 1, "in millions": 1e6, "in billions": 1e9, "in trillions": 1e12}[unit]
    if unit.isascii():
        return 1 / float(unit[4:].replace(",", ""))
    return 10.0 ** -int(unicodedata.normalize("NFKC", unit[6:]))


@pytest.mark.parametrize("breaks", BREAKS)
def test_every_value_lies_in_the_class_that_the_legend_gives_it(breaks):
    random = np.random.default_rng(0)
    for _ in range(60):
        values = random.normal(random.normal(), 1, random.integers(2, 60))
        values = (values ** random.choice([1, 3])).round(random.choice([0, 9]))
        values *= 10.0 ** random.integers(-8, 9)
        style = Style(breaks, int(random.integers(3, 10)))
        layer = number_layer(pd.Series(values), "", style=style)
        assert len(layer.legend) <= style.classes
        assert len({colour for _, colour in layer.legend}) == len(layer.legend)
        for value, position in zip(values, layer.classes, strict=True):
            label = layer.legend[position][0].replace("−", "-").replace(",", "")
            limits = [float(word) * size_of(layer.unit) for word in label.split(" to ")]
            assert limits[0] - 1e-8 * abs(value) <= value <= limits[-1] + 1e-8 * abs(value)


def test_signed_values_turn_from_blue_to_red_at_zero():
    limits, colours = cut(np.linspace(-1, 4, 50), True, Style())
    assert 0 in limits
    for low, colour in zip(limits, colours, strict=False):
        red, _, blue = bytes.fromhex(colour[1:])
        assert (red > blue) == (low >= 0)


def test_masking_greys_exactly_the_districts_that_are_not_significant(b100):
    layer = draw(b100, "masked", "PctPov", Style())
    grey = layer.classes.map(lambda position: layer.legend[position][1] == NOT_SIGNIFICANT)
    assert 0 < grey.sum() < 159
    assert (grey == ~b100.local["significant_PctPov"]).all()


def test_a_district_without_a_value_is_no_data(georgia):
    layer = number_layer(georgia.frame["PctPov"].iloc[3:], "", style=Style())
    legend, classes = layer.on(georgia)
    assert legend[-1][0] == "No data"
    assert (classes == len(legend) - 1).sum() == 3


def test_every_map_prints_in_its_legend_colours(b100):
    for name, kind in maps_of(b100).items():
        layer = draw(b100, name, kind.subjects(b100)[0], Style())
        image = Image.open(io.BytesIO(print_map(b100.data, layer, dpi=60))).convert("RGB")
        drawn = {"#" + bytes(colour).hex() for _, colour in image.getcolors(10**6)}
        assert {colour for _, colour in layer.legend} - {VEIL} <= drawn


def test_the_first_map_colours_every_district_though_none_is_significant(b100):
    fit = b100.with_rule(1e-9, "bonferroni")
    layer = draw(fit, next(iter(maps_of(fit))), "PctEld", Style())
    assert layer.veiled_on(fit.data).all()
    assert layer.classes.equals(draw(fit, "coefficient", "PctEld", Style()).classes)
    image = Image.open(io.BytesIO(print_map(fit.data, layer, dpi=100))).convert("HSV")
    assert (np.asarray(image)[..., 1] > 15).mean() > 0.25


def test_the_web_page_links_to_nothing(b100):
    page = map_html(b100.data, draw(b100, "residual", "", Style()))
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^"]*)"', page)} == {"data:"}


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.012345, "0.01235"), (-2.5, "−2.500"), (536065.11, "536,065"), (1.5e-9, "1.500e−09")],
)
def test_rounding(value, text):
    assert rounded(value) == text


def test_small_numbers_get_a_readable_unit_that_no_caption_removes():
    layer = number_layer(pd.Series([-4e-5, -1e-5, 2e-5, 3e-5]), "Effect", style=Style(classes=3))
    assert layer.legend[0][0].startswith("−4 to")
    assert (layer.legend_title, layer.tips[0]) == ("Values per 100,000", "−4.000 per 100,000")
    worded = layer.worded(Style(titles=(("Effect", "Mine"),), captions=(("Effect", "Points"),)))
    assert (worded.title, worded.legend_title) == ("Mine", "Points (per 100,000)")
    mixed = number_layer(pd.Series([1e-6, 2e-6, 4e-6, 8e-6, 0.5]), "", style=Style())
    assert not any("e" in label for label, _ in mixed.legend)


def test_georgia_shows_county_names_and_keeps_its_codes(georgia):
    data = EXAMPLES["georgia"].sources().read().data
    assert data.frame["PctBach"].equals(georgia.frame["PctBach"])
    assert (data.districts["name"]["13121"], data.districts["name"].nunique()) == ("Fulton", 159)


def test_the_list_of_districts_holds_one_period_and_each_response(tmp_path):
    fit = fit_family(write_study(tmp_path), "gamma")
    listed, local = district_list(fit, 2020), fit.local.xs(2020, level=1)
    assert listed.index.tolist() == NAMES
    assert listed["Residual: later"].tolist() == local["residual_later"].tolist()


@pytest.mark.parametrize("seed", range(5))
def test_natural_breaks_are_those_of_mapclassify(seed):
    from mapclassify import FisherJenks

    values = np.random.default_rng(seed).lognormal(size=80).round(1 + seed)
    expected = FisherJenks(values, 3 + seed).bins[:-1]
    np.testing.assert_array_equal(natural_breaks(values, 3 + seed), expected)
