"""Timing a piece of work in a process of its own, so that its peak memory is its own."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from spatialel.core import cache


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    value: Any


def measure(prepare: Callable[..., Callable[[], Any]], *arguments: Any, repeats: int = 3) -> Timing:
    """The best time of `prepare(*arguments)()`, with spatialel's cache emptied before each run.

    `prepare` is a module-level function. It loads the data and, where `repeats` is 1, warms up any
    compiled code. The memory is the whole process's peak, the interpreter and the data included.
    """
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure, prepare, arguments, repeats).result()


def _measure(prepare: Callable[..., Callable[[], Any]], arguments: Any, repeats: int) -> Timing:
    work, times = prepare(*arguments), []
    for _ in range(repeats):
        cache.clear()
        start = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - start)
    return Timing(min(times), _peak_megabytes(), value)


def _peak_megabytes() -> float:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, getrusage would start from the parent's peak.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3
