"""Running library calls from a page: progress, remembered results, and errors as messages."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from pathlib import PurePath
from typing import Any, TypeVar

import numpy as np
import streamlit as st

from spatialel.core import cache, progress
from spatialel.core.errors import ConvergenceError, InputError
from spatialel.results.base import Result
from spatialel.ui.session import latest_results
from spatialel.ui.text import plain

MAX_REMEMBERED = 32
SECONDS_BETWEEN_UPDATES = 0.1
# assets/app.css reveals this only once the work has taken a moment.
COMPILING = (
    '<p class="spatialel-patience">The first use of a method after installing also compiles it, '
    "which can take a minute. After that it is quick.</p>"
)
_PLAIN = (type(None), str, bytes, bool, int, float, range, np.generic, PurePath)
T = TypeVar("T")


@contextmanager
def explained() -> Iterator[None]:
    """Show an InputError as a message and end the page there."""
    try:
        yield
    except (InputError, ConvergenceError) as error:
        st.error(plain(error))
        st.stop()


def compute(function: Callable[..., T], *args: Any, **kwargs: Any) -> T:
    """Call `function` behind a progress bar, unless this visitor made the same call lately.

    Plain values, arrays and records of them are compared by content. Tables, results and anything
    else count as the same only if they are the same object.
    """
    remembered = st.session_state.setdefault("remembered", {})
    # A function written in a page is a new object on every rerun, so go by where it was written.
    code = getattr(function, "__code__", None)
    key = (function.__module__, function.__qualname__, code, _mark(args), _mark(kwargs))
    slot = st.empty()  # on every run, so that what follows keeps its place and is not redrawn
    if key not in remembered:
        with explained(), _progress_bar(slot):
            # Holding on to the arguments keeps their ids from being reused.
            remembered[key] = (function(*args, **kwargs), args, kwargs)
    remembered[key] = remembered.pop(key)
    while len(remembered) > MAX_REMEMBERED:
        del remembered[next(iter(remembered))]
    return remembered[key][0]


def analyse(function: Callable[..., T], *args: Any, **kwargs: Any) -> T:
    """`compute` an analysis of the visitor's data, and keep its result for the Export page."""
    result = compute(function, *args, **kwargs)
    if isinstance(result, Result):
        latest_results().pop(result.method, None)
        latest_results()[result.method] = result
    return result


@contextmanager
def _progress_bar(slot: Any) -> Iterator[None]:
    box = slot.container(gap=None)
    bar = box.progress(0.0, "Working")
    box.html(COMPILING)
    shown, last = "", 0.0

    def update(done: float, doing: str) -> None:
        nonlocal shown, last
        if doing != shown or time.monotonic() - last > SECONDS_BETWEEN_UPDATES:
            shown, last = doing, time.monotonic()
            bar.progress(float(done), plain(doing))

    try:
        with progress.listening(update):
            yield
    finally:
        slot.empty()


def _mark(value: Any) -> object:
    if isinstance(value, _PLAIN):
        return type(value), value
    if isinstance(value, (tuple, list)):
        return tuple(map(_mark, value))
    if isinstance(value, dict):
        return dict, _mark(list(value.items()))
    if isinstance(value, np.ndarray):
        return _mark(value.tolist()) if value.dtype == object else cache.digest(value)
    if is_dataclass(value) and type(value).__eq__ is not object.__eq__:
        return type(value), _mark([getattr(value, part.name) for part in fields(value)])
    return id(value)
