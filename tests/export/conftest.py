import pytest

import gwatlas
from tests.export.models import MODELS, fit_family, write_study


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="session", params=MODELS)
def exported(request, study, tmp_path_factory):
    """A fit of each family, and the folder that it was exported to."""
    fit, folder = fit_family(study, request.param), tmp_path_factory.mktemp(request.param)
    gwatlas.export(fit, folder, pictures=["svg"] * (request.param == "gwr"), labels=True)
    return fit, folder
