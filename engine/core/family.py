"""What a family of models declares. Forms, refusals, exports and the project are drawn from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from engine.base.messages import Message
from engine.core.design import Design, build_design
from engine.core.estimate import Estimate
from engine.core.records import ColumnMap, Exhibit, ResponseChecks
from engine.core.responses import CONTINUOUS
from engine.core.spec import Spec
from engine.data.dataset import Dataset

CRITERIA = {"aicc": Message("Lowest AICc"), "cv": Message("Lowest cross-validation error")}
# Gives a set of predictors its criterion, its lack of fit and its best bandwidth.
SubsetScorer = Callable[[list[str]], tuple[float, float, float]]


@dataclass(frozen=True)
class Setting:
    """A setting that only some families take, and how the form asks for it.

    `widget` is "choice", "switch", "number", "column", "terms", "predictors", "pairs" or
    "selection". `place` is "first" (before the kernel), "time" (with a temporal kernel), "last" or
    "rare" (folded away).
    """

    name: str
    widget: str
    place: str
    label: str
    help: str
    options: Mapping[Any, str] = field(default_factory=dict)
    blank: str = ""  # what it means to leave the widget alone
    variant: str = ""  # the only variant of the family that takes the setting, if any


@dataclass(frozen=True)
class Stored:
    """A class in the project file. Its tag and the names in `fields` are the format."""

    tag: str
    kind: type
    fields: str  # separated by spaces; `old:new` for an attribute that has another name now
    inherited: str = ""  # the fields of its parent class
    optional: str = ""  # fields that are written only if they hold something

    @property
    def attributes(self) -> dict[str, str]:
        """The attribute that each stored name stands for."""
        names = [*self.inherited.split(), *self.fields.split(), *self.optional.split()]
        return {name.split(":")[0]: name.split(":")[-1] for name in names}


def stored_design(tag: str, kind: type[Design], fields: str = "") -> Stored:
    """Return the format of `Design`, or of a subclass with further fields."""
    shared = "index names places responses y terms x row_weights"
    return Stored(tag, kind, fields, shared, optional="derived categories")


@dataclass(frozen=True, kw_only=True)
class Family:
    """One way to estimate, with all that is particular to it."""

    name: str
    title: str
    label: Callable[[Estimate], str]  # the start of a fit's title
    estimate: Callable[[Design, Spec], Any]
    baseline: Callable[[Spec], Spec]  # the global model to beat
    diagnostics: Callable[..., Any]  # a subclass of `Diagnostics`
    methods: Callable[[Any, Spec], list[str]]  # its sentences of the methods paragraph
    response_kind: str = CONTINUOUS  # the response it suits: "continuous", "count" or "binary"
    references: Mapping[str, str] = field(default_factory=dict)  # keyed as `methods` cites them
    settings: tuple[Setting, ...] = ()
    criteria: Mapping[str, str] = field(default_factory=CRITERIA.copy)  # empty if it has no kernel
    stepwise_model: str = "gwr"
    cost: Callable[[int, Spec], float] = lambda rows, _: rows**2  # how a fit's time grows
    # The lower one wins a tie. A plain global model counts 0, or 1 with curves; GWR counts 6.
    complexity: int = 6
    stored: tuple[Stored, ...] = ()
    exhibits: tuple[Exhibit, ...] = ()
    maps: tuple[ColumnMap, ...] = ()
    measures: Mapping[str, str] = field(default_factory=dict)  # labels of its own measures of fit
    report: Callable[[Any], list[str]] = lambda _: []  # its paragraph of the report, given a `Fit`
    captions: Mapping[str, str] = field(default_factory=dict)  # its own words on a shared exhibit
    check_responses: Callable[[Design], ResponseChecks] | None = None  # shown before the fit
    refusals: Mapping[str, str] = field(default_factory=dict)  # why it lacks a setting, by name
    selection_rows: Callable[[Design], Design] = lambda design: design  # on an additive scale
    # Scores the steps of a stepwise selection by deviance, where least squares does not apply.
    subset_scorer: Callable[[Any, Spec], SubsetScorer] | None = None
    robust_class: type | None = None  # its estimate with the robust fields, if it has a class too
    # Adds what its rows carry besides x and y, as a subclass of `Design`, with any notices.
    extend: Callable[[Design, Dataset, Spec], tuple[Design, list[str]]] | None = None
    project: Callable[..., Any] | None = None  # predicts new places, if no `Smoother` can
    in_time: bool = False  # it is fitted to all periods of a panel
    needs_panel: bool = False
    several_bandwidths: bool = False
    several_responses: bool = False

    def takes(self, name: str) -> bool:
        """Say whether the family has a setting."""
        return any(setting.name == name for setting in self.settings)

    @property
    def size_setting(self) -> str:
        """The name of the setting for a count's exposure or trials, or "" if there is none."""
        return next((setting.name for setting in self.settings if setting.widget == "column"), "")

    def design(self, data: Dataset, spec: Spec) -> tuple[Design, list[str]]:
        """Return the rows to fit, and notices of any that were left out."""
        design, notices = build_design(data, spec, self.in_time)
        design, more = self.extend(design, data, spec) if self.extend else (design, [])
        return design, notices + more
