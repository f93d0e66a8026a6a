import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED_DATA = ROOT.parent / "shared" / "data"

# numba's disk cache can be corrupted by two processes that compile at once.
if worker := os.environ.get("PYTEST_XDIST_WORKER"):
    os.environ["NUMBA_CACHE_DIR"] = str(ROOT / "engine" / "__pycache__" / worker)


@pytest.fixture(scope="session", autouse=True)
def _no_saving_at_home(tmp_path_factory):
    """Keeps every test, and every server that one starts, out of the user's data folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GWATLAS_SAVE_FOLDER", str(tmp_path_factory.mktemp("saved")))
        patch.delenv("GWATLAS_SAVE", raising=False)
        yield


@pytest.fixture(scope="session")
def pseudo_folder(tmp_path_factory):
    from tests.pseudo import write_catalogue

    return write_catalogue(tmp_path_factory.mktemp("languages"))


@pytest.fixture
def pseudo(pseudo_folder, monkeypatch):
    """The code of a made-up language, which takes the place of the real ones."""
    from tests.pseudo import CODE

    monkeypatch.setattr("engine.base.language.FOLDER", pseudo_folder)
    return CODE


@pytest.fixture(scope="session")
def real_data():
    """The folder of real Indonesian files, which is not part of the project."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real data files are not beside this checkout")
    return SHARED_DATA


@pytest.fixture(scope="session")
def georgia():
    import gwatlas
    from tests.support import GEORGIA

    return gwatlas.load(GEORGIA / "G_utm.shp", [GEORGIA / "GData_utm.csv"], x="X", y="Y", crs=26916)


@pytest.fixture(scope="session")
def b100(georgia):
    """Georgia with an adaptive bisquare kernel of 100 neighbours."""
    import gwatlas
    from tests.support import MODEL

    return gwatlas.fit(georgia, **MODEL, bandwidth=100)
