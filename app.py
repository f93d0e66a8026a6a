"""The dashboard's entry point."""

import gwatlas._library  # noqa: F401 - waits for the command's thread, which is loading the engine
from engine.base.language import speaking
from engine.base.messages import InputError
from engine.base.paths import disk_errors
from ui.navigation import navigate
from ui.state.languages import visitor_language
from ui.widgets import show

with speaking(visitor_language()):
    try:
        with disk_errors():
            navigate()
    except InputError as error:
        show.error(error)
