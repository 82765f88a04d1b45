"""Tables in a project. One that is a sample of another is stored as the positions of its rows."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa

from spatialel.core.errors import InputError
from spatialel.core.provenance import Provenance, provenance
from spatialel.exports.project.cells import cell_read, cell_written, objects
from spatialel.exports.project.columns import Stored, column_read, column_written, same_values
from spatialel.exports.project.members import MemberReader, MemberWriter
from spatialel.io.limits import check_shape

# Besides those that are stored whole, so many of the latest tables are tried as a base.
_RECENT = 3


@dataclass(frozen=True, eq=False)
class _Table:
    """The levels of the index and then the columns, each under a key that says what it is."""

    rows: int
    keys: list[str]
    columns: list[Stored]


class TableWriter:
    """Collects the `entries` of the manifest's `tables`."""

    def __init__(self, members: MemberWriter) -> None:
        self.entries: list[dict[str, Any]] = []
        self._members, self._tables = members, list[_Table]()

    def add(self, data: pd.DataFrame) -> int:
        """Store `data`, and return its position in `entries`."""
        check_shape(len(data), len(data.columns), "the table")
        index, levels = data.index, data.index.nlevels
        parts = [index.get_level_values(k) for k in range(levels)]
        parts += [column for _, column in data.items()]
        names = [_label(name) for name in [*index.names, *data.columns]]
        stored = [self._column(part, k < levels) for k, part in enumerate(parts)]
        keys = [json.dumps([k < levels, names[k], each.about]) for k, each in enumerate(stored)]
        table = _Table(len(data), keys, stored)
        base, rows, shared = self._best_base(table)

        own: list[pa.Array] = []
        columns = []
        for k, (name, (about, values)) in enumerate(zip(names, stored, strict=True)):
            if k == 0 and isinstance(index, pd.RangeIndex):
                columns.append({"name": name, "range": [index.start, index.step]})
            elif k in shared:
                columns.append({"name": name, "of_base": shared[k]})
            else:
                columns.append({"name": name, "field": len(own), **about})
                own.append(values)
        record = provenance(data).to_dict()
        if record["region"] is not None:
            record["region"] = self._members.file(json.dumps(record["region"]).encode())
        self._tables.append(table)
        self.entries.append(
            {
                "rows": len(data),
                "base": base,
                "positions": None if rows is None else self._members.parquet([pa.array(rows)]),
                "file": self._members.parquet(own) if own else None,
                "index": columns[:levels],
                "frequency": getattr(index, "freqstr", None) if index.dtype.kind in "mM" else None,
                "columns": columns[levels:],
                "labels": {
                    "names": [_label(name) for name in data.columns.names],
                    "objects": data.columns.dtype == object,
                },
                "spatial": isinstance(data, gpd.GeoDataFrame),
                "geometry": _label(getattr(data, "active_geometry_name", None)),
                "provenance": record,
            }
        )
        return len(self.entries) - 1

    def _column(self, column: pd.Series | pd.Index, of_index: bool) -> Stored:
        try:
            return column_written(column, self._members)
        except InputError as error:
            what = "the index" if of_index else f"the column {column.name!r}"
            raise InputError(
                f"{what} holds {error}, which a project file cannot hold. Convert or drop it."
            ) from None

    def _best_base(self, table: _Table) -> tuple[int | None, np.ndarray | None, dict[int, int]]:
        """The earlier table that holds most of this one, and its rows and columns that do."""
        best: tuple[int | None, np.ndarray | None, dict[int, int]] = None, None, {}
        for position, base in enumerate(self._tables):
            if (
                self.entries[position]["base"] is not None
                and position < len(self._tables) - _RECENT
            ):
                continue
            where = {key: k for k, key in enumerate(base.keys)}
            alike = {k: where[key] for k, key in enumerate(table.keys) if key in where}
            for rows in _likely_rows(table, base, alike) if len(alike) > len(best[2]) else ():
                shared = {
                    k: j
                    for k, j in alike.items()
                    if _holds(base.columns[j], rows, table.columns[k])
                }
                if len(shared) > max(len(best[2]), 1):
                    best = position, rows, shared
                if len(shared) == len(alike):
                    break
        return best


