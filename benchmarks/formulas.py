"""Time the loading of 100,000 rows by 50 columns with five formulas, against that with none.

Run with `python -m benchmarks.formulas`. The times are processor seconds, the least of three.
"""

import sys
import tempfile
import time
from pathlib import Path

from benchmarks.files import ROWS, write_files
from engine.data.load import load

LIMIT_RATIO = 1.2
REPEATS = 3
FIRST_FOUR = {
    "rate": "1000 * v0 / v4",
    "density": "v4 / area_km2",
    "log_rate": "log(rate + 1)",
    "capped": "where(v1 > v2, min(v1, 5000), sqrt(v2))",
}


def least_seconds(files: tuple[Path, Path], cases: list[dict[str, str]]) -> list[float]:
    """Return the least processor time of loading with each set of formulas, taken in turns."""
    times: list[list[float]] = [[] for _ in cases]
    for _ in range(REPEATS):
        for seconds, formulas in zip(times, cases, strict=True):
            start = time.process_time()
            load(*files, compute=formulas)
            seconds.append(time.process_time() - start)
    return [min(seconds) for seconds in times]


def main() -> int:
    """Print each ratio, and fail if one is too high."""
    highest = 0.0
    for districts, fifth in [
        (ROWS, "v3 - v2"),
        (ROWS // 20, "neighbours(rate - lag(rate))"),
        (ROWS, "neighbours(rate)"),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            files = write_files(Path(folder), districts, "code")
            plain, computed = least_seconds(files, [{}, FIRST_FOUR | {"fifth": fifth}])
        ratio = computed / plain
        print(f"{districts:,} districts, {fifth}: {computed:.2f} / {plain:.2f} s = {ratio:.2f}")
        highest = max(highest, ratio)
    return int(highest > LIMIT_RATIO)


if __name__ == "__main__":
    sys.exit(main())
