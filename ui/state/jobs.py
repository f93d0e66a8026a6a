"""Run long work on a thread, so that pages stay alive and the work can be cancelled."""

import logging
import threading
from collections.abc import Callable
from typing import Any

from engine.base.language import in_language
from engine.base.messages import InputError, Message
from engine.base.paths import disk_errors
from engine.base.work import Cancelled, Progress, watched


class Job:
    """One piece of background work. Its function must not call Streamlit."""

    def __init__(self, function: Callable[[], Any], label: str) -> None:
        self.progress = Progress(text=label)
        self.result: Any = None
        self.error: str | None = None
        self.cancelled = False
        self._done = threading.Event()
        threading.Thread(target=self._run, args=(in_language(function),), daemon=True).start()

    def _run(self, function: Callable[[], Any]) -> None:
        try:
            with watched(self.progress), disk_errors():
                self.result = function()
        except Cancelled:
            self.cancelled = True
        except InputError as error:
            self.error = error.message
        except MemoryError:
            self.error = Message("The computer ran out of memory. Use fewer rows or predictors.")
        except Exception as error:
            logging.getLogger("gwatlas").exception("A background job failed")
            self.error = Message(
                "GW Atlas failed inside ({cause}). Your data and earlier results are kept. Try "
                "other settings, and please report this.",
                cause=repr(error),
            )
        finally:
            self._done.set()

    @property
    def finished(self) -> bool:
        """Whether the work has ended, in any way."""
        return self._done.is_set()

    def wait(self, seconds: float = 0.6) -> bool:
        """Give quick work the time to end, which spares the reader a progress bar."""
        return self._done.wait(seconds)

    def cancel(self) -> None:
        """Ask the work to stop at its next check."""
        self.progress.stop.set()
