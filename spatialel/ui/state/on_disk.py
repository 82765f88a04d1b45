"""A copy of one browser's work on disk, for someone who has asked for that on their own computer.

Each file is an ordinary project, and is replaced whole, so a kill leaves the last complete copy.
"""

import hashlib
import logging
import os
import shutil
import threading
import time
from pathlib import Path

from spatialel.core.errors import InputError
from spatialel.exports.destinations import DRAFT, write_file
from spatialel.exports.project.api import SUFFIX, open_project, project_content
from spatialel.ui.state.work import Work, Workspace

FOLDER_VARIABLE, NEVER = "SPATIALEL_KEEP_DIR", "off"
CURRENT, EARLIER = f"work{SUFFIX}", "earlier-"
# So that a run of changes is written once.
SECONDS_BEFORE_WRITING = 0.5


def allowed() -> bool:
    return os.environ.get(FOLDER_VARIABLE, "").lower() != NEVER


def folder_for(key: str) -> Path:
    """Named so that the key, which opens the work in the app, cannot be read off the disk."""
    root = Path(os.environ.get(FOLDER_VARIABLE) or "~/.spatialel").expanduser()
    return root / hashlib.sha256(key.encode(errors="replace")).hexdigest()[:32]


def restored(key: str) -> Workspace | None:
    """The work that was kept under `key`, if any. An InputError leaves its files as they are."""
    if not os.path.isfile((folder := folder_for(key)) / CURRENT):
        return None
    space = Workspace()
    space.open(open_project(folder / CURRENT))
    for file in sorted(folder.glob(f"{EARLIER}*{SUFFIX}"), key=os.path.getmtime, reverse=True):
        space.earlier.append(work := Work.of(open_project(file)))
        work.token = file.stem.removeprefix(EARLIER)
    space.saved = None
    DiskCopy(key, space, written=space.revision)
    return space


class DiskCopy:
    """Follows the changes of `space`, on a thread that the process waits for when it ends.

    `written` is the revision that is on disk, and `problem` why a later one is not.
    """

    def __init__(self, key: str, space: Workspace, written: int | None = None) -> None:
        self.folder, self.written = folder_for(key), written
        self.problem: str | None = None
        self._space, self._lock = space, threading.Lock()
        self._waiting = threading.Event()
        space.disk = self

    def write_soon(self) -> None:
        if not self._waiting.is_set():
            self._waiting.set()
            threading.Thread(target=self.write, args=[SECONDS_BEFORE_WRITING], daemon=False).start()

    def write(self, delay: float = 0) -> None:
        time.sleep(delay)
        with self._lock:
            self._waiting.clear()
            revision = self._space.revision
            if self._space.disk is not self or revision == self.written:
                return
            try:
                self._write_files(revision)
            except (InputError, OSError) as error:
                self.problem = str(error)
            except Exception:
                logging.getLogger(__name__).exception("The work could not be kept on disk")
                self.problem = "Something went wrong inside spatialel."
            else:
                self.written, self.problem = revision, None

    def remove(self) -> None:
        """Stop, and delete the copy."""
        self._space.disk = None
        with self._lock:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _write_files(self, revision: int) -> None:
        self.folder.mkdir(0o700, parents=True, exist_ok=True)
        # The project first: if other data are loaded meanwhile, its work is then among the earlier.
        project = self._space.project()
        earlier = {f"{EARLIER}{work.token}{SUFFIX}": work for work in self._space.earlier}
        for name, work in reversed(earlier.items()):
            if not (self.folder / name).exists():
                write_file(self.folder / name, project_content(work.project()), 0o600)
        write_file(self.folder / CURRENT, project_content(project), 0o600)
        if revision != self._space.revision:
            return  # what is left over may be the only copy of the work that is now open
        for file in self.folder.iterdir():
            if file.name.startswith((EARLIER, DRAFT)) and file.name not in earlier:
                file.unlink()
