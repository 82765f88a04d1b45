"""The real variables of the shipped maps, and how one map's variable is laid over another."""

from functools import cache
from typing import NamedTuple

import geopandas as gpd
import numpy as np
from scipy.spatial import KDTree

import spatialel as sel
from spatialel.space.locations import locate

_CHETTY = "am rm fracblack racseg incseg fraccom15 hipc gini loctr tsperc lfpr manshare scind"
_HOUSES = ("price", "tla", "lotsize", "yrbuilt", "rooms")
VARIABLES = {
    "columbus": ("crime", "inc", "hoval"),
    "us_income": ("inc1929", "inc1950", "inc1970", "inc1990", "inc2009"),
    "georgia": ("pctbach", "pctpov", "pctblack", "pctrural"),
    "wheat": ("grain",),
    "chetty_zones": tuple(_CHETTY.split()),
    "hopkins": ("herb",),
    "elect80": ("pc_turnout", "pc_college", "pc_homeownership", "pc_income"),
    "lucas_houses": _HOUSES,
}
PARTS = ("lucas: 500 at random", "lucas: the central 1,000", "lucas: the western 800")
# Parts on which no constant of the treatment of untidy data was chosen: their map, and which rows.
FRESH = {
    "chetty: the eastern 250": ("chetty_zones", lambda plane: -plane[:, 0]),
    "elect80: the central 250": ("elect80", lambda plane: np.hypot(*(plane - plane.mean(0)).T)),
    "lucas: another 250": (
        "lucas_houses",
        lambda plane: np.random.default_rng(1).random(len(plane)),
    ),
}


class RealMap(NamedTuple):
    """`plane` is centred, and the farthest place lies at distance 1."""

    source: str
    data: gpd.GeoDataFrame
    plane: np.ndarray

    @property
    def variables(self) -> tuple[str, ...]:
        return VARIABLES[self.source]


@cache
def real_map(name: str) -> RealMap:
    """A shipped map or a part of one, with complete rows. Prices and sizes are in logarithms."""
    source = "lucas_houses" if name in PARTS else FRESH[name][0] if name in FRESH else name
    data = sel.example(source)
    if source == "chetty_zones":
        data = data[~data["state"].isin(["AK", "HI"])]
    data = data[[*VARIABLES[source], "geometry"]].dropna()
    if source == "lucas_houses":
        data[list(_HOUSES[:3])] = np.log(data[list(_HOUSES[:3])])
    plane = locate(data).plane
    if name in PARTS:
        keys = {
            PARTS[0]: np.random.default_rng(0).random(len(data)),
            PARTS[1]: np.linalg.norm(plane - np.median(plane, axis=0), axis=1),
            PARTS[2]: plane[:, 0],
        }
        rows = np.sort(np.argsort(keys[name], kind="stable")[: (500, 1000, 800)[PARTS.index(name)]])
        data, plane = data.iloc[rows], plane[rows]
    elif name in FRESH:
        rows = np.sort(np.argsort(FRESH[name][1](plane), kind="stable")[:250])
        data, plane = data.iloc[rows], plane[rows]
    plane = plane - plane.mean(axis=0)
    return RealMap(source, data, plane / np.linalg.norm(plane, axis=1).max())


@cache
def _tree(name: str) -> KDTree:
    return KDTree(real_map(name).plane)


def unrelated_variable(home: RealMap, rng: np.random.Generator) -> np.ndarray:
    """A variable of another map, read off where `home` falls, turned, shrunk and moved."""
    donor = rng.choice([name for name in VARIABLES if name != home.source])
    values = real_map(donor).data[rng.choice(VARIABLES[donor])].to_numpy(dtype=float)
    while True:
        angle = rng.uniform(0, 2 * np.pi)
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        moved = 0.65 * home.plane * [1, rng.choice([-1, 1])] @ turn + rng.uniform(-0.2, 0.2, 2)
        read = values[_tree(donor).query(moved)[1]]
        if np.ptp(read) > 0:
            return read
