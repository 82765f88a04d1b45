"""Recording the public call behind a result."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from typing import ParamSpec, TypeVar

import pandas as pd

from spatialel.core.provenance import provenance
from spatialel.io.frames import as_spatial
from spatialel.model.panel import PLACE_WORDS, with_place_column
from spatialel.model.time_order import period_text
from spatialel.numerics.threads import serial_blas
from spatialel.results.base import Call, Result

Parameters = ParamSpec("Parameters")
AnyResult = TypeVar("AnyResult", bound=Result)
# Where the work runs changes no number, so a script can repeat it anywhere.
_UNRECORDED = ("executor", "scheduler")


def analysis(function: Callable[Parameters, AnyResult]) -> Callable[Parameters, AnyResult]:
    """Mark a public analysis: its result records the call, and its threads are its own.

    Here `cluster="place"` gets its column, so that it means the same to every analysis.
    """
    signature = inspect.signature(function)

    @wraps(function)
    def run(*args: Parameters.args, **kwargs: Parameters.kwargs) -> AnyResult:
        bound = None
        with suppress(TypeError):
            bound = signature.bind(*args, **kwargs)
        if bound is None:  # Python's own error names the function
            return function(*args, **kwargs)
        given = dict(bound.arguments)
        cluster = given.get("cluster")
        if isinstance(cluster, str) and cluster in PLACE_WORDS and given.get("data") is not None:
            bound.arguments["data"] = with_place_column(as_spatial(given["data"]), cluster)
        with serial_blas():
            result = function(*bound.args, **bound.kwargs)
        arguments = {name: value for name, value in given.items() if name not in _UNRECORDED}
        data = arguments.pop("data" if "data" in signature.parameters else "table", None)
        if not isinstance(arguments.get("period"), (str, int, type(None))):
            arguments["period"] = period_text(arguments["period"])  # which a script can spell
        source = provenance(data).source
        if isinstance(data, pd.DataFrame):
            data = data.copy(deep=False)
        return replace(result, call=Call(function.__name__, arguments, source, data))

    return run
