"""Results as plain records, which pages and exports only lay out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from engine.base.messages import Message, sentences
from engine.core.spec import Spec


@dataclass(frozen=True)
class Verdict:
    """The judgement of whether a fit's maps can be believed.

    `grade` is "varies", "fits_better", "global" or "unreliable". `favours` says which model
    describes the data better: "local", "global" or "neither". `suspect` is what else could
    explain the data: "district_effects", spatial "autocorrelation" of the errors, or a "curve" or
    an "interaction" of the `predictor`.
    """

    grade: str
    favours: str
    headline: Message
    reasons: tuple[Message, ...]
    suspect: str = ""
    predictor: str = ""

    def __str__(self) -> str:
        return str(sentences(self.headline, *self.reasons))


class Rival(NamedTuple):
    """A model that a verdict advises, with the label of the button that fits it."""

    label: Message
    spec: Spec


@dataclass(frozen=True)
class Exhibit:
    """A table or a set of charts. `section` says where pages and exports put it.

    `build` takes a `Fit`, and gives a table or a list of charts: empty, where it does not apply.
    """

    id: str
    section: str
    title: str
    about: str
    build: Callable[[Any], Any]
    lead: str = ""  # the report's sentence that points to it, in which {it} stands for "Table 3"


@dataclass(frozen=True)
class ColumnMap:
    """A map that a family adds, of one column of `fit.local`. `id` is its public name.

    `scale` is "signed" (two colours around zero), "positive" (one colour), "rate" (the same, with
    classes that all the family's rates share) or "ratio" (a coefficient's exponential, veiled
    where it is not significant). With `per_slope`, each local slope has a map, of the column
    `<column>_<term>`. A map whose column is missing is not offered, and it takes the place of any
    shared map of the same column.
    """

    id: str
    title: str
    about: str
    column: str
    scale: str = "signed"
    per_slope: bool = False
    needs_kernel: bool = False  # it says nothing of a global model


class Reading(NamedTuple):
    """A test's title, what a small p-value says, and what a large one says."""

    title: str
    if_small: str
    if_large: str
    assumes: str = ""  # what it assumes, if not independent, homoscedastic errors


class ResponseChecks(NamedTuple):
    """What a family says of the responses before it is fitted."""

    order: tuple[str, ...]  # the order of the responses that suits the model
    densities: dict[str, dict[str, Callable]]  # by response, then by the distribution's name
    tables: list[tuple[str, str, pd.DataFrame]]  # each with its title and its help
    notices: list[str]
