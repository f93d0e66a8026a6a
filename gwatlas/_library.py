"""The public functions. `gwatlas` hands them out."""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import pandas as pd

import gwatlas
from engine.base.messages import Caution, InputError, quoted, require_keywords
from engine.base.paths import disk_errors, user_path
from engine.core.spec import Spec
from engine.data.dataset import Dataset, require_dataset
from engine.data.load import load as _load
from engine.export.options import ExportOptions
from engine.fitting import design_study as _study
from engine.fitting.auto import fit_or_find
from gwatlas._fit import Fit

Given = ParamSpec("Given")
Result = TypeVar("Result")


def _public(function: Callable[Given, Result]) -> Callable[Given, Result]:
    """Explain a misspelt keyword or a full disk, and raise the result's cautions as warnings."""
    keywords = inspect.signature(function).parameters

    @wraps(function)
    def call(*arguments: Given.args, **named: Given.kwargs) -> Result:
        require_keywords(named, keywords, quoted([function.__name__]))
        with disk_errors():
            result = function(*arguments, **named)
        for part in result if isinstance(result, list) else [result]:
            for notice in getattr(part, "notices", ()):
                if isinstance(notice, Caution):
                    warnings.warn(notice, gwatlas.Caution, stacklevel=2)
        return result

    call.__module__ = "gwatlas"  # where `help` and `pickle` look for it
    return call


load = _public(_load)


@_public
def fit(
    data: Dataset,
    *,
    response: str | Sequence[str] = "",
    predictors: Sequence[str] = (),
    family: str = Spec.family,
    kernel: str = Spec.kernel,
    adaptive: bool = Spec.adaptive,
    bandwidth: str | float | Mapping[Any, float] = "aicc",
    time_bandwidth: float | None = None,
    selection: str = Spec.selection,
    groups: Mapping[str, Sequence[str]] | None = None,
    folds: int = Spec.folds,
    penalty_rule: str = Spec.penalty_rule,
    most_predictors: int | None = None,
    stepwise_model: str = Spec.stepwise_model,
    stepwise_criterion: str = Spec.stepwise_criterion,
    global_predictors: str | Sequence[str] = Spec.global_predictors,
    robust: bool = Spec.robust,
    condition_limit: float | None = None,
    variant: str = Spec.variant,
    shape: str = Spec.shape,
    variance: str = Spec.variance,
    alpha: float = Spec.alpha,
    correction: str = Spec.correction,
    seed: int = Spec.seed,
    weights: str | int | None = None,
    exposure: str | None = None,
    trials: str | None = None,
    effects: str | None = None,
    curves: Sequence[str] = (),
    interactions: Sequence[Sequence[str]] = (),
    provinces: str = Spec.provinces,
    response_kind: str = Spec.response_kind,
) -> Fit:
    """Fit a model to the data that `load` returned.

    `response` is the column to explain, and `predictors` are those that may explain it. The
    manual's page on the interface gives the values of every keyword; so does a wrong value.

    Raises:
        InputError: The settings or the data cannot give a model. The message says why.
    """
    spec = Spec.of(**{name: value for name, value in locals().items() if name != "data"})
    return Fit.like(fit_or_find(require_dataset(data), spec))


def design_study(
    data: Dataset, *, sizes: Sequence[int], replicates: int = 1000, **settings: Any
) -> pd.DataFrame:
    """Measure how well the total of complete data is estimated from random samples.

    Args:
        data: A population in which every row has the response.
        sizes: The sample sizes to try.
        replicates: The number of samples of each size.
        **settings: The keywords of `fit`. Here `selection` is "stepwise" unless given.

    Returns:
        The errors and the coverage in percent, indexed by size and estimator.
    """
    spec = Spec.of(**{"selection": "stepwise"} | settings)
    return _study.design_study(require_dataset(data), spec, sizes, replicates)


@_public
def export(
    fit: Fit,
    folder: str | PathLike[str],
    *,
    separator: str = ExportOptions.separator,
    decimal: str = ExportOptions.decimal,
    pictures: str | Sequence[str] = ExportOptions.pictures,
    labels: bool = ExportOptions.labels,
    breaks: str = ExportOptions.breaks,
    classes: int = ExportOptions.classes,
    titles: Mapping[str, str] | None = None,
    captions: Mapping[str, str] | None = None,
    include: str | Sequence[str] = ExportOptions.include,
    district: str = ExportOptions.district,
    language: str = ExportOptions.language,
) -> list[Path]:
    """Write the tables, maps, report and project of a fit into a folder, and return their paths.

    `separator` and `decimal` shape the CSV files. `pictures` lists the maps' formats, `labels`
    names their districts, and `breaks` and `classes` divide their colours. `titles` and
    `captions` map a map's usual title to another title, and to a caption for its legend.
    `include` names slow tables or further kinds of map to add, and `district` one whose own
    regression and weights to add. `language`, such as "id", is that of the reports, the workbook
    and the pictures.

    An earlier export in the folder is replaced, whole or not at all. No other file ever is.
    """
    options = {name: value for name, value in locals().items() if name not in ("fit", "folder")}
    from engine.export.bundle import check_export, write_export

    checked = ExportOptions.of(options)
    check_export(user_path(folder), fit.data)
    return write_export(fit, checked, user_path(folder))


@_public
def save_project(fits: Fit | Sequence[Fit], path: str | PathLike[str]) -> None:
    """Save models with their inputs as one zip. The last becomes the current model."""
    from engine.export.project import Project, write_project

    path, models = user_path(path), [fits] if isinstance(fits, Fit) else list(fits)
    if not models or not all(isinstance(model, Fit) for model in models):
        raise InputError("`fits` must be a result of `gwatlas.fit`, or a list of them.")
    write_project(Project([*models]), path)


@_public
def open_project(path: str | PathLike[str]) -> list[Fit]:
    """Return the models of a project, with no refit. The last is the current one."""
    from engine.export.project import open_file

    return [Fit.like(model) for model in open_file(user_path(path)).fits]
