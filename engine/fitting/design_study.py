"""How well a total would be estimated from samples of each size (Paul and others 2025, table 6)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from engine.base.arrays import Floats
from engine.base.messages import InputError, Message
from engine.base.processes import Processes
from engine.base.work import parallel_map, stage
from engine.core.design import Design
from engine.core.spec import Spec, require_whole
from engine.data.dataset import Dataset
from engine.families.registry import family_of
from engine.fitting.pipeline import refit, stepwise_baseline
from engine.inference.prediction.new_places import project
from engine.inference.prediction.totals import (
    ESTIMATORS,
    expansion_totals,
    model_totals,
)

SMALLEST_SAMPLE = 5
BATCH = 10


def _replicate(population: Design, spec: Spec, size: int, number: int) -> Floats:
    """Return each estimator's total, standard error and degrees of freedom from one sample."""
    order = population.order_by_place()
    rows = np.random.default_rng([spec.seed, size, number]).choice(order, size, replace=False)
    sample, all_rows = population.take(rows), np.ones((1, len(order)))
    y = np.full(len(order), np.nan)
    y[rows] = sample.y
    masked = replace(population, y=y)
    try:
        models = [
            model_totals(refit(sample, spec), masked, all_rows, family_of(spec).project or project),
            model_totals(stepwise_baseline(sample, spec), masked, all_rows),
        ]
    except InputError:
        return np.full((len(ESTIMATORS), 3), np.nan)
    return np.concatenate([*models, expansion_totals(y, all_rows)])[:, :3]


def _measures(results: Floats, truth: float, alpha: float) -> pd.DataFrame:
    """Compare the estimators on the replicates in which all of them gave a total."""
    usable = ~np.isnan(results[:, :, 0]).any(axis=1)
    total, error, df = results[usable].transpose(2, 0, 1)
    relative = pd.DataFrame(100 * (total - truth) / truth, columns=list(ESTIMATORS))
    covered = np.abs(total - truth) <= stdtrit(df, 1 - alpha / 2) * error
    rmse = (relative**2).mean() ** 0.5
    return pd.DataFrame(
        {
            "relative_bias": relative.mean(),
            "absolute_relative_bias": relative.abs().mean(),
            "relative_rmse": rmse,
            "relative_efficiency": 100 * rmse["stepwise_ols"] / rmse,
            "coverage": 100 * pd.DataFrame(covered, columns=relative.columns).mean(),
            "replicates": int(usable.sum()),
            "failed": int((~usable).sum()),
        }
    )


def design_study(data: Dataset, spec: Spec, sizes: Sequence[int], replicates: int) -> pd.DataFrame:
    """Draw simple random samples, repeat the whole analysis in each, and measure its errors."""
    if family_of(spec).in_time:
        raise InputError("A design study needs a least-squares model of one period.")
    population, notices = family_of(spec).design(data, spec)
    if gaps := [one for one in notices if isinstance(one, Message) and "gaps" in one.fields]:
        raise InputError("A design study needs complete data. {gap} Filter those out.", gap=gaps[0])
    require_whole("replicates", replicates, 2)
    sizes = list(dict.fromkeys(sizes))
    for size in sizes or [0]:
        require_whole("sizes", size, SMALLEST_SAMPLE)
        if size >= len(population):
            raise InputError(
                "A sample of {n} is not below the {rows} rows. Use less.",
                n=size,
                rows=len(population),
            )
    truth = float(population.y.sum())
    if abs(truth) <= 1e-9 * np.abs(population.y).sum():
        raise InputError("The true total is zero, so relative errors mean nothing. Use raw values.")
    samples = [(size, number) for number in range(replicates) for size in sizes]
    batches = [samples[start : start + BATCH] for start in range(0, len(samples), BATCH)]

    def run(batch: list[tuple[int, int]]) -> list[Floats]:
        return [_replicate(population, spec, *sample) for sample in batch]

    with stage(Message("Drawing samples"), 0.0, 1.0):
        results = np.concatenate(parallel_map(run, batches, Processes()))
    tables = {
        size: _measures(results[position :: len(sizes)], truth, spec.alpha)
        for position, size in enumerate(sizes)
    }
    return pd.concat(tables, names=["size", "estimator"])
