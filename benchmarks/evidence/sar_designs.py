"""The designs on which SAR EL is simulated."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

import spatialel as sel
from spatialel.methods.sar_el.api import sar_el_of_design
from spatialel.methods.sar_el.result import SarELResult
from spatialel.model.neighbors import weights_matrix

RHOS = (0.2, 0.5, 0.8)
# Each law of ε, with its variance.
ERRORS = {
    "normal": (lambda rng, shape: rng.standard_normal(shape), 1.0),
    "t(5)": (lambda rng, shape: rng.standard_t(5, shape), 5 / 3),
    "χ²(4) − 4": (lambda rng, shape: rng.chisquare(4, shape) - 4, 8.0),
}


@dataclass(frozen=True, eq=False)
class Layout:
    """A map with covariates, the true m at its rows, and each innovation's relative spread."""

    name: str
    data: gpd.GeoDataFrame
    means: np.ndarray
    curve: Callable[[np.ndarray], np.ndarray] | None = None
    formula: str = "y ~ x"
    options: dict[str, Any] = field(default_factory=dict)
    spreads: np.ndarray | float = 1.0

    def replications(
        self, rho: float, errors: str, count: int, **options: Any
    ) -> Iterator[SarELResult]:
        """`sel.sar_el` on each of `count` simulated outcomes, with its number as the seed.

        Only the first goes through the formula and the neighbours. The rest enter `sar_el` just
        after those steps, which do not depend on the outcome.
        """
        n, options = len(self.data), self.options | options
        weights = weights_matrix(options.get("weights"), self.data)[0].toarray()
        rng = np.random.default_rng([n, round(100 * rho), list(ERRORS).index(errors)])
        innovations = ERRORS[errors][0](rng, (count, n)) * self.spreads
        outcomes = self.means + np.linalg.solve(np.eye(n) - rho * weights, innovations.T).T
        first = sel.sar_el(self.formula, self.data.assign(y=outcomes[0]), **options)
        yield first
        for number, outcome in enumerate(outcomes[1:], start=1):
            # The published form draws nothing but its probes, which are dear to renew.
            seed = number if first.settings["corrected"] else 0
            design = replace(first.band.design, seed=seed)
            sample = replace(first.sample, outcome=outcome)
            yield sar_el_of_design(design, sample, options.get("bandwidth"))


def grid(side: int) -> Layout:
    """Li, Qin and Li's design: x = i/(n + 1) row by row over a square grid, and m = sin."""
    n = side * side
    row, column = np.divmod(np.arange(n), side)
    x = np.arange(1, n + 1) / (n + 1)
    data = gpd.GeoDataFrame({"x": x}, geometry=shapely.box(column, row, column + 1, row + 1))
    return Layout(f"grid of {n:,}", data, np.sin(x), np.sin)


def wavy() -> Layout:
    """Georgia's 159 counties, with x the rank of the poverty rate and m = 2·sin(4πx)."""
    georgia = sel.example("georgia")
    x = georgia["pctpov"].rank(method="first").to_numpy() / (len(georgia) + 1)
    data = gpd.GeoDataFrame({"x": x}, geometry=georgia.geometry)
    return Layout("Georgia, wavy", data, _waves(x), _waves)


def harder_layouts() -> list[Layout]:
    """Departures from the paper's setting, all on Georgia's counties."""
    base, georgia = wavy(), sel.example("georgia")
    xy = shapely.get_coordinates(shapely.centroid(base.data.geometry.array))
    east, north = ((xy - xy.min(axis=0)) / np.ptp(xy, axis=0)).T
    x, skewed = base.data["x"].to_numpy(), georgia["pctbach"].to_numpy()
    hill = 4 * np.exp(-((east - 0.5) ** 2 + (north - 0.5) ** 2) / 0.1)
    return [
        replace(base, name="asymmetric neighbours (6 nearest)", options={"weights": "knn"}),
        replace(base, name="spread of ε triples along x", spreads=0.5 + x),
        Layout(
            "two covariates, one long-tailed",
            base.data.assign(z=skewed),
            2 * np.sin(2 * np.pi * x) + np.log(skewed),
            formula="y ~ x + z",
        ),
        Layout("a hill over the map", base.data, hill, None, "y ~ 1", {"coordinates": True}),
    ]


def _waves(x: np.ndarray) -> np.ndarray:
    return 2 * np.sin(4 * np.pi * x)
