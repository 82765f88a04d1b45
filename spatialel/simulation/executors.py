"""Running a study's chunks on local threads, on the caller's executor or on a Dask cluster."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any

from spatialel import __version__
from spatialel.core import progress
from spatialel.core.errors import InputError
from spatialel.numerics.threads import thread_count

# How long a scheduler may take to answer, and then to have a worker.
PATIENCE_SECONDS = 10


@contextmanager
def opened(executor: Any, scheduler: str | None) -> Iterator[Any]:
    """An executor or a Dask client. What is opened here is closed here, and nothing else."""
    if executor is not None and scheduler is not None:
        raise InputError("Pass executor or scheduler, not both.")
    if scheduler is not None:
        with _connected(scheduler) as client:
            yield client
    elif executor is None:
        with futures.ThreadPoolExecutor(thread_count()) as threads:
            yield threads
    elif isinstance(executor, futures.Executor) or _is_dask_client(executor):
        yield executor
    else:
        raise InputError(
            "executor must be a concurrent.futures.Executor or a Dask Client, not "
            f"{type(executor).__name__}. A Dask cluster's address goes in scheduler=."
        )


def run_chunks(
    executor: Any, work: Callable[[Any, Any], Any], shared: Any, chunks: Sequence[Any], doing: str
) -> list[Any]:
    """`work(shared, chunk)` for each chunk, in the chunks' order however they finish."""
    as_completed: Callable[..., Any] = futures.as_completed
    if _is_dask_client(executor):
        import distributed

        as_completed = partial(distributed.as_completed, loop=executor.loop)
        # Unlike scattered data, the result of a task is made again if its worker is lost.
        shared = executor.submit(pickle.loads, pickle.dumps(shared), pure=False)
    progress.report(0, doing)
    with ExitStack() as on_failure:
        pending = []
        for chunk in chunks:
            pending.append(executor.submit(work, shared, chunk))
            on_failure.callback(pending[-1].cancel)
        for done, future in enumerate(as_completed(pending), start=1):
            future.result()
            progress.report(done / len(pending), doing)
        on_failure.pop_all()
    return [future.result() for future in pending]


def _is_dask_client(executor: Any) -> bool:
    return any(
        kind.__name__ == "Client" and kind.__module__.startswith("distributed")
        for kind in type(executor).__mro__
    )


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"scheduler must be an address such as 'tcp://127.0.0.1:8786', not {address!r}."
        )
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "Running on a cluster needs Dask: install spatialel with its extra, as in "
            "pip install 'spatialel[dask]', or leave the scheduler out."
        ) from error
    try:
        client = distributed.Client(address, timeout=PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Check the address, or leave "
            "it out to run on this machine."
        ) from error
    try:
        with suppress(TimeoutError):
            client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
        # A lambda travels by value, so a worker without spatialel can still answer.
        versions = client.run(lambda: import_module("spatialel").__version__, on_error="return")
        _check_workers(address, versions)
        yield client
    except (distributed.KilledWorker, futures.CancelledError) as error:
        raise InputError(
            f"The Dask cluster at {address!r} could not finish the study: its scheduler was "
            f"lost, or its workers keep dying, perhaps for want of memory ({error})."
        ) from error
    finally:
        client.close()


def _check_workers(address: str, versions: dict[str, Any]) -> None:
    if not versions:
        raise InputError(
            f"The Dask scheduler at {address!r} has no workers. Start one with: dask worker ADDRESS"
        )
    for worker, found in versions.items():
        if found != __version__:
            raise InputError(
                f"The Dask worker at {worker} does not have spatialel {__version__}. "
                "Install the same version on every worker."
            )
