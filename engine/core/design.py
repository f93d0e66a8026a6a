"""The numbers a model is fitted to, taken from a `Dataset` and checked."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd

from engine.base.arrays import Flags, Floats, Integers
from engine.base.messages import Caution, InputError, Message, districts, require_columns, sentences
from engine.core.categories import (
    Categories,
    category_notices,
    coded_columns,
    find_categories,
    holds_labels,
)
from engine.core.derived import Derived, curve_terms, interaction_term
from engine.core.groupings import check_province_column
from engine.core.responses import check_stated_kind
from engine.core.spec import INTERCEPT, Spec
from engine.data.dataset import THE_DATA, Dataset
from engine.data.tables.roles import as_text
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
    categories: tuple[Categories, ...] = ()  # of the response and the predictors that hold labels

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
        """The predictors that are columns of the data, or dummies of one."""
        return self.predictors[: len(self.predictors) - len(self.derived_terms)]

    @property
    def shaped(self) -> tuple[str, ...]:
        """The terms of splines and interactions, whose coefficients are always global."""
        names = {derived.term for derived in self.derived_terms}
        names |= {derived.sources[0] for derived in self.derived_terms if derived.is_spline_term}
        return tuple(term for term in self.terms if term in names)

    def terms_of(self, names: Iterable[str]) -> tuple[str, ...]:
        """Return some names of columns, with its dummies in the place of a column of labels."""
        dummies = {one.column: one.terms for one in self.categories}
        return tuple(term for name in names for term in dummies.get(name, [name]))

    def sources_of(self, terms: Iterable[str]) -> tuple[str, ...]:
        """Return some terms as settings name them: a column of labels in place of its dummies."""
        source = {term: one.column for one in self.categories for term in one.terms}
        return tuple(dict.fromkeys(source.get(term, term) for term in terms))

    def response_label(self, name: str) -> str:
        """Return a response's name, with its event if it holds labels: 'flooded = yes'."""
        return next((f"{name} = {c.labels[0]}" for c in self.categories if c.column == name), name)

    def observed(self, data: Dataset) -> pd.DataFrame:
        """Return the responses of all rows of `data` as numbers, the blank ones included."""
        return coded_columns(data.frame, self.responses, self.categories)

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
    labelled = _labelled_columns(data, spec)
    has_value = _has_value(data, [*spec.responses, *spec.predictors], labelled)
    complete = has_value.to_numpy().all(axis=1)
    notices: list[str] = []
    if not complete.all():
        gaps = has_value.columns[~has_value.to_numpy().all(axis=0)]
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
    rows, references = data.frame.loc[complete, labelled], dict(spec.reference)
    categories = tuple(
        find_categories(rows[name], references.get(name), name in spec.responses)
        for name in labelled
    )
    notices += category_notices(rows, categories)
    terms = _predictor_terms(spec, categories)
    values = coded_columns(data.frame, [*spec.responses, *terms], categories)
    check_stated_kind(data, spec, complete)
    notices += check_province_column(data, spec.provinces, complete)
    y, x = np.hsplit(values.to_numpy(), [len(spec.responses)])
    design = Design(
        index=data.panel_index if in_time else data.frame.index,
        names=data.names,
        places=data.places_in_time if in_time else data.places,
        responses=spec.responses,
        y=y[:, 0] if len(spec.responses) == 1 else y,
        terms=(INTERCEPT, *terms),
        x=np.column_stack([np.ones(len(x)), x]),
        categories=categories,
    )
    return _with_derived_terms(design.take(complete), spec), notices


def _labelled_columns(data: Dataset, spec: Spec) -> list[str]:
    """Return the chosen columns that hold labels, refusing settings that do not suit them."""
    chosen = [*spec.responses, *spec.predictors]
    require_columns(chosen, list(data.frame.columns), THE_DATA)
    labelled = [name for name in chosen if holds_labels(data.frame[name], name in spec.responses)]
    if unsuited := [name for name, _ in spec.reference if name not in labelled]:
        raise InputError(
            "`reference` names {names:names}, but is only for a response or a predictor that holds "
            "text. Correct the spelling, or leave it out.",
            names=unsuited,
        )
    if curved := [name for name in spec.curves if name in labelled]:
        raise InputError(
            "`{name}` holds categories, which cannot make a curve. Take it out of `curves`.",
            name=curved[0],
        )
    return labelled


def _has_value(data: Dataset, names: list[str], labelled: list[str]) -> pd.DataFrame:
    """Return a mask of the cells that hold a number or, in the `labelled` columns, a label."""
    finite = np.isfinite(data.numbers([name for name in names if name not in labelled]))
    return finite.assign(**{name: as_text(data.frame[name]) != "" for name in labelled})[names]


def _predictor_terms(spec: Spec, categories: Iterable[Categories]) -> list[str]:
    """Return the predictors with dummies for those of labels, refusing a name that is taken."""
    dummies = {one.column: one.terms for one in categories}
    terms = [term for name in spec.predictors for term in dummies.get(name, [name])]
    if taken := [name for name, n in Counter([*spec.responses, *terms]).items() if n > 1]:
        raise InputError(
            "`{name}` is chosen, and is also the name of a category of a text predictor. Leave one "
            "of the two columns out.",
            name=taken[0],
        )
    return terms


def spec_by_term(spec: Spec, design: Design) -> Spec:
    """Return the settings with every predictor of labels replaced by its dummies.

    Unless it is in a group, its dummies form one, which a group LASSO keeps or drops whole.
    """
    if not (labelled := [one.column for one in design.categories if one.column in spec.predictors]):
        return spec
    grouped = {name for _, names in spec.groups for name in names}
    groups = [*spec.groups, *((name, (name,)) for name in labelled if name not in grouped)]
    held, bandwidth = spec.global_predictors, spec.bandwidth
    if isinstance(bandwidth, tuple):
        bandwidth = tuple((t, size) for name, size in bandwidth for t in design.terms_of([name]))
    return replace(
        spec,
        predictors=design.terms_of(spec.predictors),
        groups=tuple((group, design.terms_of(names)) for group, names in groups if spec.groups),
        global_predictors=held if isinstance(held, str) else design.terms_of(held),
        bandwidth=bandwidth,
        interactions=tuple(
            pair
            for first, second in spec.interactions
            for pair in product(design.terms_of([first]), design.terms_of([second]))
        ),
    )


def _with_derived_terms(design: Design, spec: Spec) -> Design:
    """Return the design with the spline terms and interactions that `spec` asks for."""
    if not (spec.curves or spec.interactions):
        return design
    frame, spec = pd.DataFrame(design.x, columns=design.terms), spec_by_term(spec, design)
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


def or_fewer(design: Design) -> str:
    """Return the advice to use fewer predictors, or nothing if there is only one."""
    has_several = len(design.sources_of(design.measured)) > 1
    return Message("Or use fewer predictors.") if has_several else ""


def is_constant(values: Floats) -> bool:
    """Say whether values differ by no more than rounding."""
    return bool(np.ptp(values) <= 1e-13 * np.abs(values).max())


def check_estimable(design: Design, allow_exact_fit: bool = False) -> None:
    """Refuse a design that not even a global regression can be fitted to.

    With `allow_exact_fit`, the response may be a linear combination of the predictors.
    """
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
        if is_response and allow_exact_fit:
            return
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
