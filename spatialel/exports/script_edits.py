"""What a Python user did to the data between reading and analysing them.

A table keeps its record of where it came from through filters and new columns, so a script that
trusted that record would quietly analyse other data.
"""

from typing import Any

import geopandas as gpd
import pandas as pd

import spatialel as sel
from spatialel.core.errors import InputError
from spatialel.core.provenance import Source
from spatialel.exports.python_source import Unwritable, Writer, first_call
from spatialel.results.calls import Call


def load_again(source: Source, spatial: bool) -> Any:
    """The data as a script will load them. The `Writer` has refused any step but ours."""
    function, origin = first_call(source, spatial)
    data = getattr(sel, function)(origin, **source.options)
    for step in source.steps:
        given = step.arguments.items()
        loaded = {k: load_again(v, False) if isinstance(v, Source) else v for k, v in given}
        data = getattr(sel, step.function)(data, **loaded)
    return data


def edits_since_reading(
    source: Source, call: Call, writer: Writer
) -> tuple[list[str], list[object]]:
    """Statements that repeat a choice of rows, columns and CRS; and what else was changed."""
    try:
        fresh = load_again(source, isinstance(call.data, gpd.GeoDataFrame))
    except InputError:
        return [], []  # The files have moved. The script's own check still stands.
    used, edits = call.data, []
    is_choice = used.index.nlevels == 1 and used.index.isin(fresh.index).all()
    if is_choice and not fresh.index.equals(used.index):
        try:
            edits.append(_choice_of_rows(fresh.index, used.index, writer))
        except Unwritable:
            return [], ["the rows"]
        fresh = fresh.loc[used.index]
    elif len(fresh) == len(used):
        fresh = fresh.set_axis(used.index)  # Other labels on the same rows change no number.
    else:
        return [], ["the rows"]
    if set(used.columns) <= set(fresh.columns) and not used.columns.equals(fresh.columns):
        edits.append(f"data = data[{writer.value(used.columns)}]")
    if getattr(fresh, "crs", None) and getattr(used, "crs", None) and fresh.crs != used.crs:
        edits.append(f"data = data.to_crs({writer.value(used.crs)})")
        fresh = fresh.to_crs(used.crs)
    changed = [
        name
        for name, column in used.items()
        if _matters(name, column, call) and not (name in fresh and _same(fresh[name], column))
    ]
    return edits, changed


def _choice_of_rows(fresh: pd.Index, used: pd.Index, writer: Writer) -> str:
    dropped = fresh[~fresh.isin(used)]
    if len(dropped) < len(used) and fresh.drop(dropped).equals(used):
        return f"data = data.drop(index={writer.value(dropped)})"
    return f"data = data.loc[{writer.value(used)}]"


def _matters(name: object, column: pd.Series, call: Call) -> bool:
    """A call with a formula reads the shapes and the columns that its arguments name."""
    if "formula" not in call.arguments or column.dtype == "geometry":
        return True
    return str(name) in " ".join(map(str, call.arguments.values()))


def _same(fresh: pd.Series, used: pd.Series) -> bool:
    if isinstance(fresh, gpd.GeoSeries) and isinstance(used, gpd.GeoSeries):
        return fresh.crs == used.crs and fresh.to_wkb().equals(used.to_wkb())
    return fresh.equals(used)
