"""The package starts wherever it is put."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(script, folder, **variables):
    (folder / "script.py").write_text(script)
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, str(folder / "script.py")]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("first", ["", "import numba"])
def test_a_read_only_install_with_no_home_folder_starts(tmp_path, first):
    install, nowhere = tmp_path / "install", str(tmp_path / "script.py" / "home")
    for name in ("engine", "gwatlas"):
        shutil.copytree(ROOT / name, install / name, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in the cache's place stops root too, whom permissions would not.
    for package in list(install.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    script = f"{first}\nimport gwatlas\nprint(gwatlas.fit.__name__, gwatlas.__file__)"
    done = run(script, tmp_path, PYTHONPATH=str(install), HOME=nowhere, XDG_CACHE_HOME=nowhere)
    assert done.stdout.startswith(f"fit {install}"), done.stderr


@pytest.mark.parametrize("hers", ["engine.py", "engine/__init__.py"])
def test_her_own_engine_is_named_and_not_run(tmp_path, hers):
    (tmp_path / hers).parent.mkdir(exist_ok=True)
    (tmp_path / hers).write_text("print('ran')")
    done = run("import gwatlas\ngwatlas.load", tmp_path, PYTHONPATH=str(ROOT))
    assert done.stderr.splitlines()[-1].startswith(f"ImportError: Your `{tmp_path / hers}` hides")
    assert not done.stdout
