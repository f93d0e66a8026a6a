"""Synthetic data with known truth, in scenarios that mimic real districts, on any map.

The predictors `a`, `b` and `idle` are spatially autocorrelated. The response is
2 + slope × a − b + error, where the slope is 1 plus `rise` times a pattern that runs from 0 to 1.
"""

from dataclasses import dataclass, field, replace
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import gwatlas
from engine.base.arrays import Floats
from engine.data.dataset import Dataset
from engine.examples import EXAMPLES

PREDICTORS = ["a", "b", "idle"]
# A scenario's position in its list is part of its seed.
SCENARIOS = [
    *("independent", "sar_0.5", "sar_0.8", "omitted", "heteroscedastic", "heavy_tails", "curved"),
    *("interaction", "provinces", "small_districts"),
]
PANEL_SCENARIOS = [
    "district_effects_0.0",
    "district_effects_0.5",
    "district_effects_0.9",
    "drifting",
    "regional_shocks",
    "trends",
]


@dataclass(frozen=True)
class Region:
    """A map, with what is needed to draw data on it."""

    shapes: gpd.GeoDataFrame
    distances: Floats  # between centroids; the largest is 1
    weights: Floats  # of touching districts and the nearest one, row-standardised
    patterns: dict[str, Floats]
    joined: dict[str | None, Dataset] = field(default_factory=dict)

    def load(self, table: pd.DataFrame) -> Dataset:
        """Join a table from `cross_section` or `panel` to the map."""
        if (time := "year" if "year" in table else None) not in self.joined:
            keywords = {"boundary_key": "code", "table_key": "code", "time": time}
            keywords["crs"] = None if self.shapes.crs else "planar"
            self.joined[time] = gwatlas.load(self.shapes, [table], **keywords)
        data = self.joined[time]  # joining anew would take half of a simulation's time
        values = table.set_index(["code", time] if time else "code").loc[data.panel_index]
        return replace(data, frame=data.frame.assign(**values.to_dict("list")))

    def autoregression(self, random: np.random.Generator, rho: float) -> Floats:
        """Draw a spatial autoregression."""
        size = len(self.weights)
        return standardise(
            np.linalg.solve(np.eye(size) - rho * self.weights, random.normal(size=size))
        )

    def smooth(self, random: np.random.Generator, length: float) -> Floats:
        """Draw a Gaussian field with this range."""
        size = len(self.weights)
        covariance = np.exp(-((self.distances / length) ** 2)) + 1e-6 * np.eye(size)
        return standardise(np.linalg.cholesky(covariance) @ random.normal(size=size))

    def predictors(self, random: np.random.Generator) -> list[Floats]:
        """Draw the spatially autocorrelated predictors `a`, `b` and `idle`."""
        return [
            standardise(self.smooth(random, 0.3) + self.autoregression(random, 0.5))
            for _ in PREDICTORS
        ]


@cache
def region(name: str) -> Region:
    """Return the map of an example (`georgia` has 159 districts, `gamma` 35) or of a file."""
    if name in EXAMPLES:
        shapes = EXAMPLES[name].sources().read().data.districts[["geometry"]]
    else:
        shapes = gpd.read_file(name)[["geometry"]]
    shapes = shapes.set_geometry(shapes.make_valid().buffer(0)).reset_index(drop=True)
    shapes = shapes.to_crs(shapes.estimate_utm_crs()) if shapes.crs else shapes
    xy = shapes.centroid.get_coordinates().to_numpy()
    distances, rows = cdist(xy, xy), np.arange(len(xy))
    touching, nearest = np.zeros_like(distances), np.argsort(distances)[:, 1]
    grown = shapes.buffer(2e-4 * distances.max())
    touching[tuple(shapes.sindex.query(grown, predicate="intersects"))] = 1
    touching[rows, nearest] = touching[nearest, rows] = 1
    np.fill_diagonal(touching, 0)
    east, north = ((xy - xy.min(axis=0)) / np.ptp(xy, axis=0)).T
    patterns = {"east": east, "patches": 0.5 + 0.5 * np.sin(9 * east) * np.sin(9 * north)}
    shapes = shapes.assign(code=[f"D{row:03}" for row in rows])
    shapes = shapes.set_geometry(shapes.simplify(2e-5 * distances.max()))
    return Region(
        shapes, distances / distances.max(), touching / touching.sum(1)[:, None], patterns
    )


