"""Twelve real studies, and synthetic twins of them in which the truth is known.

The data are public but not shipped: `docs/validation.md` lists the files, and the environment
variable GWATLAS_STUDIES names their folder. A twin keeps a study's map and predictors. Its errors
are the study's own residuals, with the signs of their Moran eigenvector components flipped at
random (Wagner and Dray 2015), so they keep the real ones' spatial autocorrelation.
"""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import gwatlas
from engine.base.arrays import Floats
from engine.examples import EXAMPLES

SHORT_NAMES = ["poverty", "school", "spend", "hdi", "life", "sanitation", "water", "jobless"]
TERMS = ["steady", "eastern", "idle"]
STEADY_SLOPE = 0.5
MODELS = {  # the response, and then the predictors
    "indonesia": ["poverty", "spend", "life", "sanitation", "school", "jobless"],
    "central_java": ["poverty", "spend", "life", "jobless"],
    "west_java": ["poverty", "spend", "life", "jobless"],
    "boston": ["log_CMEDV", "RM", "log_LSTAT", "NOX", "AGE"],
    "dublin": ["GenEl2004", "Unempl", "LARent", "Age25_44", "Age18_24", "SC1"],
    "london": ["PURCHASE", "FLOORSZ", "PROF", "UNEMPLOY"],
    "england": ["PurPrice", "FlrArea"],
    "eire": ["OWNCONS", "ROADACC"],
    "guerry": ["Crm_prp", "Litercy", "Wealth", "Clergy"],
    "new_york": ["Z", "PCTAGE65P", "PCTOWNHOME", "PEXPOSURE"],
    "georgia": ["PctBach", "PctFB", "PctRural", "PctBlack"],
    "turnout": ["pc_turnout", "pc_college", "pc_homeownership", "pc_income"],
}
MAPS = {"boston": "boston_tracts", "eire": "eire", "guerry": "guerry"}
MAPS["new_york"] = "new_york_leukaemia"
POINTS = {
    "dublin": ("dublin_voters", "X", "Y", "planar"),
    "london": ("london_prices", "cx", "cy", "planar"),
    "england": ("england_prices", "Easting", "Northing", "planar"),
    "turnout": ("us_turnout_1980", "cx", "cy", 4326),
}


@cache
def load_study(name: str) -> gwatlas.Dataset:
    """Read one study's files."""
    if name == "georgia":
        return EXAMPLES[name].sources().read().data
    folder = Path(os.environ["GWATLAS_STUDIES"])
    if name in MAPS:
        logged = ["CMEDV", "LSTAT"] if name == "boston" else []
        return gwatlas.load(folder / f"studies/{MAPS[name]}.gpkg", log=logged)
    if name in POINTS:
        file, x, y, crs = POINTS[name]
        return gwatlas.load(tables=[folder / f"studies/{file}.csv"], x=x, y=y, crs=crs)
    table = folder / "tables/indonesia_poverty_2021.csv"
    headers = pd.read_csv(table, sep=";", nrows=0).columns[2:10]
    rename = dict(zip(headers, SHORT_NAMES, strict=True))
    return gwatlas.load(folder / f"boundaries/{name}.zip", [table], rename=rename)


def fit_study(name: str, **settings: object) -> gwatlas.Fit:
    """Fit one study under the dashboard's significance rule."""
    response, *predictors = MODELS[name]
    model = {"response": response, "predictors": predictors, "correction": "spatial_bootstrap"}
    return gwatlas.fit(load_study(name), **model | settings)


@dataclass(frozen=True)
class Source:
    """The map, predictors and residuals of a real study, from which synthetic copies are drawn."""

    xy: Floats
    x: Floats  # the first three predictors, standardised
    vectors: Floats  # Moran eigenvectors of the six nearest neighbours
    components: Floats  # of the standardised residuals, along `vectors`


@cache
def source_of(name: str) -> Source:
    """Return a study's coordinates, predictors and the Moran components of its OLS residuals."""
    data = load_study(name)
    rows = data.frame[MODELS[name]].dropna().astype(float)
    shapes = data.districts.geometry.loc[rows.index]
    shapes = shapes.to_crs(shapes.estimate_utm_crs()) if shapes.crs else shapes
    xy = shapes.centroid.get_coordinates().to_numpy()
    z = ((rows - rows.mean()) / rows.std()).to_numpy()
    residuals = z[:, 0] - z[:, 1:] @ np.linalg.lstsq(z[:, 1:], z[:, 0])[0]
    near, centring = np.zeros((len(xy), len(xy))), np.eye(len(xy)) - 1 / len(xy)
    np.put_along_axis(near, np.argsort(cdist(xy, xy))[:, 1:7], 1, axis=1)
    vectors = np.linalg.eigh(centring @ (near + near.T) @ centring)[1]
    return Source(xy, z[:, 1:4], vectors, vectors.T @ residuals / residuals.std())


def twin(source: Source, seed: int, rise: float) -> pd.DataFrame:
    """Return rows in which the slope of `eastern` is 0 in the west, and then climbs to `rise`."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame(source.x[:, random.permutation(3)], columns=TERMS)
    table["east"], table["north"] = source.xy.T
    table["slope"] = rise * np.maximum(0, 2 * table["east"].rank(pct=True) - 1)
    errors = source.vectors @ (source.components * random.choice([-1, 1], len(table)))
    effects = STEADY_SLOPE * table["steady"] + table["slope"] * table["eastern"]
    return table.assign(y=effects + errors)
