"""Every setting of a model: the cache key, the TOML table and the methods text at once."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

from engine.base.messages import InputError, Message, require_choice
from engine.spatial.bandwidth.search import CRITERIA
from engine.spatial.kernels import KERNELS

INTERCEPT = "Intercept"
AUTO = "auto"  # the `family` that asks for the best one
SPATIAL_BOOTSTRAP = "spatial_bootstrap"
CORRECTIONS = {
    "da_silva_fotheringham": "da Silva–Fotheringham",
    "none": Message("None"),
    "fotheringham_byrne": "Fotheringham–Byrne",
    "bonferroni": "Bonferroni",
    "benjamini_hochberg": "Benjamini–Hochberg",
    "benjamini_yekutieli": "Benjamini–Yekutieli",
    "bootstrap": Message("bootstrap"),
    SPATIAL_BOOTSTRAP: Message("spatial bootstrap"),
}
SELECTIONS = {
    "none": Message("no selection"),
    "stepwise": Message("forward stepwise"),
    "lasso": "LASSO",
    "group_lasso": Message("group LASSO"),
}
CHOICES: dict[str, tuple] = {
    "kernel": KERNELS,
    "adaptive": (True, False),
    "selection": tuple(SELECTIONS),
    "penalty_rule": ("min", "1se"),
    "stepwise_model": ("auto", "gwr", "ols"),
    "stepwise_criterion": ("aicc", "aic"),
    "robust": (True, False),
    "variant": ("auto", "global", "spatial", "temporal", "space_time"),
    "shape": ("auto", "local", "global"),
    "variance": ("auto", "gwmodel", "mgwr"),
    "correction": tuple(CORRECTIONS),
    "response_kind": ("auto", "continuous", "count", "binary"),
}
MAPPINGS = ("bandwidth", "groups", "reference")  # held as tuples of pairs, to be hashable
OMITTED_IF_EMPTY = ("curves", "interactions")  # left out of `keywords` when unused
OMITTED_IF_AUTO = ("provinces", "response_kind")  # left out of `keywords` when "auto"


@dataclass(frozen=True)
class Spec:
    """The keywords of `gwatlas.fit`, checked and made hashable."""

    response: str | tuple[str, ...]
    predictors: tuple[str, ...]
    family: str = "gwr"
    kernel: str = "bisquare"
    adaptive: bool = True
    bandwidth: str | float | tuple[tuple[str, float], ...] = "aicc"
    time_bandwidth: float | None = None
    selection: str = "none"
    groups: tuple[tuple[str, tuple[str, ...]], ...] = ()
    folds: int = 5
    penalty_rule: str = "min"
    most_predictors: int | None = None
    stepwise_model: str = "auto"
    stepwise_criterion: str = "aicc"
    global_predictors: str | tuple[str, ...] = "auto"
    robust: bool = False
    condition_limit: float | None = None
    variant: str = "auto"
    shape: str = "auto"
    variance: str = "auto"
    alpha: float = 0.05
    correction: str = "da_silva_fotheringham"
    seed: int = 0
    curves: tuple[str, ...] = ()
    interactions: tuple[tuple[str, ...], ...] = ()  # pairs of predictors
    provinces: str = "auto"  # or "none", or a column
    response_kind: str = "auto"
    reference: tuple[tuple[str, str], ...] = ()  # pairs of a column of labels and its reference
    family_settings: tuple[tuple[str, Any], ...] = ()  # settings particular to one family

    @classmethod
    def of(cls, **keywords: Any) -> "Spec":
        """Build from a user's keywords, which may hold lists and mistakes."""
        given = {
            name: _python_scalar(value) for name, value in keywords.items() if value is not None
        }
        responses = column_names("response", given.get("response", ""))
        if not any(responses):
            raise InputError("No response is chosen. Name the column to explain as `response`.")
        given["response"] = responses[0] if len(responses) == 1 else responses
        given["groups"] = _groups(given.get("groups", {}))
        grouped = tuple(name for _, names in given["groups"] for name in names)
        given["predictors"] = column_names("predictors", given.get("predictors", ())) or grouped
        if isinstance(given.get("bandwidth"), Mapping):
            given["bandwidth"] = tuple(
                (str(k), _python_scalar(v)) for k, v in given["bandwidth"].items()
            )
        elif isinstance(given.get("bandwidth"), tuple):
            given["bandwidth"] = list(given["bandwidth"])  # refused below, like any other list
        if (
            not isinstance(global_names := given.get("global_predictors", "auto"), str)
            or global_names != "auto"
        ):
            given["global_predictors"] = column_names("global_predictors", global_names)
        given["curves"] = tuple(dict.fromkeys(column_names("curves", given.get("curves", ()))))
        given["interactions"] = _pairs(given.get("interactions", ()))
        given["reference"] = _references(given.get("reference", {}))
        shared = [field.name for field in fields(cls)[:-1]]
        particular = tuple((name, given.pop(name)) for name in sorted(set(given) - set(shared)))
        return cls(**given, family_settings=particular)

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            require_choice(name, getattr(self, name), allowed)
        if not isinstance(self.provinces, str) or not self.provinces:
            raise InputError(
                "`provinces` cannot be {value!r}. Use `auto`, `none` or the name of one column.",
                value=self.provinces,
            )
        if not is_number(self.alpha) or not 0 < self.alpha < 1:
            raise InputError(
                "`alpha` cannot be {value!r}. Use a share such as 0.05.", value=self.alpha
            )
        for name, least in {"seed": 0, "folds": 2, "most_predictors": 1}.items():
            require_whole(name, getattr(self, name), least)
        for name, floor in {"time_bandwidth": 0, "condition_limit": 1}.items():
            value = getattr(self, name)
            if value is not None and not (is_number(value) and value > floor):
                raise InputError(
                    "`{setting}` cannot be {value!r}. Use a number above {floor}.",
                    setting=name,
                    value=value,
                    floor=floor,
                )
        if isinstance(self.bandwidth, tuple):
            for _, bandwidth in self.bandwidth:
                self._check_bandwidth(bandwidth)
        elif not (isinstance(self.bandwidth, str) and self.bandwidth in CRITERIA):
            self._check_bandwidth(self.bandwidth)
        named = {"groups": [name for _, names in self.groups for name in names]}
        named["curves"] = list(self.curves)
        named["interactions"] = [name for pair in self.interactions for name in pair]
        if isinstance(self.global_predictors, tuple):
            named["global_predictors"] = [n for n in self.global_predictors if n != INTERCEPT]
        for setting, names in named.items():
            if unknown := [name for name in names if name not in self.predictors]:
                raise InputError(
                    "`{setting}` names {names:names}, not among the predictors. Correct the "
                    "spelling, or add them to `predictors`.",
                    setting=setting,
                    names=unknown,
                )

    def _check_bandwidth(self, bandwidth: Any) -> None:
        if not is_number(bandwidth) or bandwidth <= 0:
            raise InputError(
                "`bandwidth` cannot be {b!r}. Use `aicc`, `cv` or a positive number.", b=bandwidth
            )
        if self.adaptive and bandwidth != int(bandwidth):
            raise InputError(
                "An adaptive bandwidth counts neighbours, so it cannot be {value}. Use a whole "
                "number, or a fixed kernel (`adaptive` false) for a distance.",
                value=bandwidth,
            )

    @property
    def responses(self) -> tuple[str, ...]:
        """The names of the responses, as a tuple even if there is only one."""
        return (self.response,) if isinstance(self.response, str) else self.response

    @property
    def criterion(self) -> str | None:
        """The criterion that chooses the bandwidth, or None when it is given."""
        return self.bandwidth if isinstance(self.bandwidth, str) else None

    def setting(self, name: str, default: Any = None) -> Any:
        """Return one of the `family_settings`, or `default` if it is not given."""
        return dict(self.family_settings).get(name, default)

    def group_of(self, predictor: str) -> str:
        """Return a predictor's group. One that is in none is a group by itself."""
        return next((group for group, names in self.groups if predictor in names), predictor)

    def without_rule(self) -> "Spec":
        """Return the settings with the default significance rule, which changes no estimate."""
        return replace(self, alpha=Spec.alpha, correction=Spec.correction)

    def for_share(self, share: float) -> "Spec":
        """Return the settings for a subsample, with adaptive bandwidths shrunk by its `share`."""
        if not self.adaptive or isinstance(self.bandwidth, str):
            return self

        def fewer(neighbours: float) -> int:
            return max(2, int(neighbours * share + 1e-9))

        if isinstance(self.bandwidth, tuple):
            return replace(self, bandwidth=tuple((name, fewer(k)) for name, k in self.bandwidth))
        return replace(self, bandwidth=fewer(self.bandwidth))

    def keywords(self) -> dict[str, Any]:
        """Return the settings as plain values, ready for TOML, JSON or `Spec.of`."""
        settings: dict[str, Any] = {}
        for name, value in [*list(vars(self).items())[:-1], *self.family_settings]:
            if isinstance(value, tuple) and name in MAPPINGS:
                value = {key: list(v) if isinstance(v, tuple) else v for key, v in value} or None
            if name in OMITTED_IF_EMPTY:
                value = [
                    entry if isinstance(entry, str) else list(entry) for entry in value
                ] or None
            if value is not None and not (name in OMITTED_IF_AUTO and value == "auto"):
                settings[name] = list(value) if isinstance(value, tuple) else value
        return settings


