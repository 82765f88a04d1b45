"""The memory that a workspace holds. What several of its tables share is counted once."""

import sys
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatialel.core.cache import held_bytes

# GEOS holds three doubles a vertex, and about this much more for each shape.
_BYTES_A_VERTEX, _BYTES_A_SHAPE = 24, 200
# Walking a chart's many parts takes longer than drawing it.
_BYTES_A_CHART = 100_000


def workspace_bytes(space: object) -> int:
    counter = _Counter()
    return held_bytes(space, counter.size) + counter.objects_size()


class _Counter:
    """Buffers are known by their address, and shapes and other objects by their identity."""

    def __init__(self) -> None:
        self._buffers: dict[object, Any] = {}
        self._objects: dict[object, np.ndarray] = {}

    def size(self, value: Any) -> int | None:
        """The bytes of `value` that have not been counted yet; None to look inside it."""
        if isinstance(value, (str, bytes)):
            return len(value)
        if isinstance(value, np.ndarray):
            return self._array(value)
        if isinstance(value, pd.DataFrame):
            return self._index(value.index) + sum(self._values(c.array) for _, c in value.items())
        if isinstance(value, pd.Series):
            return self._index(value.index) + self._values(value.array)
        if isinstance(value, pd.Index):
            return self._index(value)
        return _BYTES_A_CHART if type(value).__module__.startswith("altair") else None

    def objects_size(self) -> int:
        """What the arrays of objects point to."""
        if not self._objects:
            return 0
        every = np.concatenate(list(self._objects.values()))
        ids = pd.Index(np.fromiter(map(id, every), np.uint64, len(every)))
        distinct = every[~ids.duplicated()]
        is_shape = shapely.is_geometry(distinct)
        vertices = int(shapely.get_num_coordinates(distinct[is_shape]).sum())
        shapes = _BYTES_A_VERTEX * vertices + _BYTES_A_SHAPE * int(is_shape.sum())
        return shapes + sum(map(sys.getsizeof, distinct[~is_shape]))

    def _array(self, array: np.ndarray) -> int:
        while isinstance(array.base, np.ndarray):  # a view holds all of what it is a view of
            array = array.base
        address = array.__array_interface__["data"][0], array.nbytes
        if array.dtype == object:
            self._objects[address] = array.ravel()
        return self._once(address, array, array.nbytes)

    def _index(self, index: pd.Index) -> int:
        if isinstance(index, (pd.RangeIndex, pd.MultiIndex)):
            return self._once(id(index), index, index.nbytes)
        return self._values(index.array)

    def _values(self, array: Any) -> int:
        if isinstance(array, pd.arrays.ArrowExtensionArray):
            buffers = [b for chunk in array.__arrow_array__().chunks for b in chunk.buffers() if b]
            return sum(self._once((b.address, b.size), b, b.size) for b in buffers)
        if isinstance(array, pd.Categorical):
            return self._array(array.codes) + self._index(array.categories)
        if isinstance(array, pd.arrays.NumpyExtensionArray) or array.dtype == "geometry":
            return self._array(np.asarray(array))
        if hasattr(array, "asi8"):
            return self._array(array.asi8)
        # Such as nullable numbers, which are made of NumPy's arrays.
        return held_bytes(vars(array), self.size) if hasattr(array, "__dict__") else array.nbytes

    def _once(self, key: object, holder: object, size: int) -> int:
        """`holder` is kept, so that its address is not given to something else meanwhile."""
        new = key not in self._buffers
        self._buffers.setdefault(key, holder)
        return size if new else 0
