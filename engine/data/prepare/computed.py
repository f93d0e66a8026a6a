"""Add the columns that formulas define."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.base.arrays import Flags
from engine.base.messages import Caution, InputError
from engine.data.prepare.evaluation import evaluate, unmatched_texts
from engine.data.prepare.surroundings import Surroundings
from engine.data.steps import Step, taking


def add_computed(
    frame: pd.DataFrame,
    formulas: Mapping[str, str],
    surroundings: Surroundings,
    names: pd.Series,
    in_period: Flags,
    notices: list[str],
) -> pd.DataFrame:
    """Add each formula's column in turn, so that a formula may use an earlier one.

    `names` maps an id to its name. The notices name only rows that are `in_period`.
    """
    for name, formula in formulas.items():
        with taking(Step("compute", name)):
            if name in frame:
                raise InputError(
                    "The data already have a column `{name}`. Give the computed one another name.",
                    name=name,
                )
            try:
                values = evaluate(formula, frame, surroundings)
            except InputError as error:
                raise cannot_compute(name, error.message) from None
        is_undefined = np.isinf(values)
        if undefined := names.reindex(frame.index[is_undefined & in_period]).tolist():
            notice = Caution(
                "`{name}` is left blank for {rows:districts}, where its formula divides by zero, "
                "takes a logarithm or root that does not exist, or gives too large a number.",
                name=name,
                rows=undefined,
            )
            notices.append(notice)
        if texts := unmatched_texts(formula, frame):
            notice = Caution(
                "The formula of `{name}` looks for {texts:names}, which no row holds. Check the "
                "spelling and the capitals.",
                name=name,
                texts=texts,
            )
            notices.append(notice)
        column = pd.Series(np.where(is_undefined, np.nan, values), frame.index, name=name)
        frame = pd.concat([frame, column], axis=1)
    return frame


def cannot_compute(name: str, cause: str) -> InputError:
    """Return the refusal of one computed column."""
    return InputError("`{name}` cannot be computed. {cause}", name=name, cause=cause)