def is_number(value: object) -> bool:
    """Say whether a setting is a finite number, and not True or False."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def require_whole(setting: str, value: Any, least: int) -> None:
    """Refuse a setting that is given and is not a whole number from `least` up."""
    if value is not None and not (
        is_number(value) and value >= least and isinstance(value, Integral)
    ):
        raise InputError(
            "`{setting}` cannot be {value!r}. Use a whole number from {least} up.",
            setting=setting,
            value=value,
            least=least,
        )


def column_names(setting: str, value: Any) -> tuple[str, ...]:
    """Return one name or several as a tuple."""
    names = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    if not all(isinstance(name, str) for name in names):
        raise InputError(
            "`{name}` must be a list of column names, not {value!r}.", name=setting, value=value
        )
    return tuple(str(name) for name in names)


def _python_scalar(value: Any) -> Any:
    """Turn a numpy scalar into Python's own, which TOML and JSON can write."""
    return value.item() if getattr(value, "ndim", None) == 0 else value


def _groups(groups: Any) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """Return the `groups` setting as pairs of a name and its columns, refusing any overlap."""
    if not isinstance(groups, Mapping):
        raise InputError(
            "`groups` must map each group's name to its columns, not be {g!r}.", g=groups
        )
    pairs = tuple((str(name), column_names("groups", names)) for name, names in groups.items())
    seen: dict[str, str] = {}
    for group, names in pairs:
        for name in names:
            if seen.setdefault(name, group) != group:
                raise InputError(
                    "`{name}` is in both {groups:names}. Keep one.",
                    name=name,
                    groups=[seen[name], group],
                )
    return pairs


def _references(labels: Any) -> tuple[tuple[str, str], ...]:
    """Return the `reference` setting as sorted pairs of a column and a label."""
    if not isinstance(labels, Mapping) or not all(
        isinstance(label, str | Integral) for label in labels.values()
    ):
        raise InputError(
            "`reference` must map each column to one of its labels, not be {value!r}.", value=labels
        )
    return tuple(sorted((str(name), str(label)) for name, label in labels.items()))


def _pairs(pairs: Any) -> tuple[tuple[str, ...], ...]:
    """Return the `interactions` setting as distinct pairs of names, refusing anything else."""
    named_pairs = [
        column_names("interactions", pair) if isinstance(pair, list | tuple) else ()
        for pair in (pairs if isinstance(pairs, list | tuple) else [pairs])
    ]
    if any(len(pair) != 2 or pair[0] == pair[1] for pair in named_pairs):
        raise InputError(
            "`interactions` must be a list of pairs of two different predictors, not {value!r}.",
            value=pairs,
        )
    return tuple({frozenset(pair): pair for pair in named_pairs}.values())
