"""Tables of predictions, totals and the design study."""

import pandas as pd

from engine.base.labels import labels, renamed, reworded
from engine.base.messages import Caution, Message
from engine.data.dataset import Dataset
from engine.fitting.fit import Fit
from engine.inference.prediction.new_places import INCOMPLETE, PREDICTED, UNREACHED
from engine.inference.prediction.totals import ESTIMATORS, NO_REGION

MOST_REGIONS = 200
REPLICATES = 200
STUDY = {
    "relative_bias": Message("Relative bias (%RB)"),
    "absolute_relative_bias": Message("Absolute relative bias (%ARB)"),
    "relative_rmse": Message("Relative RMSE (%RRMSE)"),
    "relative_efficiency": Message("Efficiency against stepwise OLS (%RE)"),
    "coverage": Message("Coverage of the interval, %"),
}


def has_blanks(fit: Fit) -> bool:
    """Say whether there are rows to predict, and so a total to estimate."""
    blank = fit.design.observed(fit.data).isna().any(axis=None)
    is_single = len(fit.spec.responses) == 1 and not fit.design.periods
    return bool(blank) and is_single


def region_columns(fit: Fit) -> list[str]:
    """Return the columns with few enough values to stand for regions.

    The response is left out, and so is any column that is blank wherever the response is, such as
    its logarithm: that could place none of the rows that are predicted.
    """
    frame, responses = fit.data.frame, list(fit.spec.responses)
    most, unobserved = min(MOST_REGIONS, len(frame) / 2), frame[responses].isna().any(axis=1)
    return [
        name
        for name, column in frame.drop(columns=responses).items()
        if 1 < column.nunique() <= most
        and (not unobserved.any() or column[unobserved].notna().any())
    ]


def named_regions(fit: Fit) -> list[str]:
    """Return the columns of regions that are no numeric variables, such as a province's name."""
    return [name for name in region_columns(fit) if name not in fit.data.variables]


def regions_table(fit: Fit) -> pd.DataFrame:
    """Return the estimated total in each region, for every column of named regions."""
    totals = {name: totals_table(fit.total(name), "total") for name in named_regions(fit)}
    return pd.concat(totals, names=[Message("Column")])


def usual_sizes(rows: int) -> list[int]:
    """Return sample sizes of 20 to 40% of a population, as in Paul and others (2025)."""
    return [max(5, round(rows * percent / 100)) for percent in range(20, 41, 5)]


def named(table: pd.DataFrame, data: Dataset) -> pd.DataFrame:
    """Return a table of rows with each district's name in front."""
    table = table.copy()
    table.insert(
        0, "name", data.districts["name"].reindex(table.index.get_level_values(0)).to_numpy()
    )
    return table


def predictions_table(table: pd.DataFrame, data: Dataset) -> pd.DataFrame:
    """Return the result of `fit.predict` with the districts' names and readable headings."""
    headings = [
        Message("District"),
        Message("Prediction"),
        Message("Standard error"),
        Message("Lower"),
        Message("Upper"),
    ]
    headings += [Message("Outside the area"), Message("Outside the range"), Message("Status")]
    statuses = reworded(table["status"], (PREDICTED, INCOMPLETE, UNREACHED))
    return named(table.assign(status=statuses), data).set_axis(labels(headings), axis=1)


def _region_name(region: object) -> str:
    """Return a region as text, so that the code 3201 is not shown as the amount 3,201."""
    if region == NO_REGION:
        return NO_REGION
    return str(region).removesuffix(".0") if isinstance(region, float) else str(region)


def totals_table(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return the totals or the means of `fit.total`, with readable headings."""
    ends = {
        "": {"total": Message("Total"), "mean": Message("Mean")}[measure],
        "_se": Message("Standard error"),
    }
    ends |= {"_lower": Message("Lower"), "_upper": Message("Upper")}
    headings = {measure + end: heading for end, heading in ends.items()}
    headings |= {"units": Message("Units"), "observed": Message("Observed")}
    table = renamed(renamed(table[list(headings)], headings), ESTIMATORS, 0)
    if table.index.nlevels == 1:
        return table.rename_axis(Message("Estimator"))
    table.index = table.index.set_levels(labels(map(_region_name, table.index.levels[0])), level=0)
    return table.rename_axis([Message("Region"), Message("Estimator")])


def totals_notices(table: pd.DataFrame) -> list[str]:
    """Return a caution if any total is blank because some units could not be predicted."""
    if not table["unpredicted"].any():
        return []
    return [
        Caution(
            "A blank total has units that could not be predicted, and they are never counted as "
            "zero. Fill in their predictors, or use an adaptive, Gaussian or exponential kernel."
        )
    ]


def study_table(study: pd.DataFrame) -> pd.DataFrame:
    """Return the result of a design study with readable headings."""
    table = renamed(
        study, STUDY | {"replicates": Message("Replicates"), "failed": Message("Failed")}
    )
    return renamed(table, ESTIMATORS, 0).rename_axis([Message("Sample size"), Message("Estimator")])
