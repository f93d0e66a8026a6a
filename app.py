"""The dashboard's entry point."""

import gwatlas._library  # noqa: F401 - waits for the command's thread, which is loading the engine
from engine.base.messages import InputError
from engine.base.paths import disk_errors
from ui.navigation import navigate
from ui.widgets import show

try:
    with disk_errors():
        navigate()
except InputError as error:
    show.error(error.message)
