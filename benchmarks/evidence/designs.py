"""The shipped layouts, and the regressors that the coverage evidence puts on them."""

import geopandas as gpd
import numpy as np

import spatialel as sel
from spatialel.simulation.fields import random_field
from spatialel.space.locations import Locations, locate

LAYOUTS = (
    "us_income",
    "columbus",
    "georgia",
    "wheat",
    "chetty_zones",
    "hopkins",
    "elect80",
    "lucas_houses",
)
DESIGNS = {
    "mean": "no regressor",
    "independent": "independent normal values",
    "smooth": "one draw of a Matérn field with an average correlation of 0.1",
    "trend": "the distance east",
    "region": "a dummy for the 15% of the locations nearest to one in the north-east",
}
REGION_SHARE = 0.15


def design(layout: str, kind: str) -> tuple[str, gpd.GeoDataFrame]:
    """A formula and data for it: a regressor x of this kind, and noise y on the layout's shapes.

    The coefficient of interest is the last: `Intercept` for a mean, and otherwise `x`.
    """
    shapes = sel.example(layout).geometry
    data = gpd.GeoDataFrame(geometry=shapes.array)
    locations = locate(data)
    data["y"] = random_field(locations, 0).draw(1, seed=1)[:, 0]
    if kind == "mean":
        return "y ~ 1", data
    return "y ~ x", data.assign(x=regressor(locations, kind))


def regressor(locations: Locations, kind: str) -> np.ndarray:
    """The values of one of the `DESIGNS` other than the mean."""
    plane = locations.plane
    if kind == "trend":
        return plane[:, 0] - plane[:, 0].mean()
    if kind == "region":
        centre = plane[np.argsort(plane.sum(axis=1), kind="stable")[int(0.85 * len(plane))]]
        apart = np.linalg.norm(plane - centre, axis=1)
        return (apart <= np.quantile(apart, REGION_SHARE)).astype(float)
    strength = {"independent": 0, "smooth": 0.1}[kind]
    return random_field(locations, strength, "matern").draw(1, seed=2)[:, 0]
