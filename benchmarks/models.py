"""The time of the larger jobs that no peer offers, or that no peer finishes.

Run: python -m benchmarks.models JOB
JOB is findings, verdict, variation, growth, bootstrap, gamma, gwr, million, multiscale, loop.
Each job has a process to itself, so that its peak memory is its own.
"""

import resource
import sys
import time
from functools import partial

import numpy as np

import gwatlas
from benchmarks.common import MODEL, study, surfaces
from engine import synthetic
from engine.base.work import single_threaded_blas
from engine.examples import EXAMPLES
from engine.inference.testing.bootstrap import bootstrap
from engine.spatial.bandwidth.scan import Regression
from engine.spatial.compiled.running_sums import LANES, Sums, aligned, scan, system_for
from engine.spatial.compiled.solver import Solver
from engine.spatial.distance import Distances, Places
from simulations.common import load_points, machine, timed
from simulations.lattices import gamma_lattice


def georgia_bootstrap() -> None:
    """Time 999 bootstrap draws on Georgia, with the search repeated in each."""
    example = EXAMPLES["georgia"]
    fit = gwatlas.fit(example.sources().read().data, **example.model)
    seconds, _ = timed(lambda: bootstrap(fit.estimate, fit.spec).table, 3)
    print(f"999 bootstrap draws on Georgia: {seconds:.2f} s")


def verdict() -> None:
    """Time a fitted GWR's test of variation with its rule, and then the rest of its verdict."""
    str(gwatlas.fit(load_points(surfaces(200)), **MODEL).summary["verdict"])
    for rows in (300, 3000):
        fits = [gwatlas.fit(load_points(surfaces(rows, seed)), **MODEL) for seed in range(3)]
        rules = [fit.with_rule(0.05, "spatial_bootstrap") for fit in fits]
        rule = np.median([timed(partial(getattr, fit, "local"))[0] for fit in rules])
        rest = np.median([timed(partial(fit.summary.get, "verdict"))[0] for fit in fits])
        print(f"{rows:,} rows: variation and spatial bootstrap {rule:.2f} s, the rest {rest:.2f} s")


def findings(rows: int = 514) -> None:
    """Search, fit and test a GWR of four predictors, as far as the dashboard's first map."""

    def fit_and_find(data: gwatlas.Dataset) -> object:
        fit = gwatlas.fit(data, correction="spatial_bootstrap", **MODEL)
        return fit.findings, fit.local

    fit_and_find(load_points(surfaces(200)))
    times = [timed(partial(fit_and_find, load_points(surfaces(rows, s))))[0] for s in range(5)]
    print(f"{rows:,} rows: the fit with its findings takes {np.median(times):.2f} s")


def peak() -> str:
    """Return the most memory that this process has held."""
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9:.2f} GB"


def variation(rows: int = 100_000) -> None:
    """Time the fit and the whole verdict of a large GWR."""
    str(gwatlas.fit(load_points(surfaces(200)), **MODEL).summary["verdict"])
    fitting, fit = timed(partial(gwatlas.fit, load_points(surfaces(rows)), **MODEL))
    seconds, _ = timed(partial(fit.summary.get, "verdict"))
    print(f"{rows:,} rows: fit {fitting:.0f} s, verdict {seconds:.0f} s, {peak()}")
    print(fit.diagnostics.verdict.headline)


def growth() -> None:
    """Fit three kinds of model to 2,000 rows, and to ten times as many."""
    kinds: dict[str, dict] = {
        "Mixed GWR": {"family": "mixed", "global_predictors": ["x1"]},
        "GTWR": {"family": "gtwr"},
        "Stepwise GWR": {"selection": "stepwise"},
    }
    for name, settings in kinds.items():
        few, many = (
            partial(gwatlas.fit, study(settings.get("family", ""), rows), **MODEL, **settings)
            for rows in (2000, 20_000)
        )
        few()
        short, long = timed(few, 5)[0], timed(many)[0]
        print(f"{name}: {short:.2f} s and {long:.1f} s, {long / short:.0f} times", flush=True)


def gamma() -> None:
    """Search and fit the paper's hardest lattice, and a panel of its size."""
    fit = partial(gwatlas.fit, family="gamma", kernel="gaussian", adaptive=False)
    lattice = load_points(gamma_lattice(3, 0)[0])
    panel = load_points(synthetic.gamma_panel(6), table_key="name", time="year")
    responses, predictors = ["primary", "secondary", "tertiary"], [f"x{i + 1}" for i in range(6)]
    for name, work in {
        "15 x 15": partial(fit, lattice, response=["y1", "y2", "y3"], predictors=["x"]),
        "35 x 5, 6 predictors": partial(fit, panel, response=responses, predictors=predictors),
    }.items():
        print(f"Gamma, {name}: {timed(work, 3)[0]:.1f} s")


def large(family: str, rows: int) -> None:
    """Time the search, the fit and the local tests of one large model."""
    gwatlas.fit(load_points(surfaces(200)), **MODEL, family=family)
    data = load_points(surfaces(rows))
    seconds, _ = timed(lambda: gwatlas.fit(data, **MODEL, family=family).local)
    print(
        f"{family}, {rows:,} rows: {seconds:.0f} s ({time.process_time():.0f} s of CPU), {peak()}"
    )


def inner_loop() -> None:
    """Set the scan's rate of arithmetic beside that of a large matrix product, on one core."""
    rows, size, random = 1000, 5, np.random.default_rng(0)
    x = np.column_stack([np.ones(rows), random.normal(size=(rows, size - 1))])
    model, square = (
        Regression(Solver(x), random.normal(size=rows)),
        random.normal(size=(2000, 2000)),
    )
    ordered = Distances(Places(random.uniform(size=(rows, 2)))).ordered(slice(0, rows))
    data = model.products, model.focal, np.arange(1.0, rows + 1)
    buffers = Sums.of(model.products), system_for(size, LANES), aligned(3, rows, LANES)
    seconds, _ = timed(lambda: scan(*ordered, *data, True, 0, *buffers), 9)
    # For each place and bandwidth: 21 sums take a neighbour (5 each) and are combined (4 each);
    # the factorisation with two extra rows takes 115, and the criteria 26.
    rate = rows**2 * (21 * 9 + 115 + 26) / seconds / 1e9
    with single_threaded_blas:
        limit = 2 * 2000**3 / timed(lambda: square @ square, 5)[0] / 1e9
    print(f"Scan: {1e9 * seconds / rows**2:.0f} ns a fit, {rate:.1f} of {limit:.1f} GFLOP/s")


if __name__ == "__main__":
    print(machine())
    {
        "findings": findings,
        "verdict": verdict,
        "variation": variation,
        "growth": growth,
        "million": partial(large, "gwr", 1_000_000),
        "bootstrap": georgia_bootstrap,
        "gamma": gamma,
        "gwr": partial(large, "gwr", 100_000),
        "multiscale": partial(large, "multiscale", 10_000),
        "loop": inner_loop,
    }[sys.argv[1]]()
