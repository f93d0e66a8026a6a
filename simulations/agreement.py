"""Whether `auto`, the Compare page and the chosen model's verdict agree, on real studies.

Run: python -m simulations.agreement STUDIES.py [NAME ...]

The file defines `STUDIES`, which maps each name to a function that loads the data, the response
and the predictors.
"""

import runpy
import sys
import time
from typing import Any

from engine.core.spec import AUTO, Spec
from engine.data.dataset import Dataset
from engine.fitting.comparison import compare_fits
from engine.present.comparison import all_families, comparison_table
from simulations.common import show
from ui.state.workspace import Workspace


def agreement(data: Dataset, spec: Spec) -> dict[str, Any]:
    """Find the best model as the dashboard does, then try each kind of model beside it."""
    work, start = Workspace(), time.perf_counter()
    chosen = work.fitted(data, spec)
    seconds = time.perf_counter() - start

    def is_marked() -> bool:
        marks = comparison_table(fits := list(work.fits.values()))["Best"]
        return [fit.key for fit, mark in zip(fits, marks, strict=True) if mark] == [chosen.key]

    tried, at_first = list(work.fits.values()), is_marked()
    work.start_batch(data, all_families(chosen))
    assert work.batch is not None
    while not work.batch.finished:
        work.batch.wait()
    print(chosen.notices[0], chosen.summary["verdict"], sep="\n", end="\n\n", flush=True)
    return {
        "rows": len(chosen.design),
        "seconds": seconds,
        "chosen": chosen.spec.family,
        "predicts best": tried[compare_fits(tried).best_predictor].spec.family,
        "marked": at_first,
        "after each kind": is_marked(),
        "called overfitted": "overfitted" in chosen.summary["verdict"],
    }


if __name__ == "__main__":
    studies, rows = runpy.run_path(sys.argv[1])["STUDIES"], {}
    for name in sys.argv[2:] or studies:
        load, response, predictors = studies[name]
        print(name)
        rows[name] = agreement(load(), Spec(response, tuple(predictors), AUTO))
    show(rows)
