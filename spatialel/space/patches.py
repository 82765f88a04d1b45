"""Values that are constant over each of many patches of the map."""

import numpy as np
from scipy.spatial import KDTree

# There are at least this many values. This share of the places have their nearest neighbour's
# value, where by chance under half as many would. Both are judgements.
_LEAST_VALUES, _ALIKE = 5, 0.6


def patch_count(values: np.ndarray, points: np.ndarray) -> int:
    """How many patches the `values` at these distinct `points` form; 0 if they form none."""
    _, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    if not _LEAST_VALUES <= len(counts) < len(values):
        return 0
    nearest = KDTree(points).query(points, [2])[1][:, 0]
    # One common value, such as zero, makes no patches.
    alike = (values == values[nearest])[counts[codes] < len(values) / 2]
    chance = counts @ counts / len(values) ** 2
    return len(counts) if alike.mean() >= max(_ALIKE, 2 * chance) else 0