def _likely_rows(table: _Table, base: _Table, alike: dict[int, int]) -> Iterator[np.ndarray | None]:
    """Guesses at where the rows are in `base`: all of it in order, by the index, or by content."""
    if table.rows == base.rows:
        yield None
    flat = [k for k in alike if not pa.types.is_nested(table.columns[k].values.type)]
    for keys in ([k for k in flat if k == 0], flat, [k for k in flat if k > 0]):
        if keys and base.rows:
            known = _hashes([base.columns[alike[k]] for k in keys]).drop_duplicates()
            found = pd.Index(known).get_indexer(_hashes([table.columns[k] for k in keys]))
            if (found >= 0).all():
                yield known.index.to_numpy()[found]


def _hashes(columns: list[Stored]) -> pd.Series:
    frame = pd.DataFrame({k: column.values.to_pandas() for k, column in enumerate(columns)})
    return pd.util.hash_pandas_object(frame, index=False)


def _holds(whole: Stored, rows: np.ndarray | None, part: Stored) -> bool:
    return same_values(whole.values if rows is None else whole.values.take(rows), part.values)


def _label(name: object) -> Any:
    try:
        return cell_written(name)
    except InputError as error:
        raise InputError(f"the label {name!r} is {error}. Rename it.") from None


class TableReader:
    """The inverse of `TableWriter`."""

    def __init__(self, members: MemberReader) -> None:
        self._members = members
        self._numbered: list[pd.DataFrame] = []

    def table(self, position: int) -> pd.DataFrame:
        entries = self._members.manifest["tables"]
        entry = entries[position]
        while len(self._numbered) <= position:  # in order, as a base always comes earlier
            self._numbered.append(self._read(entries[len(self._numbered)]))
        numbered, levels = self._numbered[position], len(entry["index"])
        table = numbered.iloc[:, levels:].set_axis(_column_labels(entry), axis=1)
        table.index = _index(entry, numbered)
        if entry["spatial"]:
            table = gpd.GeoDataFrame(table, geometry=cell_read(entry["geometry"]), copy=False)
        record = dict(entry["provenance"])
        record["region"] = record["region"] and json.loads(self._members.file(record["region"]))
        return Provenance.from_dict(record).attach(table)

    def _read(self, entry: dict[str, Any]) -> pd.DataFrame:
        """The levels of the index and the columns, numbered from 0."""
        rows, columns, members = entry["rows"], [*entry["index"], *entry["columns"]], self._members
        check_shape(rows, len(entry["columns"]), "A table of the project")
        stored = members.parquet(entry["file"]) if entry["file"] else None
        own = {}
        for k, column in enumerate(columns):
            if "range" in column:
                members.count(8 * rows)
                own[k] = pd.Series(column["range"][0] + column["range"][1] * np.arange(rows))
            elif stored is not None and "field" in column:
                own[k] = column_read(column, stored[column["field"]], members)
        parts = [pd.DataFrame(own)] if own else []
        if shared := {k: each["of_base"] for k, each in enumerate(columns) if "of_base" in each}:
            base = self._numbered[entry["base"]].iloc[:, list(shared.values())]
            if entry["positions"]:
                members.count(8 * rows * len(shared))
                base = base.take(members.parquet(entry["positions"])[0].to_numpy())
            parts.append(base.set_axis(list(shared), axis=1).reset_index(drop=True))
        if any(len(part) != rows for part in parts):
            raise ValueError("a table has not the rows that it should")
        return pd.concat(parts, axis=1)[list(range(len(columns)))]


def _index(entry: dict[str, Any], numbered: pd.DataFrame) -> pd.Index:
    levels = entry["index"]
    names = [cell_read(level["name"]) for level in levels]
    if "range" in levels[0]:
        start, step = levels[0]["range"]
        return pd.RangeIndex(start, start + step * len(numbered), step, name=names[0])
    arrays = [
        pd.Index(numbered[k].array, numbered[k].dtype, tupleize_cols=False)
        for k in range(len(levels))
    ]
    if len(arrays) > 1:
        return pd.MultiIndex.from_arrays(arrays, names=names)
    index = arrays[0].rename(names[0])
    return type(index)(index, freq=entry["frequency"]) if entry["frequency"] else index


def _column_labels(entry: dict[str, Any]) -> pd.Index:
    labels = [cell_read(column["name"]) for column in entry["columns"]]
    names = [cell_read(name) for name in entry["labels"]["names"]]
    if len(names) > 1:
        return pd.MultiIndex.from_tuples(labels, names=names)
    if entry["labels"]["objects"]:
        return pd.Index(objects(labels), dtype=object, name=names[0], tupleize_cols=False)
    return pd.Index(labels, name=names[0])
