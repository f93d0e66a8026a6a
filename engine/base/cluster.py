"""Send blocks of places and resampling replicates to a Dask cluster."""

import hashlib
import itertools
import pickle
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from engine.base.messages import InputError
from engine.base.work import advance, in_place, sending_to

BATCHES = 4  # for each thread of the cluster, so that a slow or lost one holds up little
PATIENCE = 30.0  # seconds to wait for a scheduler, or for a worker when there is none


def source_digest() -> str:
    """Identify the engine's code, since a worker with other code could give other numbers."""
    paths = sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix)
    return hashlib.sha256("".join(path.read_text("utf-8") for path in paths).encode()).hexdigest()


def _unpack(parcel: bytes, digest: str) -> Any:
    if digest != source_digest():
        raise InputError("A worker has another version of GW Atlas. Install the same on all.")
    return pickle.loads(parcel)


class Cluster:
    """A Dask client as a place to send work to."""

    least_seconds = 2.0

    def __init__(self, client: Any) -> None:
        self.client = client

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """Apply `function` to every item. Dask repeats the batches of a worker that dies."""
        import cloudpickle
        from distributed import KilledWorker

        futures: list[Any] = []
        try:
            size = max(1, len(items) // (BATCHES * max(1, sum(self.client.nthreads().values()))))
            with warnings.catch_warnings():
                # As a task the data can be made again; scattered, they would die with a worker.
                warnings.filterwarnings("ignore", "Sending large graph")
                parcel = cloudpickle.dumps(function), source_digest()
                shared = self.client.submit(_unpack, *parcel, pure=False)
            for start in range(0, len(items), size):
                batch = pickle.dumps(items[start : start + size])
                futures.append(self.client.submit(_run, shared, batch, pure=False))
            self._wait(futures)
            return list(itertools.chain.from_iterable(self.client.gather(futures)))
        except (KilledWorker, OSError, ImportError) as error:
            raise InputError(
                "The cluster could not do the work ({cause}). Check that its workers run, with "
                "enough memory and with GW Atlas installed, or use no scheduler.",
                cause=type(error).__name__,
            ) from error
        finally:
            for future in futures:
                future.release()

    def _wait(self, futures: list[Any]) -> None:
        staffed = time.monotonic()
        while (done := sum(future.done() for future in futures)) < len(futures):
            advance(done / len(futures))
            if any(future.status == "cancelled" for future in futures):
                raise ConnectionError
            time.sleep(0.05)
            if self.client.nthreads():
                staffed = time.monotonic()
            elif time.monotonic() - staffed > PATIENCE:
                raise TimeoutError


def _run(function: Callable[[Any], Any], batch: bytes) -> list[Any]:
    return in_place(function, pickle.loads(batch))


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    """Send all long work to the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install GW Atlas as `gwatlas[dask]`.") from None
    try:
        client = Client(address, timeout=PATIENCE, set_as_default=False)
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
        client.close()
