"""What an analyst waits for on a study of ordinary size.

Run: python -m benchmarks.waits JOB, with JOB one of verdicts, export, lasso.
After `verdicts`, name any families to time only those.
"""

import io
import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import gwatlas
from benchmarks.common import MODEL, study
from engine.examples import EXAMPLES
from engine.families.registry import FAMILIES
from engine.synthetic import GROUP_SIZES, wide_table
from simulations.common import load_points, machine, timed

LEAST_SQUARES = ("ols", "gwr", "mixed", "multiscale", "gtwr", "panel")


def judged(data: gwatlas.Dataset, family: str, robust: bool) -> str:
    """Fit a model and return its verdict."""
    return gwatlas.fit(data, **MODEL, family=family, robust=robust).summary["verdict"]


def verdicts(*families: str) -> None:
    """Time the fit with its verdict, on data whose effects vary and on data where none does."""
    for family, robust in product(families or LEAST_SQUARES, (False, True)):
        if robust and not FAMILIES[family].takes("robust"):
            continue
        judged(study(family, 60, 9), family, robust)  # compile off the clock
        line = f"robust {family}:" if robust else f"{family}:"
        for rows, varying in product((35, 300), (True, False)):
            seconds = timed(partial(judged, study(family, rows, 0, varying), family, robust))[0]
            line += f"  {rows} rows, {'varying' if varying else 'constant'} {seconds:.2f} s"
        print(line, flush=True)


def export() -> None:
    """Set the default export of a new fit of Georgia beside one plain choropleth."""
    from matplotlib.figure import Figure

    example = EXAMPLES["georgia"]
    data = example.sources().read().data
    counties = data.districts.assign(value=data.frame[example.model["response"]])

    def choropleth() -> None:
        figure = Figure()
        counties.plot("value", legend=True, ax=figure.subplots())
        figure.savefig(io.BytesIO(), format="png", dpi=300)

    def everything(**options: Any) -> tuple[float, list[Path]]:
        fit = gwatlas.fit(example.sources().read().data, **example.model)
        with tempfile.TemporaryDirectory() as folder:
            return timed(partial(gwatlas.export, fit, folder, **options))

    choropleth()
    units = [timed(choropleth, 5)[0]]
    runs = {"First of the process": {}, "Second": {}, "PNG only": {"pictures": "png"}}
    for name, options in runs.items():
        seconds, files = everything(**options)
        units.append(timed(choropleth, 5)[0])
        unit = float(np.mean(units[-2:]))
        print(
            f"{name}: {len(files)} files in {seconds:.1f} s, "
            f"{seconds / unit:.0f} choropleths of {unit:.2f} s"
        )


def lasso(selection: str = "") -> None:
    """Time the first selection of a new process, once its loops are on the disk."""
    if selection:
        data = load_points(table := wide_table())
        groups = {group: list(table.filter(regex=f"^{group}_")) for group in GROUP_SIZES}
        fit = partial(gwatlas.fit, data, response="income", groups=groups, selection=selection)
        print(f"{timed(fit)[0]:.2f}")
        return
    for method in ("lasso", "group_lasso"):
        command = [sys.executable, "-m", "benchmarks.waits", "lasso", method]
        subprocess.run(command, check=True, capture_output=True)
        began = time.perf_counter()
        seconds = subprocess.check_output(command, text=True).split()[-1]
        whole = time.perf_counter() - began
        print(f"{method}: selection and GWR {seconds} s; the whole process {whole:.1f} s")


if __name__ == "__main__":
    print(machine())
    {"verdicts": verdicts, "export": export, "lasso": lasso}[sys.argv[1]](*sys.argv[2:])
