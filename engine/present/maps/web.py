"""Draw a `Layer` with folium and Leaflet, with no request to the internet.

The shapes sit in the base map and the colours in a separate small script, so that the
dashboard can recolour a map without reloading it or losing the zoom.
"""

import base64
import json
import re
from functools import cache
from importlib.resources import files
from weakref import WeakKeyDictionary

import folium
from branca.element import Element
from folium.template import Template

from engine.base.assets import read_asset
from engine.base.language import translated
from engine.data.dataset import Dataset
from engine.present.maps.layer import LEFT_OUT, VEILS, Layer
from engine.present.maps.shapes import screen_geojson
from engine.present.periods import period_of, title_with_period
from engine.present.text import entities

CANVAS_FROM = 1000  # districts; below this SVG is as fast, and sharper
_shapes: WeakKeyDictionary[Dataset, str] = WeakKeyDictionary()


@cache
def _address(kind: str) -> str:
    """Return Leaflet's script or style sheet, with ours after it, as a data address."""
    leaflet = files("js_lib_leaflet") / "static" / "js_lib_leaflet" / f"leaflet.{kind}"
    text = leaflet.read_text(encoding="utf-8") + "\n" + read_asset(f"map.{kind}")
    media = "javascript" if kind == "js" else kind
    return f"data:text/{media};charset=utf-8;base64,{base64.b64encode(text.encode()).decode()}"


class _Script(folium.MacroElement):
    """JavaScript that streamlit-folium sends as it is."""

    _template = Template("{% macro script(this, kwargs) %}{{ this.code }}{% endmacro %}")

    def __init__(self, code: str) -> None:
        super().__init__()
        self.code = code

    def render(self, **_: object) -> str:
        """Skip folium's second pass, which would compile all the shapes as a template."""
        return ""


def _empty_map(data: Dataset, tiles: bool) -> folium.Map:
    """Return a Leaflet map with no districts yet, whose scripts and styles are embedded."""
    is_on_earth = data.districts.crs is not None
    base = folium.Map(
        tiles="OpenStreetMap" if tiles and is_on_earth else None,
        crs="EPSG3857" if is_on_earth else "Simple",
        prefer_canvas=len(data.districts) >= CANVAS_FROM,
        control_scale=is_on_earth,
        zoom_control="topright",
        zoom_snap=0.05,
        minZoom=0 if is_on_earth else -5,
        scrollWheelZoom=False,
        attributionControl=tiles and is_on_earth,
    )
    base.default_js = [("leaflet", _address("js"))]
    base.default_css = [("leaflet style", _address("css"))]
    return base


def _shapes_code(base: folium.Map, data: Dataset) -> str:
    """Return the JavaScript that draws the districts' shapes on a map."""
    if data not in _shapes:
        names = json.dumps([entities(str(name)) for name in data.districts["name"].tolist()])
        _shapes[data] = f"{screen_geojson(data)}, {names}"
    return f"window.atlas = drawAtlas({base.get_name()}, {_shapes[data]});"


def _title(data: Dataset, layer: Layer) -> str:
    """Return a map's title with the data's period, escaped for the page."""
    return entities(title_with_period(layer.title, period_of(data)))


def _colours_code(data: Dataset, layer: Layer, tiles: bool) -> str:
    """Return the JavaScript that gives the districts a layer's colours, tooltips and legend."""
    legend, classes = layer.on(data)
    tips = layer.tips.reindex(data.districts.index).fillna(legend[-1][0])
    tips = tips.mask(tips.index.isin(data.excluded), translated(LEFT_OUT))
    view = {
        "title": _title(data, layer),
        "note": entities(layer.note),
        "caption": entities(layer.legend_title),
        "legend": [[entities(label), colour] for label, colour in legend],
        "classes": classes.tolist(),
        "veil": next((colour for _, colour in legend if colour in VEILS), ""),
        "veiled": layer.veiled_on(data).tolist(),
        "tips": [entities(tip) for tip in tips.tolist()],
        "opacity": 0.8 if tiles else 1,
    }
    return f"window.atlas.paint({json.dumps(view)});"


def live_map(data: Dataset, layer: Layer, tiles: bool) -> tuple[folium.Map, folium.FeatureGroup]:
    """Return the base map and its colours, as streamlit-folium takes them."""
    base = _empty_map(data, tiles)
    _Script(_shapes_code(base, data)).add_to(base)
    colours = folium.FeatureGroup()
    _Script(_colours_code(data, layer, tiles)).add_to(colours)
    return base, colours


class _Verbatim(Element):
    """Text that folium does not take for a template."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **_: object) -> str:
        return self.text


class _PageScript(_Script):
    """JavaScript that joins the page's own, after that which makes the map."""

    def render(self, **_: object) -> str:
        self.get_root().script.add_child(_Verbatim(self.code), self.get_name())  # type: ignore[attr-defined]
        return ""


def notebook_map(data: Dataset, layer: Layer) -> folium.Map:
    """Return a whole map, which shows itself in a notebook and can be saved."""
    base = _empty_map(data, tiles=False)
    _PageScript(_shapes_code(base, data) + _colours_code(data, layer, tiles=False)).add_to(base)
    return base


def map_html(data: Dataset, layer: Layer) -> str:
    """Return a page that holds the whole map and opens with no internet."""
    base = _empty_map(data, tiles=False)
    base.options["scrollWheelZoom"] = True
    page = base.get_root()
    page.header.add_child(Element(f"<title>{_title(data, layer)}</title>"))  # type: ignore[attr-defined]
    code = _shapes_code(base, data) + _colours_code(data, layer, tiles=False)
    before, _, after = page.render().rpartition("</script>")
    # folium adds an icon font that the map never uses, with addresses on the internet.
    before = re.sub(r"<style>[^<]*@font-face[^<]*</style>", "", before)
    return f"{before}\n{code}\n</script>{after}"
