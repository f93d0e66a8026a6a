"""Time the loading and joining of 100,000 rows by 50 columns, which must stay within 10 s.

Run with `python -m benchmarks.files`.
"""

import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from engine.data.load import load

ROWS = 100_000
COLUMNS = 50
LIMIT_SECONDS = 10


def write_files(folder: Path, districts: int, key: str) -> tuple[Path, Path]:
    """Write a grid of districts and a shuffled table, a panel if there are few districts."""
    random = np.random.default_rng(0)
    number = np.arange(districts)
    west, south = 100 + number % 400 / 100, number // 400 / 100
    words = ["".join(letters) for letters in random.choice(list("abcdefghijkl"), (districts, 12))]
    gpd.GeoDataFrame(
        {"code": [f"{7 * n + 11:08}" for n in number], "name": [f"Kabupaten {w}" for w in words]},
        geometry=shapely.box(west, south, west + 0.01, south + 0.01),
        crs=4326,
    ).to_file(folder / "districts.shp")

    # Codes have lost their leading zeros, and names their prefix and case.
    keys = 7 * number + 11 if key == "code" else np.char.upper(words)
    columns = {key: np.resize(keys, ROWS), "year": 2000 + np.arange(ROWS) // districts}
    if key == "code and name":
        columns["code"] = np.resize(7 * number + 11, ROWS)
        columns["name"] = columns.pop(key)
    for column in range(COLUMNS - len(columns)):
        values = random.lognormal(8, 2, ROWS)
        columns[f"v{column}"] = values.astype(int) if column % 4 == 0 else values.round(2)
    table = pd.DataFrame(columns).sample(frac=1, random_state=0)
    table.to_csv(folder / "table.csv", sep=";", decimal=",", index=False)
    return folder / "districts.shp", folder / "table.csv"


def main() -> int:
    """Print the time of each case, and fail if one is too slow."""
    slowest = 0.0
    for districts, key in [
        (ROWS, "code"),
        (ROWS, "name"),
        (ROWS // 20, "name"),
        (ROWS, "code and name"),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            files = write_files(Path(folder), districts, key)
            start = time.perf_counter()
            data = load(*files)
            seconds = time.perf_counter() - start
        assert len(data.frame) == ROWS
        print(f"{ROWS:,} rows, {districts:,} districts, joined by {key}: {seconds:.1f} s")
        slowest = max(slowest, seconds)
    return int(slowest > LIMIT_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
