"""SAR EL with errors that are not SAR.

The errors are an exponential field with the stated average correlation, and the stated share of
their variance is a nugget. "Limits" is the share of the rows whose pointwise limits lack m; "band"
is a band that lacks it at any row, which on a flat surface is a false region on the threshold map.
The remedy is `long_range=True`.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from benchmarks.evidence.silent_misses.rows import Row, Run, warns
from benchmarks.evidence.silent_misses.sar_fits import fits, misses, scene
from spatialel.core import cache
from spatialel.methods.sar_el.assumptions import assumption_notes
from spatialel.simulation.fields import random_field
from spatialel.space.locations import locate

RUNS = 100
# The map, m, the field's average correlation and the nugget's share.
DESIGNS = [
    ("clustered 200", "wave", 0.03, 0.0),
    ("clustered 300", "wave", 0.03, 0.5),
    ("georgia", "eastward sine", 0.1, 0.5),
    ("uniform 200", "flat", 0.03, 0.0),
    ("uniform 300", "flat", 0.03, 0.5),
    ("clustered 200", "flat", 0.03, 0.8),
]


def runs(
    name: str, truth: str, strength: float, nugget: float, count: int = RUNS
) -> Iterator[list[Run]]:
    """For each data set, how the pointwise limits and the band came out."""
    data, means = scene(name, truth)
    field = random_field(locate(data), strength).draw(count, seed=5)
    noise = np.random.default_rng(6).standard_normal(field.shape)
    for plain in fits(data, means[:, None] + (1 - nugget) ** 0.5 * field + nugget**0.5 * noise):
        warned = warns(assumption_notes(plain, plain.band.long_range), "long_range_errors")
        limits, band = (misses(plain, means, at_once) for at_once in (False, True))
        # What `long_range=True` changes, without resampling the maps again.
        mended = replace(plain, band=copy(plain.band))
        mended.band.cautious = True
        selection = cache.recall((plain._token, "selection"))
        cache.store((mended._token, "selection"), selection)
        wider, wider_band = (misses(mended, means, at_once) for at_once in (False, True))
        yield [Run(limits.mean(), warned, wider.mean()), Run(band.any(), warned, wider_band.any())]


def rows() -> Iterator[Row]:
    for name, truth, strength, nugget in DESIGNS:
        found = zip(*runs(name, truth, strength, nugget), strict=True)
        for what, some in zip(("limits", "band"), found, strict=True):
            yield Row(name, f"{truth}, {strength:g}, nugget {nugget:.0%}: {what}", list(some))
