"""Files on disk, uploads and members of a zip, all behind one record.

No name from outside ever becomes a path that is written to, so a zip cannot write anywhere.
"""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from spatialel.core.errors import InputError
from spatialel.core.uploads import Upload
from spatialel.io import limits

PathLike = str | os.PathLike[str] | Upload
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".cst")
MAPINFO_PARTS = (".tab", ".dat", ".map", ".id", ".ind", ".mif", ".mid")
# The files beside one on disk that belong to it, by its extension.
_COMPANIONS = {
    **dict.fromkeys(SHAPEFILE_PARTS, SHAPEFILE_PARTS),
    **dict.fromkeys((".tab", ".map", ".id"), (".tab", ".dat", ".dbf", ".map", ".id")),
    **dict.fromkeys((".mif", ".mid"), (".mif", ".mid")),
    ".asc": (".prj",),
    ".gpkg": (".gpkg-wal",),
}
DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, UnicodeError)


@dataclass(frozen=True)
class File:
    """`path` is the name that the user knows, with its folders if it is in a zip.

    A File Geodatabase is a folder, whose files are its `parts`.
    """

    path: PurePosixPath
    size: int
    opener: Callable[[], Any]
    parts: tuple["File", ...] = ()

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @property
    def stem(self) -> str:
        """What the parts of one shapefile have in common."""
        return str(self.path.with_suffix("")).lower()

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self.opener() as stream:
                yield stream
        except DAMAGE as error:
            cause = "it has a password" if "password" in str(error) else "it is damaged or locked"
            raise InputError(f"{self.name} cannot be opened: {cause}. Save it again.") from error

    def read(self, size: int = -1) -> bytes:
        with self.open() as stream:
            return stream.read(size)


def path_list(given: PathLike | Sequence[PathLike]) -> list[PathLike]:
    """One path or several, as a list."""
    paths = list(given) if isinstance(given, (list, tuple)) else [given]
    if not paths or not all(isinstance(path, (str, os.PathLike, Upload)) for path in paths):
        raise InputError("Give the path of a file, or a list of the paths of a shapefile's parts.")
    return paths  # type: ignore[return-value]


def path_text(path: PathLike) -> str:
    """The path as text, or an upload's name."""
    return path.name if isinstance(path, Upload) else os.fspath(path)


def gather(paths: Sequence[PathLike]) -> list[File]:
    """The files at `paths`: archives unpacked, and shapefiles on disk with their other parts."""
    if sum(len(p.content) for p in paths if isinstance(p, Upload)) > limits.MAX_UPLOAD_BYTES:
        raise InputError(
            f"The upload is over the limit of {limits.MAX_UPLOAD_BYTES // 2**20} MB. "
            "Zip it, or read it with the spatialel command or from Python."
        )
    given = {file.path: file for path in paths for file in _files_at(path)}
    return _with_geodatabases([member for file in given.values() for member in _unpacked(file)])


def single_file(path: PathLike) -> File:
    """The one file at `path`."""
    file = _files_at(path)[0]
    limits.check_bytes(file.size, file.name)
    return file


def open_zip(file: File) -> zipfile.ZipFile:
    """Open a zip or a workbook, refusing one that would unpack beyond the limits."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(file.read()))
    except DAMAGE as error:
        raise InputError(
            f"{file.name} is damaged or incomplete. Download or save it again."
        ) from error
    members = archive.infolist()
    if len(members) > limits.MAX_ZIP_MEMBERS:
        raise InputError(
            f"{file.name} holds more than {limits.MAX_ZIP_MEMBERS:,} files. Zip only the data."
        )
    # zipfile stops at each member's declared size, so the declaration cannot understate it.
    limits.check_bytes(sum(member.file_size for member in members), f"Unpacked, {file.name}")
    return archive


def _files_at(given: PathLike) -> list[File]:
    if isinstance(given, Upload):
        return [_in_memory(PurePosixPath(given.name or "upload"), given.content)]
    path = Path(given).expanduser()
    if os.path.isdir(path):
        found = [p for p in sorted(path.iterdir()) if p.is_file() and not p.name.startswith(".")]
        found += [p for p in sorted(path.glob("*.gdb/*")) if p.is_file()]
        if not found:
            raise InputError(f"The folder {str(given)!r} holds no files.")
    elif not os.path.isfile(path):
        way_out = "Download it first." if "://" in str(given) else "Check the name and the folder."
        raise InputError(f"There is no file {str(given)!r}. {way_out}")
    else:
        found = [path, *_companions(path)]
    return [
        File(PurePosixPath(p.as_posix()), p.stat().st_size, partial(p.open, "rb")) for p in found
    ]


def _companions(path: Path) -> list[Path]:
    if not (wanted := _COMPANIONS.get(path.suffix.lower())):
        return []
    alike = [p for p in path.parent.iterdir() if p != path and p.stem.lower() == path.stem.lower()]
    return [p for p in alike if p.suffix.lower() in wanted and p.is_file()]


def _with_geodatabases(files: list[File]) -> list[File]:
    """`files`, with those in each folder of a File Geodatabase gathered into one."""
    folders = {file.path.parent for file in files if file.suffix == ".gdbtable"}
    gathered = []
    for folder in sorted(folders):
        inside = [f for f in files if f.path.parent == folder]
        parts = tuple(f for f in inside if folder.suffix or f.suffix.startswith(".gdb"))
        path = (folder if folder.name else folder / "geodatabase").with_suffix(".gdb")
        limits.check_bytes(size := sum(part.size for part in parts), path.name)
        gathered.append(File(path, size, io.BytesIO, parts))
    taken = {part.path for database in gathered for part in database.parts}
    return [*gathered, *(file for file in files if file.path not in taken)]


def _in_memory(path: PurePosixPath, content: bytes) -> File:
    return File(path, len(content), partial(io.BytesIO, content))


def _unpacked(file: File) -> list[File]:
    limits.check_bytes(file.size, file.name)
    if file.suffix == ".gz":
        packed = File(file.path, file.size, lambda: gzip.GzipFile(fileobj=io.BytesIO(file.read())))
        size = 0
        with packed.open() as stream:
            while block := stream.read(2**24):
                limits.check_bytes(size := size + len(block), f"Unpacked, {file.name}")
        return [File(file.path.with_suffix(""), size, packed.opener)]
    return members_of(file) if file.suffix == ".zip" else [file]


def members_of(file: File) -> list[File]:
    """The files in a zip, less hidden ones."""
    archive = open_zip(file)
    members = []
    for member in archive.infolist():
        path = PurePosixPath(member.filename.replace("\\", "/"))
        if path.name[:1] not in ("", ".") and "__MACOSX" not in path.parts and not member.is_dir():
            members.append(File(path, member.file_size, partial(archive.open, member)))
    if not members:
        raise InputError(f"{file.name} is an empty archive.")
    return members
