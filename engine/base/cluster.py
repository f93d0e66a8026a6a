"""Send blocks of places and resampling replicates to a Dask cluster."""

import hashlib
import pickle
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from engine.base.messages import Caution, InputError
from engine.base.work import advance, notify, on_threads, run_serially, sending_to, stage

BATCHES = 4  # for each thread of the cluster, so that a slow or lost one holds up little
TIMEOUT_SECONDS = 30.0  # to wait for a scheduler, or for a worker when there is none
RETRY_SECONDS = 600.0  # before a cluster that was lost is tried again
LOST = Caution(
    "The Dask cluster stopped answering, so this computer is doing the work alone. It may take "
    "longer, and the results are the same."
)


class _LostError(Exception):
    """The scheduler, or its last worker, has gone."""


def source_digest() -> str:
    """Identify the engine's code, since a worker with other code could give other numbers."""
    paths = sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix)
    return hashlib.sha256("".join(path.read_text("utf-8") for path in paths).encode()).hexdigest()


def _unpack(payload: bytes, digest: str) -> Any:
    """Return the pickled function on a worker, refusing if its engine's code differs."""
    if digest != source_digest():
        raise InputError("A worker has another version of GW Atlas. Install the same on all.")
    return pickle.loads(payload)


class Cluster:
    """An executor that runs work on a Dask cluster."""

    least_seconds = 2.0

    def __init__(self, client: Any) -> None:
        self.client, self._retry_at = client, 0.0

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """Apply `function` to every item. Whatever a lost cluster leaves undone is done here."""
        results: dict[int, Any] = {}
        if time.monotonic() >= self._retry_at:
            with suppress(_LostError):
                self._send(function, items, results)
        if rest := [number for number in range(len(items)) if number not in results]:
            notify(LOST)
            with stage("", len(results) / len(items), 1.0):
                results |= zip(rest, on_threads(function, [items[i] for i in rest]), strict=True)
        return [results[number] for number in range(len(items))]

    @contextmanager
    def _detecting_loss(self) -> Iterator[None]:
        """Turn any failure to reach the cluster into `_LostError`, and put off the next try."""
        try:
            yield
        except Exception as error:  # Dask has many ways to say that the line is down
            self._retry_at = time.monotonic() + RETRY_SECONDS
            raise _LostError from error

    def _threads(self) -> int:
        return sum(self.client.nthreads(callback_timeout=TIMEOUT_SECONDS).values())

    def _send(self, function: Callable, items: Sequence[Any], results: dict[int, Any]) -> None:
        """Fill `results` as they come. Dask repeats the batches of a worker that dies."""
        import cloudpickle

        payload = cloudpickle.dumps(function), source_digest()
        futures: dict[int, Any] = {}
        try:
            with self._detecting_loss(), warnings.catch_warnings():
                # As a task the data can be made again; scattered, they would die with a worker.
                warnings.filterwarnings("ignore", "Sending large graph")
                size = max(1, len(items) // (BATCHES * max(1, self._threads())))
                shared = self.client.submit(_unpack, *payload, pure=False)
                for start in range(0, len(items), size):
                    batch = pickle.dumps(items[start : start + size])
                    futures[start] = self.client.submit(_run, shared, batch, pure=False)
            last_had_workers = time.monotonic()
            while futures:
                advance(len(results) / len(items))
                time.sleep(0.05)
                for start in [start for start, future in futures.items() if future.done()]:
                    results.update(enumerate(self._result(futures.pop(start)), start))
                with self._detecting_loss():
                    if self._threads():
                        last_had_workers = time.monotonic()
                    elif time.monotonic() - last_had_workers > TIMEOUT_SECONDS:
                        raise TimeoutError
        finally:
            for future in futures.values():
                future.release()

    def _result(self, future: Any) -> list[Any]:
        """Return a finished batch's results, or raise its error."""
        from distributed import KilledWorker

        with self._detecting_loss():
            if future.status != "error":
                return future.result(timeout=TIMEOUT_SECONDS)
            error = future.exception()
        if isinstance(error, KilledWorker | OSError | ImportError):
            # Work that ends one worker after another might end this process too.
            raise InputError(
                "The cluster could not do the work ({cause}). Check that its workers run, with "
                "enough memory and with GW Atlas installed, or use no scheduler.",
                cause=type(error).__name__,
            ) from error
        raise error


def _run(function: Callable[[Any], Any], batch: bytes) -> list[Any]:
    return run_serially(function, pickle.loads(batch))


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    """Send all long work to the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install GW Atlas as `gwatlas[dask]`.") from None
    try:
        client = Client(address, timeout=TIMEOUT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            "No Dask scheduler answers at `{address}`. Check the address, which looks like "
            "`tcp://host:8786`, or leave it out to use this computer alone.",
            address=address,
        ) from None
    try:
        with sending_to(cluster := Cluster(client)):
            yield cluster
    finally:
        with suppress(OSError):  # a scheduler that has gone cannot be told
            client.close(timeout=TIMEOUT_SECONDS)
