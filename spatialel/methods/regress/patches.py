"""A regressor that takes one value over each of many patches of the map."""

import numpy as np
from scipy.spatial import KDTree

from spatialel.core.notes import Notes, Remedy
from spatialel.model.contrasts.cells import varies_within
from spatialel.model.fit import Fit
from spatialel.model.panel import place_codes

# There are at least this many values. This share of the places have their nearest neighbour's
# value, where by chance under half as many would. Both are judgements.
_LEAST_VALUES, _ALIKE = 5, 0.6
_REMEDY = Remedy(
    "If it stands in for something finer, use one row for each patch, or the result in levels.",
    "If it stands in for something finer, use one row for each patch, or the result in levels.",
)


def patch_notes(levels: Fit, terms: list[str], periods: np.ndarray) -> Notes:
    """A warning for each such term. It is a plain note if the clusters are those patches, since the
    user then knows at what level the term is set."""
    sample, notes = levels.sample, Notes()
    columns = sample.regressors[:, [sample.terms.index(term) for term in terms]]
    rows = np.flatnonzero(periods == np.bincount(periods).argmax())
    rows = rows[np.unique(place_codes(sample.locations.xy[rows]), return_index=True)[1]]
    points = sample.locations.points[rows]
    nearest = KDTree(points).query(points, [2])[1][:, 0].clip(max=len(rows) - 1)
    for term, column in zip(terms, columns.T, strict=True):
        values = column[rows]
        counts = np.unique(values, return_counts=True)[1]
        # One common value, such as zero, makes no patches.
        others = counts[np.searchsorted(np.unique(values), values)] < len(values) / 2
        alike = (values == values[nearest])[others]
        chance = counts @ counts / len(values) ** 2
        if len(counts) < _LEAST_VALUES or alike.mean() < max(_ALIKE, 2 * chance):
            continue
        said = (
            f"{term} takes one value over each of {len(counts):,} patches of the map, so its slope "
            "compares places across their borders. That is right if it is set patch by patch, as "
            "a policy is."
        )
        clusters = np.arange(len(rows)) if levels.clusters is None else levels.clusters[rows]
        if len(np.unique(clusters)) < len(rows) and not varies_within(clusters, values):
            notes.add("constant_over_patches", said)
        else:
            notes.warn("constant_over_patches", said, _REMEDY)
    return notes
