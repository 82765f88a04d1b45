"""One bounded cache for work that is worth keeping, such as what depends only on the locations.

Keys are digests of content or a result's own token, so visitors who share a process can only ever
hit an entry that their own data would have produced.
"""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar

import numpy as np

MAX_BYTES = 400 * 2**20
MAX_ENTRIES = 2048

T = TypeVar("T")
_entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
_lock = threading.Lock()


def digest(*arrays: np.ndarray | None) -> str:
    """A key that changes with any value, shape or type of the numeric `arrays`."""
    hashed = hashlib.sha256()
    for array in arrays:
        hashed.update(b"-" if array is None else f"{array.dtype}{array.shape}".encode())
        if array is not None:
            hashed.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return hashed.hexdigest()


def cached(key: Hashable, compute: Callable[[], T]) -> T:
    """Return the value stored under `key`, computing it first if need be. Do not change it."""
    value = recall(key)
    return store(key, compute()) if value is None else value


def recall(key: Hashable) -> Any:
    """The value stored under `key`, or None."""
    with _lock:
        if key not in _entries:
            return None
        _entries.move_to_end(key)
        return _entries[key][0]


def store(key: Hashable, value: T) -> T:
    """Keep `value` if it fits, forgetting what was used longest ago, and return it."""
    size = held_bytes(value)
    if size <= MAX_BYTES:
        with _lock:
            _entries[key] = (value, size)
            held = sum(size for _, size in _entries.values())
            while len(_entries) > MAX_ENTRIES or held > MAX_BYTES:
                held -= _entries.popitem(last=False)[1][1]
    return value


def clear() -> None:
    """Forget everything."""
    with _lock:
        _entries.clear()


def held_bytes(value: Any, own: Callable[[Any], int | None] | None = None) -> int:
    """The bytes in the arrays that `value` holds.

    With `own`, which may give the size of any part, the arguments of partial calls count too.
    """
    total, seen, waiting = 0, set(), [value]
    while waiting:
        value = waiting.pop()
        if id(value) in seen or (callable(value) and not isinstance(value, partial)):
            continue
        seen.add(id(value))
        if own and (size := own(value)) is not None:
            total += size
        elif isinstance(value, np.ndarray):
            total += value.nbytes
        elif isinstance(value, partial):
            waiting += [value.args, value.keywords] if own else []
        elif isinstance(value, (tuple, list)):
            waiting += value
        else:
            waiting += (
                value if isinstance(value, dict) else getattr(value, "__dict__", {})
            ).values()
    return total
