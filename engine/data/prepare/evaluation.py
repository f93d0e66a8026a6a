"""Evaluate a formula on the rows of a table.

In the arrays here NaN is a missing value, and infinity an undefined one, such as 1 / 0 or log(-1).
Both spread through every operation, except from the branch of `where` that is not taken.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.messages import InputError, require_columns
from engine.data.dataset import THE_DATA
from engine.data.prepare.formula import AREA, Token, mistake, parse
from engine.data.prepare.surroundings import Surroundings
from engine.data.tables import roles

LARGEST_POWER = 100
UNARY: dict[str, Callable[..., Any]] = {
    **{"+": np.positive, "-": np.negative, "not": np.logical_not, "abs": np.abs},
    **{"log": np.log, "log10": np.log10, "sqrt": np.sqrt, "exp": np.exp},
}
BINARY: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{"==": np.equal, "!=": np.not_equal, "<": np.less, "<=": np.less_equal},
    **{">": np.greater, ">=": np.greater_equal, "and": np.logical_and, "or": np.logical_or},
    **{"min": np.minimum, "max": np.maximum},
}

Value: TypeAlias = np.ndarray | pd.Series | str  # numbers, a column of text, or one text


def evaluate(formula: str, frame: pd.DataFrame, surroundings: Surroundings) -> Floats:
    """Return a formula's value in each row: NaN where an input is missing, inf if undefined."""
    stack: list[Value] = []
    for token in parse(formula):
        first = len(stack) - token.arguments
        try:
            with np.errstate(all="ignore"):
                stack[first:] = [_value(token, stack[first:], frame, surroundings)]
        except InputError as error:
            raise mistake(formula, token, error.message) from None
    return np.broadcast_to(_numbers(stack[0]), len(frame)).copy()


def _value(
    token: Token, arguments: list[Value], frame: pd.DataFrame, surroundings: Surroundings
) -> Value:
    if token.kind == "number":
        return np.array(float(token.value))
    if token.kind == "text":
        return token.value
    if token.kind == "column":
        return _column(token.value, frame, surroundings)
    if token.value in ("==", "!=") and not any(isinstance(one, np.ndarray) for one in arguments):
        return _compare_texts(token.value, *arguments)
    numbers = [_numbers(one) for one in arguments]
    if token.value == "lag":
        return surroundings.previous(np.broadcast_to(numbers[0], len(frame)))
    if token.value == "neighbours":
        return surroundings.neighbours_mean(np.broadcast_to(numbers[0], len(frame)))
    if token.value == "where":
        condition, if_true, if_false = numbers
        return np.where(np.isfinite(condition), np.where(condition, if_true, if_false), condition)
    if token.value == "^" and numbers[1].ndim == 0 and abs(numbers[1]) > LARGEST_POWER:
        raise InputError("Use a power between −{most} and {most}.", most=LARGEST_POWER)
    result = (UNARY if len(numbers) == 1 else BINARY)[token.value](*numbers)
    is_defined = reduce(np.logical_and, map(np.isfinite, [result, *numbers]))
    is_missing = reduce(np.logical_or, map(np.isnan, numbers))
    return np.where(is_missing, np.nan, np.where(is_defined, result, np.inf))


def _column(name: str, frame: pd.DataFrame, surroundings: Surroundings) -> Value:
    require_columns([name], [*frame.columns, AREA], THE_DATA)
    if name not in frame:
        return surroundings.areas
    column = frame[name]
    if pd.api.types.is_numeric_dtype(column) or column.isna().all():
        return column.to_numpy(dtype=float, na_value=np.nan)
    return roles.as_text(column).where(column.notna())


def _numbers(value: Value) -> np.ndarray:
    """Refuse text where numbers are needed."""
    if isinstance(value, np.ndarray):
        return value
    if isinstance(value, str):
        raise InputError(
            "“{text}” is text, which can only be compared with a column of text. A column's name "
            "goes in backticks, not in quotation marks.",
            text=value,
        )
    raise InputError(
        "`{name}` holds text such as {cells:names}, not numbers. Correct those cells, or compare "
        'it with a text, as in `kind == "urban"`.',
        name=value.name,
        cells=list(value.dropna().unique()[:2]),
    )


def _compare_texts(operator: str, *texts: Any) -> Floats:
    """Return 1 where two texts compare as asked and 0 where not."""
    first, second = sorted(texts, key=lambda text: isinstance(text, str))
    if isinstance(first, str):
        _numbers(first)
    is_equal = (first == second).to_numpy(dtype=bool)
    is_missing = np.asarray(pd.isna(first) | pd.isna(second))
    return np.where(is_missing, np.nan, is_equal if operator == "==" else ~is_equal)


def unmatched_texts(formula: str, frame: pd.DataFrame) -> list[str]:
    """Return a formula's quoted texts that none of its columns holds, as they may be misspelt."""
    tokens = parse(formula)
    texts = [token.value for token in tokens if token.kind == "text"]
    used = {token.value for token in tokens if token.kind == "column"} if texts else set()
    held = {text for name in used & set(frame) for text in roles.as_text(frame[name]).unique()}
    return [text for text in texts if text not in held]
