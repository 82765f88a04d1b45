"""Running library calls from a page: progress, remembered results, and errors as messages."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from spatialel import progress
from spatialel.errors import ConvergenceError, InputError
from spatialel.methods.results import Result
from spatialel.ui.display import plain
from spatialel.ui.session import latest_results

MAX_REMEMBERED = 12
T = TypeVar("T")


@contextmanager
def explained() -> Iterator[None]:
    """Show an InputError as a message and end the page there."""
    try:
        yield
    except (InputError, ConvergenceError) as error:
        st.error(plain(str(error)))
        st.stop()


def compute(function: Callable[..., T], *args: Any, **kwargs: Any) -> T:
    """Call `function` behind a progress bar, unless this visitor made the same call lately.

    Tables and results count as the same if they are the same object; anything else by its repr.
    """
    remembered = st.session_state.setdefault("remembered", {})
    key = (
        function.__module__,
        function.__qualname__,
        *map(_mark, [*args, *kwargs.values()]),
        *kwargs,
    )
    slot = st.empty()
    if key not in remembered:
        slot.progress(0.0, "Working. The first run after installing also compiles, for a minute.")
        with explained(), progress.listening(lambda done, doing: slot.progress(done, doing)):
            try:
                # Holding on to the arguments keeps their ids from being reused.
                remembered[key] = (function(*args, **kwargs), args, kwargs)
            finally:
                slot.empty()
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


def _mark(value: Any) -> object:
    return id(value) if isinstance(value, (pd.DataFrame, Result)) else repr(value)
