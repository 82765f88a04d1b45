"""The members of a project's zip. Each is stored once, and read within the limits for any input."""

import io
import json
import zipfile
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from spatialel.core.errors import InputError
from spatialel.io.files import File, members_of
from spatialel.io.limits import check_bytes

MANIFEST, SHAPES = "project.json", "shapes.parquet"
MAX_MANIFEST_BYTES = 100 * 2**20
SHAPES_AT_ONCE = 1024


class DistinctShapes:
    """A number for each distinct shape, by its WKB. -1 is no shape."""

    def __init__(self) -> None:
        self.numbers: dict[bytes, int] = {}

    def codes(self, wkb: Sequence[bytes | None]) -> list[int]:
        numbers = self.numbers
        return [-1 if each is None else numbers.setdefault(each, len(numbers)) for each in wkb]


class MemberWriter:
    """Collects members."""

    def __init__(self) -> None:
        self._names: dict[tuple[str, bytes], str] = {}
        self._shapes = DistinctShapes()
        # By id, with the shape itself so that its id is not used again.
        self._seen: dict[int, tuple[int, Any]] = {}

    def file(self, content: bytes, folder: str = "files", suffix: str = ".bin") -> str:
        """Store `content`, and return the member's name."""
        return self._names.setdefault((folder, content), f"{folder}/{len(self._names)}{suffix}")

    def parquet(self, columns: list[pa.Array]) -> str:
        return self.file(_parquet(columns), "tables", ".parquet")

    def shape_codes(self, shapes: np.ndarray) -> pa.Array:
        """Each shape's row in `SHAPES`. Rows that share one object have it packed once."""
        which, ids = pd.factorize(np.fromiter(map(id, shapes), np.uint64, len(shapes)))
        distinct = shapes[np.unique(which, return_index=True)[1]]
        new = distinct[np.array([key not in self._seen for key in ids.tolist()], dtype=bool)]
        for start in range(0, len(new), SHAPES_AT_ONCE):
            some = new[start : start + SHAPES_AT_ONCE]
            codes = self._shapes.codes(shapely.to_wkb(some, flavor="iso"))
            self._seen.update(zip(map(id, some), zip(codes, some, strict=True), strict=True))
        return pa.array(np.array([self._seen[key][0] for key in ids.tolist()], np.int64)[which])

    def zipped(self, manifest: dict[str, Any]) -> bytes:
        members = {
            MANIFEST: json.dumps(manifest, allow_nan=False, indent=1).encode(),
            SHAPES: _parquet([pa.array(list(self._shapes.numbers), pa.large_binary())]),
            **{name: content for (_, content), name in self._names.items()},
        }
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return buffer.getvalue()


class MemberReader:
    """Reads members, and counts what they take in memory. Nothing is written to disk."""

    def __init__(self, file: File) -> None:
        members = members_of(file)
        if not (manifests := [member for member in members if member.name == MANIFEST]):
            raise InputError(f"it is not a spatialel project, as it has no {MANIFEST}.")
        if manifests[0].size > MAX_MANIFEST_BYTES:
            raise InputError(f"its {MANIFEST} is over the limit of {MAX_MANIFEST_BYTES >> 20} MB.")
        # A project that was unpacked and zipped again has its members in a folder.
        folder = manifests[0].path.parent
        inside = (member for member in members if member.path.is_relative_to(folder))
        self._members = {str(member.path.relative_to(folder)): member for member in inside}
        self._files: dict[str, bytes] = {}
        self._bytes = 0
        self.manifest = json.loads(manifests[0].read())

    def count(self, size: int) -> None:
        """Refuse the project if `size` more bytes take it past the limit."""
        self._bytes += size
        check_bytes(self._bytes, "The project")

    def file(self, name: str) -> bytes:
        if name not in self._files:
            self.count(self._members[name].size)
            self._files[name] = self._members[name].read()
        return self._files[name]

    def opened(self, name: str) -> pq.ParquetFile:
        """A Parquet member, of which nothing has been unpacked or counted yet."""
        return pq.ParquetFile(pa.BufferReader(self._members[name].read()))

    def parquet(self, name: str) -> pa.Table:
        file = self.opened(name)
        self.count(unpacked_bytes(file.metadata))
        return file.read()

    @cached_property
    def shapes(self) -> np.ndarray:
        """Every shape, and then the None that a code of -1 picks."""
        return np.r_[shapely.from_wkb(self.parquet(SHAPES)[0].to_numpy()), None]


def unpacked_bytes(about: pq.FileMetaData, without: Sequence[str] = ()) -> int:
    """Parquet packs a repeated value into almost nothing, so the cells are counted too."""
    groups = map(about.row_group, range(about.num_row_groups))
    chunks = [group.column(k) for group in groups for k in range(about.num_columns)]
    size = sum(c.total_uncompressed_size for c in chunks if c.path_in_schema not in without)
    return max(size, 8 * about.num_rows * about.num_columns)


def _parquet(columns: list[pa.Array]) -> bytes:
    buffer = io.BytesIO()
    pq.write_table(
        pa.table({str(k): each for k, each in enumerate(columns)}), buffer, compression="zstd"
    )
    return buffer.getvalue()
