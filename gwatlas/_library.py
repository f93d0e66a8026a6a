"""The public functions. `gwatlas` hands them out."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from engine.base.messages import InputError
from engine.core.spec import Spec
from engine.data.dataset import Dataset, require_dataset
from engine.data.load import load as load
from engine.fitting import design_study as _study
from engine.fitting.fit import Fit, fit_model


def fit(
    data: Dataset,
    *,
    response: str | Sequence[str] = "",
    predictors: Sequence[str] = (),
    **settings: Any,
) -> Fit:
    """Fit a model to the data that `load` returned.

    Args:
        data: The districts and their figures.
        response: The column to explain; for the gamma family, one or several.
        predictors: The columns that may explain it.
        **settings: `family`, `kernel`, `adaptive`, `bandwidth`, `selection`, `robust` and the
            other keywords listed in `docs/interface.md`.

    Raises:
        InputError: The settings or the data cannot give a model. The message says why.
    """
    spec = Spec.of(response=response, predictors=predictors, **settings)
    return fit_model(require_dataset(data), spec)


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


def export(fit: Fit, folder: str | PathLike[str], **options: Any) -> list[Path]:
    """Write the tables, maps, report and project of a fit, and return their paths.

    Args:
        fit: The model.
        folder: Where to write. Files of the same names are replaced, all or none.
        **options: `separator`, `decimal`, `pictures`, `labels`, `breaks` and `classes`.
    """
    from engine.export.bundle import export_files, write_folder
    from engine.export.options import ExportOptions

    files = export_files(fit, ExportOptions.of(options))
    write_folder(files, Path(folder))
    return [Path(folder, name) for name in files]


def save_project(fits: Fit | Sequence[Fit], path: str | PathLike[str]) -> None:
    """Save models with their inputs as one zip. The last becomes the current model."""
    from engine.export.bundle import write_folder
    from engine.export.project import Project, project_bytes

    models = [fits] if isinstance(fits, Fit) else list(fits)
    if not models or not all(isinstance(model, Fit) for model in models):
        raise InputError("`fits` must be a result of `gwatlas.fit`, or a list of them.")
    write_folder({Path(path).name: project_bytes(Project(models))}, Path(path).parent)


def open_project(path: str | PathLike[str]) -> list[Fit]:
    """Return the models of a project, with no refit. The last is the current one."""
    from engine.data.files.uploads import as_upload
    from engine.export.project import read_project

    return read_project(as_upload(path)).fits