def standardise(values: Floats) -> Floats:
    """Return z-scores."""
    return (values - values.mean()) / values.std()


def cross_section(
    place: Region, scenario: str, seed: int, rise: float = 0.0, pattern: str = "east"
) -> pd.DataFrame:
    """Return one row for each district, with the errors of one scenario."""
    random = np.random.default_rng([seed, SCENARIOS.index(scenario)])
    a, b, idle = place.predictors(random)
    error = random.normal(size=len(a))
    if scenario.startswith("sar_"):
        error = place.autoregression(random, float(scenario[4:]))
    elif scenario == "omitted":
        error = 0.7 * error + 0.7 * place.smooth(random, 0.25)
    elif scenario == "heteroscedastic":
        b = standardise(np.exp(0.6 * b))
        error = standardise(error * (b - b.min() + 0.5))
    elif scenario == "heavy_tails":
        error = random.standard_t(3, len(a)) / np.sqrt(3)
    elif scenario == "curved":
        error += 0.5 * a**2
    elif scenario == "interaction":
        error += 0.6 * a * b
    elif scenario == "provinces":  # five blocks, each with a level of its own
        province = place.distances[:, random.choice(len(a), 5, replace=False)].argmin(axis=1)
        error = 0.7 * error + 0.7 * standardise(random.normal(size=5)[province])
    elif scenario == "small_districts":  # spatially autocorrelated and heteroscedastic errors
        error = standardise(
            place.autoregression(random, 0.5) * np.exp(0.5 * place.smooth(random, 0.3))
        )
    y = 2 + (1 + rise * place.patterns[pattern]) * a - b + error
    return pd.DataFrame({"code": place.shapes["code"], "a": a, "b": b, "idle": idle, "y": y})


def panel(
    place: Region, scenario: str, seed: int, rise: float = 0.0, periods: int = 6
) -> pd.DataFrame:
    """Return one row for each district and year, with a district effect in the errors."""
    district_share = 0.5
    if scenario.startswith("district_effects_"):
        district_share = float(scenario.removeprefix("district_effects_"))
    random = np.random.default_rng([seed, PANEL_SCENARIOS.index(scenario), 99])
    levels, district_effect = place.predictors(random), place.autoregression(random, 0.5)
    slope, years = 1 + rise * place.patterns["east"], []
    idiosyncratic = random.normal(size=len(slope))
    if scenario == "trends":  # every figure grows at a district's own rate, like its neighbours'
        rates = [0.15 * (1 + rate) for rate in place.predictors(random)]
        growth = 0.2 * place.autoregression(random, 0.5)
    for year in range(periods):
        a, b, idle = (0.9 * level + 0.44 * random.normal(size=len(slope)) for level in levels)
        innovation = random.normal(size=len(slope))
        idiosyncratic = (
            0.8 * idiosyncratic + 0.6 * innovation if scenario == "drifting" else innovation
        )
        if scenario == "drifting":  # all rise together, and a district's shocks fade slowly
            a, idle = a + 0.2 * year, idle + 0.2 * year
        elif scenario == "trends":
            pairs = zip(levels, rates, strict=True)
            a, b, idle = (v + r * year + 0.1 * random.normal(size=len(v)) for v, r in pairs)
            idiosyncratic = 0.3 * innovation + growth * year
        elif scenario == "regional_shocks":
            idiosyncratic = (
                0.7 * innovation + 0.7 * place.smooth(random, 0.3) + 0.5 * random.normal()
            )
        y = (
            2
            + slope * a
            - b
            + np.sqrt(district_share) * district_effect
            + np.sqrt(1 - district_share) * idiosyncratic
        )
        columns = {"year": 2015 + year, "a": a, "b": b, "idle": idle, "y": y}
        years.append(pd.DataFrame({"code": place.shapes["code"]} | columns))
    return pd.concat(years, ignore_index=True)
