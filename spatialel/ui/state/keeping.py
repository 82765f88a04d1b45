"""The workspaces that the server holds between visits, for a limited time and in limited memory."""

import os
import secrets
import threading
import time
from functools import cache

from spatialel.ui.state.sizes import workspace_bytes
from spatialel.ui.state.work import Workspace

HOURS = float(os.environ.get("SPATIALEL_KEEP_HOURS", 12))
MEGABYTES = float(os.environ.get("SPATIALEL_KEEP_MB", 2000))
SECONDS_BETWEEN_SWEEPS = 60
# What even an empty workspace is counted as, which bounds their number.
_LEAST_BYTES = 100_000

_spaces: dict[str, Workspace] = {}
_lock = threading.Lock()


def new_key() -> str:
    """A key that cannot be guessed. Only the server makes them."""
    return secrets.token_urlsafe(32)


def find(key: str) -> Workspace | None:
    """The workspace under `key`, unless it has been dropped."""
    sweep()
    return _spaces.get(key)


def hold(key: str, space: Workspace) -> bool:
    """Hold `space` from now, and return whether it fits."""
    _start_sweeping()
    space.last_seen = time.monotonic()
    with _lock:
        _spaces[key] = space
    sweep()
    return key in _spaces


def drop(key: str) -> None:
    with _lock:
        _spaces.pop(key, None)


def sweep() -> None:
    """Drop what is too old. Then, oldest first, what can be computed again, and last the rest."""
    with _lock:
        for key, space in list(_spaces.items()):
            if time.monotonic() - space.last_seen > 3600 * HOURS:
                _spaces.pop(key).stop_jobs()
        excess = sum(map(_size, _spaces.values())) - MEGABYTES * 2**20
        oldest_first = sorted(_spaces, key=lambda key: _spaces[key].last_seen)
        # The newest is in use, and would only compute it all again.
        for space in (_spaces[key] for key in oldest_first[:-1]):
            if excess > 0 and space.remembered:
                excess -= _size(space)
                space.remembered.clear()
                space.size = None
                excess += _size(space)
        # One that can never fit must not push the others out first.
        too_large = [key for key in _spaces if _size(_spaces[key]) > MEGABYTES * 2**20]
        for key in dict.fromkeys([*too_large, *oldest_first]):
            if excess > 0:
                excess -= _size(_spaces.pop(key))


def _size(space: Workspace) -> int:
    if (size := space.size) is None:
        size = space.size = max(workspace_bytes(space), _LEAST_BYTES)
    return size


@cache
def _start_sweeping() -> None:
    """So that data leave the memory on time even if nobody visits."""

    def forever() -> None:
        while True:
            time.sleep(SECONDS_BETWEEN_SWEEPS)
            sweep()

    threading.Thread(target=forever, name="spatialel sweeper", daemon=True).start()
