"""The numbers a model is fitted to, taken from a `Dataset` and checked."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from engine.base.arrays import Flags, Floats, Integers
from engine.base.messages import Caution, InputError, Message, districts, sentences
from engine.core.derived import Derived, curve_terms, interaction_term
from engine.core.groupings import check_province_column
from engine.core.responses import check_stated_kind
from engine.core.spec import INTERCEPT, Spec
from engine.data.dataset import Dataset
from engine.spatial.compiled.solver import RANK_TOLERANCE
from engine.spatial.distance import Places
from engine.spatial.kernels import Reweighted, Weighting

MIN_RESIDUAL_DF = 3  # AICc needs tr S < n - 2


@dataclass(frozen=True, eq=False)
class Design:
    """The complete rows of a response and its predictors. `x` starts with the intercept.

    `y` has a column for each response if there are several.
    """

    index: pd.Index
    names: np.ndarray  # each row's district, as messages name it
    places: Places
    responses: tuple[str, ...]
    y: Floats
    terms: tuple[str, ...]
    x: Floats
    row_weights: Floats | None = None  # set by a robust fit
    derived: tuple[Derived, ...] = ()  # how to compute the terms that are no columns of the data

    def __len__(self) -> int:
        return len(self.y)

    @property
    def predictors(self) -> tuple[str, ...]:
        """The terms without the intercept."""
        return self.terms[1:]

    @property
    def derived_terms(self) -> list[Derived]:
        """The spline terms and interactions among the terms. They come last."""
        return [derived for derived in self.derived if derived.term in self.terms]

    @property
    def measured(self) -> tuple[str, ...]:
        """The predictors that are columns of the data."""
        return self.predictors[: len(self.predictors) - len(self.derived_terms)]

    @property
    def shaped(self) -> tuple[str, ...]:
        """The terms of splines and interactions, whose coefficients are always global."""
        names = {derived.term for derived in self.derived_terms}
        names |= {derived.sources[0] for derived in self.derived_terms if derived.is_spline_term}
        return tuple(term for term in self.terms if term in names)

    def with_derived(self, measured: Sequence[str]) -> list[str]:
        """Return some of the measured predictors, and then the terms that derive from them."""
        return [*measured, *(d.term for d in self.derived if set(d.sources) <= set(measured))]

    def columns(self, terms: Sequence[str], frame: pd.DataFrame) -> Floats:
        """Return the columns of `terms` for new rows, whose measured predictors are in `frame`."""
        by_term = {derived.term: derived for derived in self.derived}
        columns = [
            by_term[t].values(frame[list(by_term[t].sources)].to_numpy())
            if t in by_term
            else frame[t]
            for t in terms
        ]
        return np.column_stack([np.empty((len(frame), 0)), *columns])

    @property
    def weights(self) -> Floats:
        """Each row's weight: its robustness weight, or else 1."""
        return np.ones(len(self)) if self.row_weights is None else self.row_weights

    @property
    def counted(self) -> int:
        """The number of rows whose weight is not zero."""
        return int(np.count_nonzero(self.weights))

    @property
    def periods(self) -> dict[float, Any]:
        """In a panel, each period as the data name it, by its time and in order."""
        if self.places.times is None or self.index.nlevels == 1:
            return {}
        labels = self.index.get_level_values(1).tolist()
        return dict(sorted(set(zip(self.places.times.tolist(), labels, strict=True))))

    @property
    def is_panel(self) -> bool:
        """Whether some district has several rows."""
        return len(self.places.sites) < len(self)

    def order_by_place(self) -> Integers:
        """Return the rows' positions sorted by place, so that draws ignore the table's order."""
        return np.lexsort((self.y, *self.places.xy.T))

    def reweighted(self, weighting: Weighting) -> Weighting:
        """Return a weighting that includes the rows' own weights."""
        return weighting if self.row_weights is None else Reweighted(weighting, self.row_weights)

    def take(self, rows: Integers | Flags) -> "Design":
        """Return some of the rows."""
        return replace(
            self,
            index=self.index[rows],
            names=self.names[rows],
            places=self.places.take(rows),
            y=self.y[rows],
            x=self.x[rows],
            row_weights=None if self.row_weights is None else self.row_weights[rows],
        )

    def mean_for(self, rows: "Design") -> Floats:
        """Return the mean response as the prediction for `rows`, which a model must beat."""
        return np.full((len(rows), *self.y.shape[1:]), self.y.mean(axis=0))

    def with_family_columns(self, rows: "Design", data: Dataset) -> "Design":  # noqa: ARG002
        """Return rows to predict with what a subclass adds to x and y, such as an exposure."""
        return rows

    def using(self, predictors: Sequence[str]) -> Self:
        """Return the design with only the intercept and the given predictors."""
        terms = (INTERCEPT, *predictors)
        return replace(self, terms=terms, x=self.x[:, [self.terms.index(term) for term in terms]])


