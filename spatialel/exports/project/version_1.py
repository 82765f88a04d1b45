"""The tables of format version 1: each whole, as GeoParquet, with a shape for every row."""

import json
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import shapely

from spatialel.core.notes import Note, Remedy
from spatialel.core.provenance import Provenance
from spatialel.exports.project.members import (
    SHAPES_AT_ONCE,
    DistinctShapes,
    MemberReader,
    unpacked_bytes,
)
from spatialel.io.limits import check_shape

_SAVE_AGAIN = "A project now keeps such values as they are, if you save it from the original data."


class Version1Reader:
    """Rows with equal shapes come to share one, so a panel takes the memory of one map."""

    def __init__(self, members: MemberReader) -> None:
        self._members, self._distinct = members, DistinctShapes()
        self._shapes: list[shapely.Geometry] = []
        self._frames: dict[str, pd.DataFrame] = {}

    def table(self, position: int) -> pd.DataFrame:
        entry = self._members.manifest["tables"][position]
        if entry["file"] not in self._frames:
            self._frames[entry["file"]] = self._frame(self._members.opened(entry["file"]))
        record = Provenance.from_dict(entry["provenance"])
        record = replace(record, notes=tuple(map(_with_way_out, record.notes)))
        return record.attach(self._frames[entry["file"]].copy(deep=False))

    def _frame(self, file: pq.ParquetFile) -> pd.DataFrame:
        about, schema = file.metadata, file.schema_arrow
        check_shape(about.num_rows, about.num_columns, "A table of the project")
        geo = json.loads((about.metadata or {}).get(b"geo", '{"columns": {}}'))
        self._members.count(unpacked_bytes(about, without=geo["columns"]))
        others = [name for name in schema.names if name not in geo["columns"]]
        table = file.read(others, use_pandas_metadata=True).to_pandas()
        if not geo["columns"]:
            return table
        for name in (name for name in schema.names if name in geo["columns"]):
            crs = geo["columns"][name].get("crs", "OGC:CRS84")
            shapes = gpd.array.GeometryArray(self._column(file, name), crs=crs)
            table.insert(schema.names.index(name), name, shapes)
        return gpd.GeoDataFrame(table, geometry=geo["primary_column"])

    def _column(self, file: pq.ParquetFile, name: str) -> np.ndarray:
        codes: list[int] = []
        for batch in file.iter_batches(SHAPES_AT_ONCE, columns=[name]):
            wkb = batch[0].to_pylist()
            codes += (found := self._distinct.codes(wkb))
            new = {
                code: each
                for code, each in zip(found, wkb, strict=True)
                if code >= len(self._shapes)
            }
            self._members.count(sum(map(len, new.values())))
            self._shapes += list(shapely.from_wkb(list(new.values()))) if new else []
        return np.array([*self._shapes, None], dtype=object)[codes]


def _with_way_out(note: Note) -> Note:
    return (
        replace(note, remedy=Remedy(_SAVE_AGAIN, _SAVE_AGAIN))
        if note.code == "saved_as_text"
        else note
    )
