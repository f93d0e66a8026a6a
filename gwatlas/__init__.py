"""GW Atlas: geographically weighted regression, from messy files to maps fit to publish.

The names here are public and stay. Everything in `engine` is internal.
"""

from collections.abc import Sequence
from typing import Any

from engine.data.dataset import Dataset
from engine.data.load import load
from engine.messages import InputError
from engine.models.fit import Fit, fit_model
from engine.models.spec import Spec

__all__ = ["Dataset", "Fit", "InputError", "fit", "load"]


def fit(
    data: Dataset, *, response: str = "", predictors: Sequence[str] = (), **settings: Any
) -> Fit:
    """Fit a model to the data that `load` returned.

    Args:
        data: The districts and their figures.
        response: The column to explain.
        predictors: The columns that may explain it.
        **settings: `family`, `kernel`, `adaptive`, `bandwidth`, `alpha`, `correction` and the
            other keywords listed in `docs/interface.md`.

    Raises:
        InputError: The settings or the data cannot give a model. The message says why.
    """
    if not isinstance(data, Dataset):
        raise InputError(f"`data` must come from `gwatlas.load`, not be a {type(data).__name__}.")
    return fit_model(data, Spec.of(response=response, predictors=predictors, **settings))
