"""Tables of the data, and of the columns that a model uses on the rows that it uses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.labels import labels, table_of
from engine.base.messages import Message, sentences
from engine.core.records import ResponseChecks
from engine.data.dataset import Dataset
from engine.fitting.fit import Fit
from engine.present.tables.diagnostics import moran_rows


def describe(data: Dataset, names: Sequence[str]) -> pd.DataFrame:
    """Return the count, mean, standard deviation, range, median and skewness of some columns."""
    values = data.numbers(names)
    means = values.mean()
    columns = {
        Message("Rows"): values.count(),
        Message("Missing"): values.isna().sum(),
        Message("Mean"): means.mask(means.abs() < 1e-13 * values.std(), 0.0),  # as of z-scores
        Message("Standard deviation"): values.std(),
        Message("Minimum"): values.min(),
        Message("Median"): values.median(),
        Message("Maximum"): values.max(),
        Message("Skewness"): values.skew(),
    }
    return table_of(columns).rename_axis(Message("Column"))


def correlations(data: Dataset, names: Sequence[str]) -> pd.DataFrame:
    """Return Pearson's correlation of every pair of columns."""
    return data.numbers(names).corr().rename_axis(Message("Column"))


def columns_of(fit: Fit) -> dict[str, Floats]:
    """Return the values of the responses and the predictors on the model's rows, by name."""
    design = fit.design
    values = np.column_stack([design.y, design.using(design.measured).x[:, 1:]]).T
    return dict(zip([*design.responses, *design.measured], values, strict=True))


def model_data(fit: Fit) -> tuple[Dataset, list[str]]:
    """Return the model's rows as a data set, and the names of the columns that it uses."""
    columns = columns_of(fit)
    return replace(fit.data, frame=pd.DataFrame(columns)), list(columns)


def descriptives_table(fit: Fit) -> pd.DataFrame:
    """Return the descriptive statistics of the responses and predictors, on the model's rows."""
    return describe(*model_data(fit)).drop(columns="Missing")


def correlations_table(fit: Fit) -> pd.DataFrame:
    """Return Pearson's correlations among the responses and predictors, on the model's rows."""
    return correlations(*model_data(fit))


def moran_table(fit: Fit) -> pd.DataFrame:
    """Return Moran's I of each response and predictor, with its test."""
    return moran_rows(fit, columns_of(fit)).rename_axis(Message("Column"))


def response_checks(fit: Fit) -> ResponseChecks:
    """Return the family's checks of its responses' distributions."""
    assert fit.family.check_responses is not None
    return fit.family.check_responses(fit.design)


def response_fits_table(fit: Fit) -> pd.DataFrame:
    """Return the family's test of each response's distribution."""
    return response_checks(fit).tables[0][-1]


def response_correlations_table(fit: Fit) -> pd.DataFrame:
    """Return how the responses correlate, with the family's test of that in the first row."""
    checks = response_checks(fit)
    table = checks.tables[1][-1]
    table = table.set_axis(labels(table), axis=1)
    test_readings = labels([sentences(*checks.notices), *[""] * (len(table) - 1)])
    table.insert(len(table.columns), Message("Test"), test_readings, allow_duplicates=True)
    return table
