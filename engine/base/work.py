"""Spread work over threads, report its progress and let it be cancelled.

The compiled kernels release the interpreter lock and run on plain threads. numba's own
`parallel=True` is avoided: without libgomp, two concurrent calls abort the process.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from functools import cache
from itertools import takewhile
from typing import Any, Generic, Protocol, TypeVar

from threadpoolctl import ThreadpoolController

from engine.base.messages import Message

Item = TypeVar("Item")
Result = TypeVar("Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Cancelled(Exception):  # noqa: N818 - a request, not an error
    """The user asked for the running work to stop."""


@dataclass
class Progress:
    """What a running piece of work tells its watcher, and the watcher's way to stop it."""

    fraction: float = 0.0
    text: str = Message("Starting")
    stop: threading.Event = field(default_factory=threading.Event)
    notices: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Span:
    """The part of the progress bar that the current stage may fill."""

    progress: Progress
    start: float = 0.0
    end: float = 1.0
    in_worker: bool = False

    def move_to(self, fraction: float) -> None:
        """Move the bar forward to a fraction of this part."""
        reached = self.start + fraction * (self.end - self.start)
        self.progress.fraction = min(1.0, max(self.progress.fraction, reached))


_span: ContextVar[_Span | None] = ContextVar("span", default=None)


@contextmanager
def _within(span: _Span) -> Iterator[None]:
    token = _span.set(span)
    try:
        yield
    finally:
        _span.reset(token)


@contextmanager
def watched(progress: Progress) -> Iterator[None]:
    """Send the progress of the enclosed work to `progress`."""
    with _within(_Span(progress)):
        yield


def advance(fraction: float = 0.0) -> None:
    """Report how much of the current stage is done, and stop here if cancelled."""
    span = _span.get()
    if span is None:
        return
    if span.progress.stop.is_set():
        raise Cancelled
    if not span.in_worker:
        span.move_to(fraction)


def notify(message: str) -> None:
    """Tell the watcher, once, something about the run that has no bearing on its result."""
    if (span := _span.get()) and message not in span.progress.notices:
        span.progress.notices.append(message)


@contextmanager
def stage(text: str, start: float, end: float) -> Iterator[None]:
    """Give the enclosed work a name, if any, and a share of the current stage."""
    span = _span.get()
    if span is None or span.in_worker:
        yield
        return
    width = span.end - span.start
    span.progress.text = text or span.progress.text
    with _within(_Span(span.progress, span.start + start * width, span.start + end * width)):
        advance()
        yield
        advance(1.0)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


class _SingleThreadedBlas:
    """Hold BLAS to one thread while any of our pools runs, then restore the user's setting."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._limit = _controller().limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.restore_original_limits()


single_threaded_blas = _SingleThreadedBlas()


class Executor(Protocol):
    """Other machines or processes that work can be sent to."""

    least_seconds: float  # shorter work is quicker to do here than to send

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """Apply `function` to every item, and return the results in order."""


_clusters: list[Executor] = []


@contextmanager
def sending_to(machines: Executor) -> Iterator[None]:
    """Send the long work of every thread to other machines."""
    _clusters.append(machines)
    try:
        yield
    finally:
        _clusters.remove(machines)


def run_serially(
    function: Callable[[Item], Result], items: Sequence[Item], progress: Progress | None = None
) -> list[Result]:
    """Apply `function` to every item on this thread, as one worker among others."""
    with single_threaded_blas, _within(_Span(progress or Progress(), in_worker=True)):
        results = []
        for item in items:
            advance()
            results.append(function(item))
        return results


def on_threads(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply `function` to every item on this machine's cores, and return the results in order.

    A call made from inside another one runs serially, since the cores are already busy.
    """
    span = _span.get() or _Span(Progress())
    if span.in_worker or len(items) < 2:
        return run_serially(function, items, span.progress)
    # Each thread takes the next item itself. Handing them out would wake a third thread for each.
    waiting = enumerate(items)
    results: dict[int, Result] = {}
    errors: dict[int, BaseException] = {}

    def work(number: int = 0) -> None:
        try:
            with _within(_Span(span.progress, in_worker=True)):
                for number, item in takewhile(lambda _: not errors, waiting):
                    advance()
                    results[number] = function(item)
                    span.move_to(len(results) / len(items))
        except BaseException as error:
            errors[number] = error

    # Threads for each call, so that one visitor's long fit never queues ahead of another's.
    with single_threaded_blas, ThreadPoolExecutor(CORES) as pool:
        for _ in range(min(CORES, len(items)) - 1):
            pool.submit(copy_context().run, work)  # so that it keeps the reader's language
        work()
    try:
        if errors:
            raise errors[min(errors)]
    finally:
        errors.clear()  # their frames lead back here, and the cycle would hold large arrays
    return [results[number] for number in range(len(items))]


def parallel_map(
    function: Callable[[Item], Result], items: Sequence[Item], helpers: Executor | None = None
) -> list[Result]:
    """Apply `function` to every item in parallel, and return the results in order.

    Long work goes to the cluster if there is one, or else to `helpers` if given. Other work runs on
    this machine's threads.

    It may run on another machine, so `function` must change nothing outside itself.
    """
    span, machines = _span.get() or _Span(Progress()), _clusters[-1] if _clusters else helpers
    if span.in_worker or len(items) < 2 or not machines:
        return on_threads(function, items)
    start = time.perf_counter()
    first = run_serially(function, items[:1], span.progress)
    is_long = (time.perf_counter() - start) * len(items) >= machines.least_seconds
    return first + (machines.map if is_long else on_threads)(function, items[1:])


class _Lock:
    """A lock whose copy is a new one, so that its owner can be pickled."""

    def __init__(self) -> None:
        self.held = threading.Lock()

    def __reduce__(self) -> tuple:
        return _Lock, ()


class once(Generic[Result]):  # noqa: N801 - used like `property`
    """A property that is computed by one thread while others wait, or cancel their wait.

    `functools.cached_property` locks the whole class in Python 3.11, so one visitor's long
    computation would hold up everyone else's.
    """

    def __init__(self, function: Callable[[Any], Result]) -> None:
        self.function, self.name, self.__doc__ = function, function.__name__, function.__doc__

    def __get__(self, owner: Any, _: object = None) -> Result:
        if owner is None:
            return self  # type: ignore[return-value]
        known = vars(owner)
        lock = known.setdefault(f"{self.name} lock", _Lock()).held
        while not lock.acquire(timeout=0.1):
            advance()
        try:
            if self.name not in known:
                known[self.name] = self.function(owner)
            return known[self.name]
        finally:
            lock.release()
