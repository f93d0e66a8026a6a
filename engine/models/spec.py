"""Every setting of a model: the cache key, the TOML table and the methods text at once."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

from engine.messages import InputError, require_choice, require_keywords
from engine.spatial.kernels import KERNELS
from engine.spatial.search import CRITERIA

INTERCEPT = "Intercept"
CORRECTIONS = {
    "da_silva_fotheringham": "da Silva–Fotheringham correction",
    "none": "no correction",
    "fotheringham_byrne": "Fotheringham–Byrne correction",
    "bonferroni": "Bonferroni correction",
    "benjamini_hochberg": "Benjamini–Hochberg correction",
    "benjamini_yekutieli": "Benjamini–Yekutieli correction",
}
VARIANCES = ("auto", "gwmodel", "mgwr")


@dataclass(frozen=True)
class Spec:
    """The keywords of `gwatlas.fit`, checked and made hashable."""

    response: str
    predictors: tuple[str, ...]
    family: str = "gwr"
    kernel: str = "bisquare"
    adaptive: bool = True
    bandwidth: str | float = "aicc"
    variance: str = "auto"
    alpha: float = 0.05
    correction: str = "da_silva_fotheringham"
    seed: int = 0

    @classmethod
    def of(cls, **keywords: Any) -> "Spec":
        """Build from a user's keywords, which may hold lists and mistakes."""
        require_keywords(keywords, [field.name for field in fields(cls)], "the model")
        if not keywords.get("response"):
            raise InputError("No response is chosen. Name the column to explain as `response`.")
        keywords["predictors"] = column_names("predictors", keywords.get("predictors", ()))
        return cls(**keywords)

    def __post_init__(self) -> None:
        if not isinstance(self.response, str):
            raise InputError(f"`response` must be the name of one column, not {self.response!r}.")
        require_choice("kernel", self.kernel, KERNELS)
        require_choice("adaptive", self.adaptive, (True, False))
        require_choice("variance", self.variance, VARIANCES)
        require_choice("correction", self.correction, list(CORRECTIONS))
        if not is_number(self.alpha) or not 0 < self.alpha < 1:
            raise InputError(f"`alpha` cannot be {self.alpha!r}. Use a share such as 0.05.")
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"`seed` cannot be {self.seed!r}. Use a whole number from 0 up.")
        self._check_bandwidth(self.bandwidth)

    def _check_bandwidth(self, bandwidth: Any) -> None:
        if isinstance(bandwidth, str) and bandwidth in CRITERIA:
            return
        if not is_number(bandwidth) or bandwidth <= 0:
            raise InputError(
                f"`bandwidth` cannot be {bandwidth!r}. Use `aicc`, `cv` or a positive number."
            )
        if self.adaptive and bandwidth != int(bandwidth):
            raise InputError(
                f"An adaptive bandwidth counts neighbours, so it cannot be {bandwidth}. Use a "
                "whole number, or a fixed kernel (`adaptive` false) for a distance."
            )

    @property
    def criterion(self) -> str | None:
        """The criterion that chooses the bandwidth, or None when it is given."""
        return self.bandwidth if isinstance(self.bandwidth, str) else None

    def without_rule(self) -> "Spec":
        """Return the settings that the estimates depend on."""
        return replace(self, alpha=Spec.alpha, correction=Spec.correction)

    def keywords(self) -> dict[str, Any]:
        """Return the settings as plain values, ready for TOML, JSON or `Spec.of`."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in values.items()
            if value is not None
        }


def is_number(value: object) -> bool:
    """Say whether a setting is a finite number, and not True or False."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def column_names(setting: str, value: Any) -> tuple[str, ...]:
    """Return one name or several as a tuple."""
    names = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"`{setting}` must be a list of column names, not {value!r}.")
    return tuple(str(name) for name in names)
