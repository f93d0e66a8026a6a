"""The local results with their shapes, for a GIS."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable

import geopandas as gpd
import pandas as pd

from engine.base.messages import InputError
from engine.data.files.archive import zip_bytes
from engine.data.files.origin import geo_bytes
from engine.export.csv import csv_bytes, local_table
from engine.fitting.fit import Fit
from engine.present.text import flat

SHAPEFILE_COLUMNS = 255
PREFIXES = {"significant_": "sig_", "coef_": "b_", "percent_": "pct_", "residual": "resid"}
PREFIXES |= {"local_r2": "r2", "cluster": "clus", "fitted": "fit"}


def _distinct(names: Iterable[str], shorten: Callable[[str, str], str]) -> list[str]:
    """Number the names that a format, which ignores case, would take for the same."""
    taken, result = {"fid", "geom", "geometry"}, []
    for name in names:
        candidate, number = shorten(name, ""), 1
        while candidate.lower() in taken:
            number += 1
            candidate = shorten(name, f"_{number}")
        taken.add(candidate.lower())
        result.append(candidate)
    return result


def _short(name: str, ending: str) -> str:
    for long, short in PREFIXES.items():
        name = re.sub(f"^{long}", short, name)
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"\W+", "_", plain).strip("_")
    return (plain if plain[:1].isalpha() else f"c{plain}")[: 10 - len(ending)] + ending


def _with_shapes(
    fit: Fit, shorten: Callable[[str, str], str]
) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    table = flat(local_table(fit))
    key = pd.DataFrame({"short": _distinct(table.columns, shorten), "full": table.columns})
    shapes = fit.data.districts.geometry.reindex(fit.design.index.get_level_values(0))
    table = table.set_axis(list(key["short"]), axis=1)
    return gpd.GeoDataFrame(table, geometry=shapes.to_numpy(), crs=shapes.crs), key


def shapes_bytes(fit: Fit, name: str) -> bytes:
    """Return a GeoPackage or a GeoJSON file, as the name's ending says."""
    return geo_bytes(_with_shapes(fit, str.__add__)[0], name)[name]


def shapefile_bytes(fit: Fit) -> bytes:
    """Return a zipped shapefile, with `columns.csv` as the key to its ten-letter names."""
    frame, key = _with_shapes(fit, _short)
    if len(key) > SHAPEFILE_COLUMNS:
        raise InputError(
            "A shapefile holds {most} columns, and these results have {count}. Use the GeoPackage.",
            most=SHAPEFILE_COLUMNS,
            count=len(key),
        )
    with warnings.catch_warnings():
        # GDAL warns when a number of nine digits or more loses some of its 15 decimals.
        warnings.filterwarnings("ignore", "Value .* not successfully written")
        files = geo_bytes(frame, "local.shp")
    return zip_bytes(files | {"columns.csv": csv_bytes(key)})
