"""Running `nogil` kernels on every core.

numba's own `parallel=True` can abort the process when two visitors enter a kernel at once.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_blas_lock = threading.Lock()
_blas_limits: list[Any] = []


def thread_count() -> int:
    """The cores that this process may use, or NUMBA_NUM_THREADS where that is set."""
    chosen = os.environ.get("NUMBA_NUM_THREADS", "")
    if chosen.isdigit() and int(chosen) > 0:
        return int(chosen)
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def thread_map(work: Callable[[Job], Outcome], jobs: Iterable[Job]) -> list[Outcome]:
    """Apply `work` to each job and return the outcomes in the jobs' order.

    Cut the jobs without regard to the number of threads, and the result cannot depend on it.
    """
    jobs = list(jobs)
    threads = min(thread_count(), len(jobs))
    if threads <= 1:
        return [work(job) for job in jobs]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, jobs))


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread until the last such block in the process ends.

    Its idle threads spin on the cores that `thread_map` needs, and its sums depend on their number.
    """
    with _blas_lock:
        _blas_limits.append(None if _blas_limits else _blas().limit(limits=1))
    try:
        yield
    finally:
        with _blas_lock:
            if limit := _blas_limits.pop():
                limit.restore_original_limits()


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be found

    return ThreadpoolController().select(user_api="blas")
