"""What a project's manifest points to: tables by position, and uploaded files as they came."""

from typing import Any

import pandas as pd

from spatialel.core.uploads import Upload
from spatialel.exports.project.members import MemberReader, MemberWriter
from spatialel.exports.project.tables import TableReader, TableWriter
from spatialel.exports.project.version_1 import Version1Reader
from spatialel.io.files import File


class Packer:
    """Collects tables and files."""

    def __init__(self) -> None:
        self._members = MemberWriter()
        self._tables = TableWriter(self._members)

    def table(self, data: pd.DataFrame) -> int:
        """Store `data`, and return its position in `tables`."""
        return self._tables.add(data)

    def file(self, upload: Upload) -> dict[str, str]:
        return {"file": self._members.file(upload.content), "name": upload.name}

    def zipped(self, manifest: dict[str, Any]) -> bytes:
        return self._members.zipped({**manifest, "tables": self._tables.entries})


class Unpacker:
    """Reads them from a file of any version."""

    def __init__(self, file: File) -> None:
        self._members = MemberReader(file)
        self.manifest = self._members.manifest
        first = self.manifest.get("version") == 1
        self._tables = (Version1Reader if first else TableReader)(self._members)
        self._read: dict[int, pd.DataFrame] = {}

    def table(self, position: int) -> Any:
        if position not in self._read:
            self._read[position] = self._tables.table(position)
        return self._read[position]

    def file(self, entry: dict[str, str]) -> Upload:
        return Upload.of(entry["name"], self._members.file(entry["file"]))
