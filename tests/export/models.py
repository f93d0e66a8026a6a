"""A small synthetic study with awkward names, and one model of every family for it."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import gwatlas
from tests.support import HOSTILE

RESPONSE, FIRST, SECOND = "<script>Жук</script>", "=1+1 {{7*7}}", "$x$ a/b \"c'"
CODES = [f"{number:04}" for number in range(35)]
NAMES = [f"{HOSTILE[number % 7]} {number}" for number in range(35)]
PLAIN = {"response": RESPONSE, "predictors": [FIRST, SECOND]}
MODELS = {
    "ols": {"family": "ols"},
    "gwr": {"selection": "stepwise", "groups": {"<i>both</i>": [FIRST, SECOND]}},
    "multiscale": {"family": "multiscale", "bandwidth": {"Intercept": 34, FIRST: 15, SECOND: 30}},
    "mixed": {"family": "mixed", "robust": True, "global_predictors": [SECOND]},
    "gtwr": {"family": "gtwr", "kernel": "gaussian", "bandwidth": 10, "time_bandwidth": 2},
    "gamma": {
        "family": "gamma",
        "response": [RESPONSE, "later"],
        "kernel": "gaussian",
        "bandwidth": 20,
        "time_bandwidth": 3,
        "shape": "global",
    },
}


def write_study(folder):
    """Write 35 squares and three years of figures. One district has no response in the last."""
    random = np.random.default_rng(0)
    squares = [shapely.box(i % 7, i // 7, i % 7 + 1, i // 7 + 1) for i in range(35)]
    shapes = gpd.GeoDataFrame({"code": CODES, "name": NAMES}, geometry=squares, crs=4326)
    shapes.to_file(folder / "map.geojson")
    table = pd.DataFrame({"code": CODES * 3, "year": np.repeat([2019, 2020, 2021], 35)})
    table[[FIRST, SECOND]] = random.normal(size=(105, 2))
    effect = 0.5 * (np.arange(105) % 7)
    table[RESPONSE] = 30 + effect * table[FIRST] - table[SECOND] + random.normal(0, 0.5, 105)
    table["later"] = table[RESPONSE] + random.gamma(8, 2, 105)
    table.loc[104, RESPONSE] = np.nan
    table.round(4).to_csv(folder / "table.csv", index=False)
    return folder / "map.geojson", folder / "table.csv"


def fit_family(files, name):
    period = {} if name in ("gtwr", "gamma") else {"period": 2021}
    data = gwatlas.load(files[0], [files[1]], time="year", **period)
    return gwatlas.fit(data, **PLAIN | MODELS[name])
