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
from engine.base.messages import Caution, InputError, quoted, require_choice, require_keywords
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


def example(name: str) -> Dataset:
    """Load one of the data sets that the dashboard offers as examples.

    Parameters
    ----------
    name : str
        Public data, credited in `assets/examples`: "georgia" (159 counties), "tokyo" (counts) or
        "states" (a panel). Synthetic data: "varying", "wide", "survey" or "gamma".

    Returns
    -------
    Dataset
        The same as `load` would return.

    Examples
    --------
    >>> import gwatlas
    >>> len(gwatlas.example("georgia").frame)
    159
    """
    from engine.examples import EXAMPLES

    require_choice("name", name, list(EXAMPLES))
    reading = EXAMPLES[name].sources().read()
    return require_dataset(reading.panel or reading.data)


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
    """Fit a regression model to data from `load`.

    Parameters
    ----------
    data : Dataset
        What `load` returned.
    response : str or list of str
        The column to explain. The gamma family takes several.
    predictors : list of str
        The columns that may explain it.
    family : str, default "gwr"
        For a measurement: "gwr", "ols", "multiscale", "mixed", "gaussian_process", "spatial_lag",
        "spatial_error" or "spatial_durbin". For a panel: "gtwr", "panel" or "gamma". For a count or
        a yes or no: "poisson", "negative_binomial" or "logistic". With "auto", the simplest model
        that the data support is returned.
    kernel : {"bisquare", "gaussian", "exponential", "tricube", "boxcar"}, default "bisquare"
        How a district's weight falls with distance.
    adaptive : bool, default True
        Whether the bandwidth is a number of neighbours, and not a distance.
    bandwidth : {"aicc", "cv"}, float or mapping, default "aicc"
        The criterion by which to search for it, or its value: one, or one for each term
        (multiscale) or period (gamma). The gamma family always searches by held-out deviance.
    time_bandwidth : float, optional
        The temporal bandwidth of "gtwr" and "gamma", in periods. It is searched unless given.
    selection : {"none", "stepwise", "lasso", "group_lasso"}, default "none"
        How to choose among the predictors.
    groups : mapping, optional
        The columns of each group of predictors, by its name. It can stand in for `predictors`.
    folds : int, default 5
        The number of cross-validation folds that choose a LASSO penalty.
    penalty_rule : {"min", "1se"}, default "min"
        The penalty with the least error, or the largest within one standard error of that.
    most_predictors : int, optional
        The most that a selection may keep. Otherwise, as many as the rows can carry.
    stepwise_model : {"auto", "gwr", "ols"}, default "auto"
        The model by which stepwise selection scores each step.
    stepwise_criterion : {"aicc", "aic"}, default "aicc"
        The criterion that each step must lower.
    global_predictors : "auto" or list of str, default "auto"
        The terms that mixed GWR holds constant, which may include "Intercept".
    robust : bool, default False
        Whether to down-weight outliers by MM-estimation. For "gwr", "ols", "multiscale", "mixed"
        and "gtwr".
    condition_limit : float, optional
        The condition number above which GWR adds a local ridge.
    variant : str, default "auto"
        Where the coefficients may vary. Gamma takes "global", "spatial", "temporal" or
        "space_time"; the panel, count and logistic families take "global" or "spatial"; and "gtwr"
        takes "global" for the pooled regression.
    shape : {"auto", "local", "global"}, default "auto"
        Whether the gamma family's λ, τ and δ vary.
    variance : {"auto", "gwmodel", "mgwr"}, default "auto"
        The error variance's divisor: n − 2 tr S + tr S′S as in GWmodel, or n − tr S as in mgwr.
    alpha : float, default 0.05
        The significance level, which also sets the width of intervals.
    correction : str, default "da_silva_fotheringham"
        The rule by which a district is significant. Only "spatial_bootstrap", the dashboard's rule,
        follows the findings and allows for spatially autocorrelated errors. The others are "none",
        "fotheringham_byrne", "bonferroni", "benjamini_hochberg", "benjamini_yekutieli" and
        "bootstrap".
    seed : int, default 0
        The seed of all folds and random draws.
    weights : {"queen", "rook"} or int, optional
        The neighbours of a spatial lag, error or Durbin model: "queen" unless given, or a number
        of nearest ones.
    exposure : str, optional
        The column of the population at risk, for a Poisson or negative binomial model.
    trials : str, optional
        The column of the number of trials, for a logistic model.
    effects : {"fixed", "random", "pooled"}, optional
        The district effects of a global panel model: "fixed" unless given.
    curves : list of str, optional
        Predictors that enter as a natural cubic spline. For GWR, mixed GWR, OLS, the Gaussian
        process, the spatial models and global panels.
    interactions : list of pairs of str, optional
        Predictors whose product enters those same models, as `[["a", "b"]]`.
    provinces : str, default "auto"
        The column that names each district's province, whose shared level the tests allow for.
        With "auto" it is guessed, and with "none" there are no provinces.
    response_kind : {"auto", "continuous", "count", "binary"}, default "auto"
        What the response is, which decides the models that `family="auto"` tries.

    Returns
    -------
    Fit
        The fitted model. Its findings, verdict and tests are computed when first asked for.

    Raises
    ------
    InputError
        The settings or the data cannot give a model. The message names the cause and the cure.

    Examples
    --------
    >>> import gwatlas
    >>> data = gwatlas.example("georgia")
    >>> fit = gwatlas.fit(data, response="PctBach", predictors=["PctFB", "PctRural"])
    >>> fit.findings["finding"].to_dict()
    {'PctFB': 'constant', 'PctRural': 'constant'}
    """
    spec = Spec.of(**{name: value for name, value in locals().items() if name != "data"})
    return Fit.like(fit_or_find(require_dataset(data), spec))


