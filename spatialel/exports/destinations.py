"""Where an export goes: checked before any work, and written whole or not at all."""

import os
import sqlite3
import stat
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import fields, is_dataclass
from pathlib import Path, PurePath
from urllib.parse import quote
from uuid import uuid4

from spatialel.core.errors import InputError, listing

IMAGE_SUFFIXES = (".svg", ".png")
MAP_SUFFIXES = (*IMAGE_SUFFIXES, ".pdf")
TABLE_SUFFIXES = (".html", ".csv", ".tex", ".md", ".docx", ".json")
SUFFIXES = (*TABLE_SUFFIXES, ".gpkg", *IMAGE_SUFFIXES, ".py")
# numba imports `coverage` if it finds one.
IMPORTED = {"spatialel", "coverage", "numpy", "pandas", "geopandas", *sys.stdlib_module_names}
# Opens the description of every GeoPackage layer that we write.
SIGNATURE = "Written by spatialel."
# Opens the name of a file that is still being written.
DRAFT = ".spatialel-"


def check_destination(path: object, suffixes: Collection[str], inputs: object = ()) -> Path:
    """Return `path` if a file with one of `suffixes` can be written there without a loss.

    `inputs` is any nest of lists and mappings; a file that a string in it names is not replaced.
    """
    if not isinstance(path, (str, os.PathLike)):
        raise InputError(f"Expected the path of a file to write, not {type(path).__name__}.")
    target = Path(os.path.expanduser(path))
    name = repr(str(target))
    if target.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {name}: the name must end in {listing(suffixes)}.")
    if target.suffix == ".py" and target.stem in IMPORTED:
        raise InputError(
            f"A script named {target.name!r} would hide the Python module of that name, and could "
            f"not run. Call it 'my_{target.name}', say."
        )
    try:
        exists = target.exists()
        if exists and not target.is_file():
            raise InputError(f"Cannot write {name}: it is a folder. Choose another name.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {name}: there is no folder {str(target.parent)!r}.")
        if exists and any(target.samefile(file) for file in _files_named(inputs)):
            raise InputError(f"{name} is an input of this analysis. Choose another name.")
        if exists:
            _check_not_foreign(target)
            target.open("ab").close()
        probe = _draft_beside(target)
        probe.touch()
        probe.unlink()
    except (OSError, ValueError) as error:
        raise error if isinstance(error, InputError) else _unwritable(target, error) from None
    return target


def write_file(path: Path, content: bytes, mode: int = 0o666) -> None:
    """Put `content` at `path`. If that fails, whatever was there is still there.

    A file that is replaced hands on its permissions. A new one gets `mode`, less the umask.
    """
    draft = _draft_beside(path)
    try:
        old = path.stat() if path.exists() else None
        # Private from the start, or others could open the draft of a private file.
        draft.touch(mode if old is None else 0o600)
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
        if old is not None:
            _take_permissions(draft, old)
        draft.replace(path.resolve())
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        draft.unlink(missing_ok=True)


def _take_permissions(draft: Path, old: os.stat_result) -> None:
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):  # only root may give a file away
                os.chown(draft, owner, group)
    with suppress(PermissionError):  # some network drives have no permissions to set
        draft.chmod(stat.S_IMODE(old.st_mode))


def _draft_beside(path: Path) -> Path:
    return path.resolve().with_name(f"{DRAFT}{uuid4().hex}")


def _unwritable(path: Path, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    return InputError(f"Cannot write {str(path)!r}: {reason}. Choose another name or folder.")


def _files_named(value: object) -> Iterator[str]:
    if isinstance(value, (str, os.PathLike)):
        if os.path.isfile(file := os.path.expanduser(value)):
            yield file
    elif is_dataclass(value):
        yield from _files_named([getattr(value, part.name) for part in fields(value)])
    elif isinstance(value, (Mapping, list, tuple)):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _files_named(item)


def _check_not_foreign(path: Path) -> None:
    """Refuse a database unless it is certain that we wrote all its layers.

    Data read by other means leave no record of their file, so look inside.
    """
    name, real = repr(str(path)), path.resolve()
    with real.open("rb") as file:
        header = file.read(20)
    if not header.startswith(b"SQLite format 3\0"):
        return
    if any(real.with_name(real.name + log).exists() for log in ("-wal", "-journal")):
        raise InputError(
            f"{name} seems to be open in another program, whose edits would be lost. Close it "
            "there, or choose another name."
        )
    # Merely reading a database that keeps a write-ahead log would leave that log behind.
    access = "immutable=1" if header[18:19] == b"\2" else "mode=ro"
    try:
        with closing(sqlite3.connect(f"{sqlite_uri(real)}?{access}", timeout=0, uri=True)) as base:
            layers = base.execute("SELECT description FROM gpkg_contents").fetchall()
    except sqlite3.Error as error:
        raise InputError(
            f"Cannot tell whether spatialel wrote {name} ({error}), so it is left as it is. "
            "Choose another name."
        ) from None
    if any(not str(description).startswith(SIGNATURE) for (description,) in layers):
        raise InputError(
            f"{name} holds layers that spatialel did not write, and they would be lost. "
            "Choose another name."
        )


def sqlite_uri(path: PurePath) -> str:
    """An absolute path as SQLite takes it. It refuses the host that `as_uri` gives a UNC path."""
    text = path.as_posix()
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), "/:")
