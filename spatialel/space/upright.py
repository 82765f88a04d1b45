"""Locations turned onto their principal axes, so that rotating a flat map changes nothing."""

from functools import cached_property

import numpy as np

from spatialel.space.locations import Locations
from spatialel.space.principal_axes import map_axes


class _Turned(Locations):
    """Distances are measured in the turned frame; `xy` still says where to draw."""

    @cached_property
    def points(self) -> np.ndarray:
        # Sorted, so that the order of the rows settles no tie.
        return map_axes(self.xy[np.lexsort(self.xy.T)], principal=True).along(self.xy)

    @cached_property
    def plane(self) -> np.ndarray:
        return self.points

    def group_means(self, codes: np.ndarray) -> Locations:
        return upright(self.at(self.xy).group_means(codes))


def upright(locations: Locations) -> Locations:
    """`locations` in a frame of their own. On the globe, north is such a frame already."""
    if locations.on_globe or isinstance(locations, _Turned):
        return locations
    return _Turned(locations.xy, locations.crs, globe=False)