def design_study(
    data: Dataset, *, sizes: Sequence[int], replicates: int = 1000, **settings: Any
) -> pd.DataFrame:
    """Measure how well a population's total is estimated from simple random samples of it.

    Parameters
    ----------
    data : Dataset
        A population in which every row has the response.
    sizes : list of int
        The sample sizes to try.
    replicates : int, default 1000
        The number of samples of each size.
    **settings
        The keywords of `fit`. Here `selection` is "stepwise" unless given.

    Returns
    -------
    DataFrame
        By size and estimator, in percent: `relative_bias`, `absolute_relative_bias`,
        `relative_rmse`, `relative_efficiency` and `coverage`; and the counts `replicates` and
        `failed`.

    Examples
    --------
    >>> import gwatlas
    >>> data = gwatlas.example("georgia")
    >>> model = {"response": "PctBach", "predictors": ["PctFB", "PctRural"]}
    >>> study = gwatlas.design_study(data, sizes=[60], replicates=5, **model)
    >>> study.loc[60].index.tolist()
    ['model', 'stepwise_ols', 'expansion']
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
    r"""Write the tables, maps, report and project of a fit into a folder.

    An earlier export in the folder is replaced, whole or not at all. No other file ever is.

    Parameters
    ----------
    fit : Fit
        What `fit` returned.
    folder : path
        Where to write. It is made if need be.
    separator : {",", ";", "\t"}, default ","
        The character between the cells of the CSV files.
    decimal : {".", ","}, default "."
        Their decimal mark.
    pictures : list of str, default ("png", "svg", "pdf")
        The formats of the maps and charts.
    labels : bool, default False
        Whether the maps name their districts.
    breaks : {"quantiles", "equal", "natural"}, default "quantiles"
        How a map's values are divided into classes.
    classes : int, default 6
        The number of classes, from 3 to 9.
    titles, captions : mapping, optional
        A map's own title, and its legend's caption, by its usual title:
        `{"Residual": "Unexplained poverty"}`. An entry for a map that the fit lacks is passed over.
    include : list of str, optional
        The names of slow tables and charts, and of further kinds of map, to add.
    district : str, optional
        The id or name of a district whose own coefficients and weights to add.
    language : {"en", "id"}, default "en"
        The language of the reports, the workbook and the pictures.

    Returns
    -------
    list of Path
        The files that were written.

    Examples
    --------
    >>> import gwatlas
    >>> data = gwatlas.example("georgia")
    >>> fit = gwatlas.fit(data, response="PctBach", predictors=["PctFB", "PctRural"])
    >>> written = gwatlas.export(fit, "results", pictures=[])
    >>> "report.docx" in [path.name for path in written]
    True
    """
    options = {name: value for name, value in locals().items() if name not in ("fit", "folder")}
    from engine.export.bundle import check_export, write_export

    checked = ExportOptions.of(options)
    check_export(user_path(folder), fit.data)
    return write_export(fit, checked, user_path(folder))


@_public
def save_project(fits: Fit | Sequence[Fit], path: str | PathLike[str]) -> None:
    """Save models with their input files as one zip, which the dashboard opens too.

    Parameters
    ----------
    fits : Fit or list of Fit
        The models. The last becomes the current one.
    path : path
        The file to write. Only another project is ever overwritten.

    Examples
    --------
    >>> import gwatlas
    >>> data = gwatlas.example("georgia")
    >>> fit = gwatlas.fit(data, response="PctBach", predictors=["PctFB", "PctRural"])
    >>> gwatlas.save_project(fit, "georgia.gwatlas.zip")
    """
    from engine.export.project import Project
    from engine.export.project_writing import write_project

    path, models = user_path(path), [fits] if isinstance(fits, Fit) else list(fits)
    if not models or not all(isinstance(model, Fit) for model in models):
        raise InputError("`fits` must be a result of `gwatlas.fit`, or a list of them.")
    write_project(Project([*models]), path)


@_public
def open_project(path: str | PathLike[str]) -> list[Fit]:
    """Read the models of a saved project, without fitting them again.

    Parameters
    ----------
    path : path
        A project file from `save_project`, `export` or the dashboard.

    Returns
    -------
    list of Fit
        The models. The last is the current one.

    Examples
    --------
    >>> import gwatlas
    >>> data = gwatlas.example("georgia")
    >>> fit = gwatlas.fit(data, response="PctBach", predictors=["PctFB", "PctRural"])
    >>> gwatlas.save_project(fit, "georgia.gwatlas.zip")
    >>> [opened] = gwatlas.open_project("georgia.gwatlas.zip")
    >>> opened.summary["bandwidth"] == fit.summary["bandwidth"]
    True
    """
    from engine.export.project_reading import open_file

    return [Fit.like(model) for model in open_file(user_path(path)).fits]
