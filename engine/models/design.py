"""The numbers a model is fitted to, taken from a `Dataset` and checked."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.arrays import Flags, Floats, Integers
from engine.data.dataset import Dataset
from engine.messages import Caution, InputError, count, districts, quoted
from engine.models.spec import INTERCEPT, Spec
from engine.spatial.distance import Places
from engine.spatial.solver import RANK_TOLERANCE

SPARE_ROWS = 3  # AICc needs tr S < n - 2


@dataclass(frozen=True, eq=False)
class Design:
    """The complete rows of a response and its predictors. `x` starts with the intercept."""

    index: pd.Index
    names: np.ndarray  # each row's district, as messages name it
    places: Places
    response: str
    y: Floats
    terms: tuple[str, ...]
    x: Floats

    def __len__(self) -> int:
        return len(self.y)

    @property
    def predictors(self) -> tuple[str, ...]:
        """The terms without the intercept."""
        return self.terms[1:]

    def take(self, rows: Integers | Flags) -> "Design":
        """Return some of the rows."""
        return replace(
            self,
            index=self.index[rows],
            names=self.names[rows],
            places=self.places.take(rows),
            y=self.y[rows],
            x=self.x[rows],
        )

    def using(self, predictors: Sequence[str]) -> "Design":
        """Return the same rows with only some of the predictors."""
        terms = (INTERCEPT, *predictors)
        return replace(self, terms=terms, x=self.x[:, [self.terms.index(term) for term in terms]])


def build_design(data: Dataset, spec: Spec) -> tuple[Design, list[str]]:
    """Return the design and a notice of any rows left out."""
    _check_names(spec)
    data.require_cross_section()
    values = data.numbers([spec.response, *spec.predictors])
    complete = np.isfinite(values.to_numpy()).all(axis=1)
    notices: list[str] = []
    if not complete.all():
        gaps = values.columns[~np.isfinite(values.to_numpy()).all(axis=0)]
        if not complete.any():
            raise InputError(
                f"No row has a value in every chosen column; the gaps are in {quoted(gaps)}. "
                "Leave out the emptiest of them, or choose another period."
            )
        notices.append(
            Caution(
                f"{count(int((~complete).sum()), 'row')} with no value in {quoted(gaps)} left "
                f"out: {districts(data.names[~complete], 30)}."
            )
        )
    table = values.to_numpy()
    design = Design(
        index=data.frame.index,
        names=data.names,
        places=data.places,
        response=spec.response,
        y=table[:, 0],
        terms=(INTERCEPT, *spec.predictors),
        x=np.column_stack([np.ones(len(table)), table[:, 1:]]),
    )
    return design.take(complete), notices


def _check_names(spec: Spec) -> None:
    if not spec.predictors:
        raise InputError("No predictor is chosen. Choose at least one column as `predictors`.")
    if spec.response in spec.predictors:
        raise InputError(
            f"`{spec.response}` is both the response and a predictor. Remove it from the "
            "predictors."
        )
    if repeated := [name for name, times in Counter(spec.predictors).items() if times > 1]:
        raise InputError(f"{quoted(repeated)} is listed twice among the predictors. Keep one.")
    if INTERCEPT in spec.predictors:
        raise InputError(
            f"A predictor cannot be called `{INTERCEPT}`: every model has that term already. "
            "Leave the column out, or rename it."
        )


def is_constant(values: Floats) -> bool:
    """Say whether values differ by no more than rounding."""
    return bool(np.ptp(values) <= 1e-13 * np.abs(values).max())


def check_estimable(design: Design) -> None:
    """Refuse a design that not even a global regression can be fitted to."""
    rows, size = design.x.shape
    if rows < size + SPARE_ROWS:
        most = rows - SPARE_ROWS - 1
        cure = f"Use at most {count(most, 'predictor')}" if most > 0 else "Add more districts"
        raise InputError(
            f"{count(rows, 'complete row')} cannot carry {count(size - 1, 'predictor')}: at "
            f"least {size + SPARE_ROWS} rows are needed. {cure}."
        )
    columns = np.column_stack([design.x[:, 1:], design.y])
    names = [*design.predictors, design.response]
    for name, column in zip(names, columns.T, strict=True):
        if is_constant(column):
            cure = "Choose another response" if name == design.response else "Leave it out"
            raise InputError(
                f"`{name}` is {column[0]:g} in all {rows} rows, so it tells the districts "
                f"apart in no way. {cure}."
            )
    standard = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    triangle = np.linalg.qr(standard / np.sqrt(rows)).R
    for position, pivot in enumerate(triangle.diagonal()):
        is_response = position == size - 1
        if pivot**2 > (1e-20 if is_response else 4 * RANK_TOLERANCE):
            continue
        mix = np.linalg.solve(triangle[:position, :position], triangle[:position, position])
        sources = [name for name, share in zip(names, mix, strict=False) if abs(share) > 1e-4]
        relation = "repeats" if len(sources) == 1 else "is an exact combination of"
        effect = (
            "nothing is left to explain" if is_response else "their effects cannot be told apart"
        )
        raise InputError(
            f"`{names[position]}` {relation} {quoted(sources)}, so {effect}. Leave one of "
            "these columns out."
        )
