"""The design of a count or yes/no model, with its exposure or trials, and the checks of both."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from engine.base.arrays import Flags, Floats, Integers
from engine.base.messages import Caution, InputError, Message, sentences
from engine.core.design import Design, is_constant
from engine.core.responses import is_named_as_logarithm
from engine.core.spec import Spec
from engine.data.dataset import Dataset

LARGEST_LOGARITHM = 40  # of any population, even to base 2
FEWEST_VALUES = 5  # fewer can lie on a logarithmic curve by chance
ROUNDING = 1e-3  # by which a rounded logarithm's correlation with the exact one falls short of 1


@dataclass(frozen=True, eq=False, kw_only=True)
class CountDesign(Design):
    """Rows with their exposure or their number of trials, which is one if no column gives it."""

    sizes: Floats
    size_column: str | None

    def take(self, rows: Integers | Flags) -> "CountDesign":
        """Return some of the rows."""
        return _attach_sizes(super().take(rows), self.sizes[rows], self.size_column)

    def events(self, is_binomial: bool) -> float:
        """Return the total count, or the number of times that the rarer of yes and no is given."""
        total = float(self.y.sum())
        return min(total, float(self.sizes.sum()) - total) if is_binomial else total

    def mean_for(self, rows: Design) -> Floats:
        """Return the expected counts of other rows at this design's overall rate."""
        assert isinstance(rows, CountDesign)
        return rows.sizes * self.y.sum() / self.sizes.sum()

    def with_family_columns(self, rows: Design, data: Dataset) -> "CountDesign":
        """Return rows to predict with their exposure or trials; a row without gets a blank x."""
        if (column := self.size_column) is None:
            return _attach_sizes(rows, np.ones(len(rows)), None)
        sizes = data.numbers([column]).to_numpy()[:, 0]
        _require_positive(rows, sizes, column)
        x = np.where(np.isfinite(sizes)[:, None], rows.x, np.nan)
        return _attach_sizes(replace(rows, x=x), sizes, column)


def _base_fields(design: Design) -> dict[str, Any]:
    """Return the fields that a design has from the base class `Design`, by name."""
    return {field.name: getattr(design, field.name) for field in fields(Design)}


def _attach_sizes(design: Design, sizes: Floats, column: str | None) -> CountDesign:
    return CountDesign(**_base_fields(design), sizes=sizes, size_column=column)


def least_squares_design(design: Design, y: Floats, weights: Floats | None = None) -> Design:
    """Return the same rows and terms with another response, for least squares."""
    return replace(Design(**_base_fields(design)), y=y, row_weights=weights)


def _refuse(design: Design, faulty: Flags, fault: Message, cure: Message) -> None:
    """Raise an error that names the faulty districts, if there are any."""
    if faulty.any():
        where = Message("That is so in {where:districts 5}.", where=design.names[faulty])
        raise InputError(sentences(fault, where, cure))


def _require_positive(design: Design, sizes: Floats, column: str) -> None:
    _refuse(
        design,
        sizes <= 0,
        Message("`{name}` is zero or negative, so nothing could be counted.", name=column),
        Message("Correct those figures, or filter the districts out. Do not give a logarithm."),
    )


def _logarithm_of(data: Dataset, name: str) -> str | None:
    """Return the column of which this one is a logarithm, to any base and in any unit, if any."""
    logs = data.numbers([name])[name].to_numpy()
    for source in data.variables:
        values = data.numbers([source])[source].to_numpy()
        rows = np.isfinite(logs) & np.isfinite(values) & (values > 0)
        if len(np.unique(logs[rows])) < FEWEST_VALUES or is_constant(values[rows]):
            continue
        forms = [logs[rows], values[rows], np.log(values[rows]), np.log1p(values[rows])]
        plain, *logged = 1 - np.corrcoef(forms)[0, 1:]
        # Over a narrow range a logarithm is nearly a line, so it must also beat the line clearly.
        if min(logged) < min(ROUNDING, plain / 100 - 1e-12):
            return source
    return None


def _with_sizes(
    design: Design, data: Dataset, spec: Spec, setting: str
) -> tuple[CountDesign, list[str]]:
    """Attach the exposure or trials that `setting` names, and drop the rows where it is blank."""
    if (column := spec.setting(setting)) is None:
        return _attach_sizes(design, np.ones(len(design)), None), []
    if not isinstance(column, str) or column == spec.response:
        raise InputError(
            "`{name}` must name one column other than the response, not {value!r}.",
            name=setting,
            value=column,
        )
    sizes = data.numbers([column])[column].loc[design.index].to_numpy()
    if source := _logarithm_of(data, column):
        raise InputError(
            "`{name}` is the logarithm of `{source}`, and the model takes the logarithm itself. "
            "Choose `{source}` as `{setting}`.",
            name=column,
            source=source,
            setting=setting,
        )
    _require_positive(design, sizes, column)
    if not (has_size := np.isfinite(sizes)).any():
        raise InputError("`{name}` is blank in every row. Choose another column.", name=column)
    left_out = Caution(
        "{count} row with no value in {gaps:names} left out: {names:districts 30}.",
        "{count:,} rows with no value in {gaps:names} left out: {names:districts 30}.",
        count=int((~has_size).sum()),
        gaps=[column],
        names=design.names[~has_size],
    )
    return _attach_sizes(design, sizes, column).take(has_size), [] if has_size.all() else [left_out]


def _require_counts(design: Design) -> None:
    name = design.responses[0]
    _refuse(
        design,
        design.y < 0,
        Message("`{name}` is negative, which no count can be.", name=name),
        Message("If that is a code for a missing figure, blank those cells."),
    )
    _refuse(
        design,
        design.y != design.y.round(),
        Message("`{name}` is not a whole number, as a count must be.", name=name),
        Message(
            "For a rate or a percentage, give the number of cases as the response and the "
            "population as `exposure` or `trials`, or use least squares."
        ),
    )


def with_exposure(design: Design, data: Dataset, spec: Spec) -> tuple[Design, list[str]]:
    """Return the design with its exposure, and notices; refuse a response that is no count."""
    counts, notices = _with_sizes(design, data, spec, "exposure")
    _require_counts(counts)
    column = counts.size_column
    if column and is_named_as_logarithm(column) and counts.sizes.max() < LARGEST_LOGARITHM:
        caution = Caution(
            "`{name}` looks like a logarithm, and the model takes the logarithm of its exposure "
            "itself. If it is one, the results are wrong: give the population as `exposure`.",
            name=column,
        )
        notices.append(caution)
    return counts, notices


def with_trials(design: Design, data: Dataset, spec: Spec) -> tuple[Design, list[str]]:
    """Return the design with its trials, and notices; refuse a response that is not binomial."""
    counts, notices = _with_sizes(design, data, spec, "trials")
    name, column = design.responses[0], counts.size_column
    if column is None:
        _refuse(
            counts,
            ~np.isin(counts.y, (0, 1)),
            Message("`{name}` is neither 0 (no) nor 1 (yes).", name=name),
            Message("Recode it. If it counts cases out of a total, give that total as `trials`."),
        )
        return counts, notices
    _require_counts(counts)
    _refuse(
        counts,
        counts.sizes != counts.sizes.round(),
        Message("`{name}` is not a whole number, as a count must be.", name=column),
        Message("Give the number of trials itself, not in thousands or as a share."),
    )
    _refuse(
        counts,
        counts.y > counts.sizes,
        Message("`{name}` is above its number of trials, `{trials}`.", name=name, trials=column),
        Message("Check that the two columns have the same unit, and are not swapped."),
    )
    return counts, notices
