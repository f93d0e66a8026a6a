"""All the work of GW Atlas. Internal: programs import `gwatlas` instead."""

import atexit
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


def _find_room_for_compiled_code() -> None:
    """Give numba a folder when the install is read-only. With none, it fails at import."""
    usual = os.environ.get("NUMBA_CACHE_DIR") or Path(__file__).with_name("__pycache__")
    if _is_writable(Path(usual)):
        return
    if not _is_writable(folder := user_cache_path("gwatlas", False)):
        # A new, private one: numba unpickles its cache, so a shared one could run anyone's code.
        folder = Path(tempfile.mkdtemp(prefix="gwatlas-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
    if "numba" in sys.modules:
        sys.modules["numba"].config.reload_config()


_find_room_for_compiled_code()
