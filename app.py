"""The dashboard's entry point."""

import gwatlas._library  # noqa: F401 - waits for the command's thread, which is loading the engine
from ui.navigation import navigate

navigate()
