"""Charts drawn for paper hold the same data as on screen, in words that can be read."""

import re
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

from engine.present import exhibits
from engine.present.charts.printed import chart_figure, print_charts
from engine.present.charts.style import add_points, chart
from engine.present.print_files import print_settings
from tests.support import HOSTILE, assert_close, fit_points, synthetic

LONG = " ".join(["Share of households with access to safe drinking water"] * 3)[:118]
CHARTS = {exhibit.id: exhibit for exhibit in exhibits.CHARTS}


def words_of(charts):
    root = ElementTree.fromstring(print_charts(charts, "svg"))
    return [text.text for text in root.iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize("name", [*HOSTILE, "a<br>b &amp; %{x}"])
def test_a_name_stays_text(name):
    figure = add_points(chart(name, name), np.arange(3.0), np.arange(3.0), np.array([name] * 3))
    assert words_of([figure]).count(name) == 2
    assert "<" not in figure.layout.xaxis.title.text


def test_the_points_are_those_of_the_screen(b100):
    with print_settings():
        [axes] = chart_figure(exhibits.built(b100, CHARTS["fitted"])).axes
    observed = b100.data.frame["PctBach"]
    assert_close(axes.lines[0].get_xydata(), np.column_stack([b100.local["fitted"], observed]))


def test_small_and_large_numbers_are_written_out():
    table = synthetic(30, seed=0)
    fit = fit_points(table.assign(a=1e5 * table["a"]), bandwidth=20)
    words = words_of(exhibits.built(fit, CHARTS["coefficient_boxes"]))
    words += words_of(exhibits.built(fit, CHARTS["histograms"]))
    assert "a (per 100,000)" in words
    assert any(re.fullmatch(r"\d00,000", word) for word in words)
    assert not [word for word in words if re.search(r"\de|µ", word)]
    assert fit.charts["histograms"].layout.xaxis2.exponentformat == "none"


@pytest.mark.parametrize("selection", ["stepwise", "lasso"])
def test_no_label_covers_another_even_with_long_names(selection):
    names = {"a": f"{LONG} 1", "b": f"{LONG} 2", "outcome": f"{LONG} 3"}
    *predictors, response = names.values()
    table = synthetic(30, seed=0, slope=0)
    table = table.assign(outcome=5e5 + 7e4 * table["outcome"]).rename(columns=names)
    fit = fit_points(table, response=response, predictors=predictors, selection=selection)
    drawn = set(fit.charts) - exhibits.SLOW if selection == "stepwise" else ["selection"]
    for name in drawn:
        with print_settings():
            figure = chart_figure(exhibits.built(fit, CHARTS[name]))
            figure.draw_without_rendering()
            texts = [text for axes in figure.axes for text in shown_texts(axes)]
            boxes = [(text.get_text(), text.get_window_extent()) for text in texts]
        assert all(len(axes.get_xticks()) > 1 for axes in figure.axes)
        assert not [(a, b) for (a, one), (b, two) in combinations(boxes, 2) if one.overlaps(two)]


def shown_texts(axes):
    texts = list(axes.get_legend().texts) if axes.get_legend() else []
    for axis in filter(lambda axis: axis.get_visible(), (axes.xaxis, axes.yaxis)):
        low, high = sorted(axis.get_view_interval())
        ticks = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
        texts += [axis.label, *(label for at, label in ticks if low <= at <= high)]
    return [text for text in texts if text.get_text()]