def build_design(data: Dataset, spec: Spec, in_time: bool = False) -> tuple[Design, list[str]]:
    """Return the design and a notice of any rows left out. `in_time` keeps a panel's periods."""
    _check_names(spec)
    if not in_time:
        data.require_cross_section()
    values = data.numbers([*spec.responses, *spec.predictors])
    complete = np.isfinite(values.to_numpy()).all(axis=1)
    notices: list[str] = []
    if not complete.all():
        gaps = values.columns[~np.isfinite(values.to_numpy()).all(axis=0)]
        if not complete.any():
            raise InputError(
                "No row has a value in every chosen column; the gaps are in {gaps:names}. Leave "
                "out the emptiest of them, or choose another period.",
                gaps=gaps,
            )
        left_out = Caution(
            "{count} row with no value in {gaps:names} left out: {names}.",
            "{count:,} rows with no value in {gaps:names} left out: {names}.",
            count=(count := int((~complete).sum())),
            gaps=gaps,
            names=districts(data.names[~complete], 30 if count <= 30 else 5),
        )
        notices.append(left_out)
    check_stated_kind(data, spec, complete)
    notices += check_province_column(data, spec.provinces, complete)
    y, x = np.hsplit(values.to_numpy(), [len(spec.responses)])
    design = Design(
        index=data.panel_index if in_time else data.frame.index,
        names=data.names,
        places=data.places_in_time if in_time else data.places,
        responses=spec.responses,
        y=y[:, 0] if len(spec.responses) == 1 else y,
        terms=(INTERCEPT, *spec.predictors),
        x=np.column_stack([np.ones(len(x)), x]),
    )
    return _with_derived_terms(design.take(complete), spec), notices


def _with_derived_terms(design: Design, spec: Spec) -> Design:
    """Return the design with the spline terms and interactions that `spec` asks for."""
    if not (spec.curves or spec.interactions):
        return design
    frame = pd.DataFrame(design.x, columns=design.terms)
    derived = [term for name in spec.curves for term in curve_terms(name, frame[name].to_numpy())]
    derived += [interaction_term(pair, frame[list(pair)].to_numpy()) for pair in spec.interactions]
    design, names = replace(design, derived=tuple(derived)), [term.term for term in derived]
    if taken := [name for name in names if name in design.terms]:
        raise InputError(
            "A curve or an interaction needs the name `{name}`, which a predictor has. Rename "
            "that column.",
            name=taken[0],
        )
    x = np.hstack([design.x, design.columns(names, frame)])
    return replace(design, terms=(*design.terms, *names), x=x)


def _check_names(spec: Spec) -> None:
    """Refuse a list of predictors that is empty, repeats a name or uses a reserved one."""
    if not spec.predictors:
        raise InputError("No predictor is chosen. Choose at least one column as `predictors`.")
    if both := [name for name in spec.responses if name in spec.predictors]:
        raise InputError(
            "`{name}` is both the response and a predictor. Remove it from the predictors.",
            name=both[0],
        )
    if twice := [name for name, n in Counter(spec.predictors + spec.responses).items() if n > 1]:
        raise InputError("{names:names} is listed twice. Keep one.", names=twice)
    if INTERCEPT in spec.predictors:
        raise InputError(
            "A predictor cannot be called `Intercept`: every model has that term already. Leave "
            "the column out, or rename it."
        )


def is_constant(values: Floats) -> bool:
    """Say whether values differ by no more than rounding."""
    return bool(np.ptp(values) <= 1e-13 * np.abs(values).max())


def check_estimable(design: Design) -> None:
    """Refuse a design that not even a global regression can be fitted to."""
    rows, size = design.x.shape
    if rows < size + MIN_RESIDUAL_DF:
        most = rows - MIN_RESIDUAL_DF - 1
        cause = Message(
            "{rows} complete rows cannot carry {count} predictor: at least {least} are needed.",
            "{rows} complete rows cannot carry {count} predictors: at least {least} are needed.",
            rows=rows,
            count=size - 1,
            least=size + MIN_RESIDUAL_DF,
        )
        remedy = Message("Use at most {most}, or let a selection method choose.", most=most)
        raise InputError(sentences(cause, remedy if most > 0 else Message("Add more districts.")))
    columns = np.column_stack([design.x[:, 1:], design.y])
    names = [*design.predictors, *design.responses]
    for name, column in zip(names, columns.T, strict=True):
        if is_constant(column):
            raise InputError(
                "`{name}` is {value:g} in all {rows} rows, so it tells the districts apart in no "
                "way. Leave it out.",
                name=name,
                value=column[0],
                rows=rows,
            )
    standardised = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    triangle = np.linalg.qr(standardised / np.sqrt(rows)).R
    for position, pivot in enumerate(triangle.diagonal()):
        is_response = position >= size - 1
        if pivot**2 > (1e-20 if is_response else 4 * RANK_TOLERANCE):
            continue
        combination = np.linalg.solve(triangle[:position, :position], triangle[:position, position])
        sources = [
            name for name, share in zip(names, combination, strict=False) if abs(share) > 1e-4
        ]
        cause = Message(
            "`{name}` repeats {sources:names}.",
            "`{name}` is an exact combination of {sources:names}.",
            name=names[position],
            sources=sources,
            count=len(sources),
        )
        effect = Message("Their effects cannot be told apart. Leave one of these columns out.")
        if is_response:
            effect = Message("So nothing is left to explain. Leave one of these columns out.")
        raise InputError(sentences(cause, effect))
