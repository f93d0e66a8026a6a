"""The time and the error of the Gaussian-process model as the rows grow.

Run: python -m benchmarks.gaussian_process
"""

from functools import partial

import numpy as np

import gwatlas
from benchmarks.common import MODEL, PREDICTORS, surfaces
from simulations.common import load_points, machine, timed

SIZES = (35, 159, 514, 1000, 3000, 10_000, 30_000, 100_000)

if __name__ == "__main__":
    print(machine())
    for rows in SIZES:
        table = surfaces(rows)
        work = partial(gwatlas.fit, load_points(table), family="gaussian_process", **MODEL)
        seconds, fit = timed(work, 3)
        slopes, standard_errors = (
            fit.local[[f"{p}_{n}" for n in PREDICTORS]] for p in ("coef", "se")
        )
        errors = np.abs(slopes.to_numpy() - table[[f"effect_{name}" for name in PREDICTORS]])
        print(
            f"{rows:>7,} rows: {seconds:6.2f} s, slope error {np.mean(errors**2) ** 0.5:.3f}, "
            f"covered {np.mean(errors < 1.96 * standard_errors.to_numpy()):.1%}",
            flush=True,
        )
