"""The examples that open in one click."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from engine import synthetic
from engine.base.assets import app_folder
from engine.base.messages import Message
from engine.data.files.archive import zip_bytes
from engine.data.files.origin import geo_bytes
from engine.data.files.uploads import Upload, as_upload
from engine.data.sources import Sources

FOLDER = app_folder() / "assets" / "examples"
SYNTHETIC = Message("Synthetic data, generated from a seed. It describes no real place.")
TOKYO_NAMES = {
    "db2564": "deaths",
    "eb2564": "expected_deaths",
    "OCC_TEC": "professional_share",
    "OWNH": "owned_homes_share",
    "POP65": "elderly_share",
    "UNEMP": "unemployment",
}


@dataclass(frozen=True)
class Example:
    """Some files with their credit, and a first model to fit to them."""

    title: str
    about: str
    sources: Callable[[], Sources]
    model: dict[str, Any]


def _georgia() -> Sources:
    folder = FOLDER / "georgia"
    names, figures = (
        pd.read_csv(folder / name, dtype=str) for name in ("county_names.csv", "GData_utm.csv")
    )
    return Sources(
        [as_upload(folder / f"G_utm.{part}") for part in ("shp", "shx", "dbf", "cpg")],
        [Upload("GData_utm.csv", names.merge(figures).to_csv(index=False).encode())],
        {"x": "X", "y": "Y", "crs": 26916},
        credit=Message(
            "Georgia counties, 1990 US census. From Fotheringham, Brunsdon and Charlton "
            "(2002), as distributed with libpysal. County names are the US Census Bureau's."
        ),
    )


def _tokyo() -> Sources:
    folder = FOLDER / "tokyo"
    keys = {"boundary_key": "AreaID", "table_key": "IDnum0", "x": "X_CENTROID", "y": "Y_CENTROID"}
    return Sources(
        [as_upload(folder / f"tokyomet262.{part}") for part in ("shp", "shx", "dbf", "prj")],
        [as_upload(folder / "Tokyomortality.csv")],
        keys | {"rename": TOKYO_NAMES},
        credit=Message(
            "Deaths at ages 25 to 64 in 262 municipalities around Tokyo, 1990, from the Vital "
            "Statistics and the Population Census of Japan. From Nakaya, Fotheringham, Brunsdon "
            "and Charlton (2005), as distributed with libpysal."
        ),
    )


def _states() -> Sources:
    """Each state's yearly growth over a decade, with its relative income and growth before it."""
    folder = FOLDER / "us_income"
    incomes = pd.read_csv(folder / "usjoin.csv", index_col="Name")
    decades = incomes[[str(year) for year in range(1929, 2010, 10)]].rename(columns=int)
    growth = 10 * np.log(decades).diff(axis=1)
    columns = {
        "growth": growth,
        "starting_income": (decades / decades.mean()).shift(axis=1),
        "earlier_growth": growth.shift(axis=1),
    }
    table = pd.DataFrame({name: values.stack() for name, values in columns.items()}).dropna()
    table = table.rename_axis(["state", "year"]).round(4)
    return Sources(
        [as_upload(folder / f"us48.{part}") for part in ("shp", "shx", "dbf")],
        [Upload("us_income_decades.csv", table.to_csv().encode())],
        {"crs": 4269},
        credit=Message(
            "Income per head of 48 US states, 1929 to 2009, as distributed with libpysal. "
            "Growth is in percent a year over the decade that ends in `year`; starting income is "
            "relative to the states' mean."
        ),
    )


def _synthetic(name: str, table: pd.DataFrame) -> Sources:
    """Give each place the area nearest to it, as its district."""
    places = table.drop_duplicates("name")
    points = shapely.multipoints(places[["east", "north"]])
    margin = 0.5 * np.sqrt(points.envelope.area / len(places))
    outline = points.convex_hull.buffer(margin, join_style="mitre")
    cells = shapely.voronoi_polygons(points, extend_to=outline, ordered=True).geoms
    shapes = gpd.GeoDataFrame(places[["name"]], geometry=shapely.intersection(list(cells), outline))
    content = table.drop(columns=["east", "north"]).to_csv(index=False).encode()
    return Sources(
        [Upload("synthetic_districts.zip", zip_bytes(geo_bytes(shapes, "districts.shp")))],
        [Upload(f"synthetic_{name}.csv", content)],
        {"crs": "planar"},
        credit=SYNTHETIC,
    )


WIDE_GROUPS = {
    f"{group}_{number + 1}": group
    for group, size in synthetic.GROUP_SIZES.items()
    for number in range(size)
}
HARVEST: dict[str, Any] = {"response": "harvest", "predictors": ["x1", "x2", "x3", "x4"]}
HARVEST |= {"selection": "stepwise", "kernel": "exponential", "adaptive": False, "bandwidth": "cv"}

EXAMPLES = {
    "georgia": Example(
        Message("Georgia"),
        Message("University degrees in 159 counties: a first GWR."),
        _georgia,
        {"response": "PctBach", "predictors": ["PctFB", "PctPov", "PctBlack", "PctEld"]},
    ),
    "varying": Example(
        Message("An effect that varies"),
        Message(
            "Synthetic: schooling pays more in the east of 150 districts, and the test finds it."
        ),
        lambda: _synthetic("varying", synthetic.varying_table()),
        {"response": "income", "predictors": ["schooling", "distance_to_market", "rainfall"]},
    ),
    "tokyo": Example(
        Message("Tokyo"),
        Message("Deaths in 262 municipalities: counts, with the expected number as exposure."),
        _tokyo,
        {
            "response": "deaths",
            "predictors": list(TOKYO_NAMES.values())[2:],
            "family": "poisson",
            "exposure": "expected_deaths",
        },
    ),
    "wide": Example(
        Message("Many predictors"),
        Message(
            "Synthetic: 27 districts and 143 grouped predictors, for LASSO and multiscale GWR."
        ),
        lambda: _synthetic("wide", synthetic.wide_table()),
        {
            "response": "income",
            "predictors": list(WIDE_GROUPS),
            "family": "multiscale",
            "selection": "lasso",
            "penalty_rule": "1se",
            "group of": WIDE_GROUPS,
        },
    ),
    "survey": Example(
        Message("Survey"),
        Message("Synthetic: a harvest known in 120 of 400 units, for estimating a total."),
        lambda: _synthetic("survey", synthetic.survey()),
        HARVEST,
    ),
    "states": Example(
        Message("US states"),
        Message("Income growth in 48 states over seven decades, for space-time regression."),
        _states,
        {
            "response": "growth",
            "predictors": ["starting_income", "earlier_growth"],
            "family": "gtwr",
        },
    ),
    "gamma": Example(
        Message("Three responses"),
        Message("Synthetic: 35 districts over five years, for the space-time gamma model."),
        lambda: _synthetic("panel", synthetic.gamma_panel()),
        {
            "responses": ["primary", "secondary", "tertiary"],
            "predictors": ["x1", "x2"],
            "family": "gamma",
            "kernel": "gaussian",
            "adaptive": False,
        },
    ),
}
