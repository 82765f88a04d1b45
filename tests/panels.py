"""A small panel on which every kind of model can be fitted."""

import warnings
from unittest.mock import patch

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from tests.layouts import benchmark_fields, points


def panel(places=80, periods=3, seed=0):
    """`x` is exogenous, `p` endogenous with the instruments `z` and `v`, and `w` a weight."""
    rng = np.random.default_rng(seed)
    xy = rng.random((places, 2)) * [30, 20]
    place = np.repeat(np.arange(places), periods)
    shock, x, z = benchmark_fields(xy, 0.03, 3, rng)[:, place] + rng.normal(size=(3, len(place)))
    v, noise = rng.normal(size=(2, len(place)))
    p = z + v / 2 + shock / 2 + noise
    y = 1 + x / 2 + p / 4 + shock
    east, north = xy[place].T
    return points(
        xy[place],
        east=east,
        north=north,
        place=place,
        year=np.tile(np.arange(periods), places),
        region=(east // 10 * 2 + north // 10).astype(int),
        y=y,
        x=x,
        p=p,
        z=z,
        v=v,
        w=rng.lognormal(size=len(place)),
        high=(y > 1).astype(int),
        count=rng.poisson(np.exp(0.3 * y)),
        treat=place % 2,
    )


def areas_by_year(side=7, years=4, gaps=0, seed=0):
    """Shuffled rows of square areas. `z` has no pattern in space, but lasts over the years.

    `y` falls from year to year. With `gaps`, so many rows are lost and so many values of `z`.
    """
    rng = np.random.default_rng(seed)
    east, north = np.divmod(np.arange(side**2), side)
    area, year = np.divmod(rng.permutation(side**2 * years), years)
    x, noise, shock = rng.normal(size=(3, len(area)))
    lasting = rng.normal(size=(2, side**2))[:, area]
    columns = {
        "name": [f"Area {k}" for k in area],
        "year": 2010 + year,
        "x": x + lasting[0],
        "y": 50 - 10 * year + east[area] + x + shock,
        "z": lasting[1] + noise / 5,
        "w": rng.uniform(1, 3, len(area)),
    }
    shapes = shapely.box(east, north, east + 1, north + 1)
    data = gpd.GeoDataFrame(columns, geometry=shapes[area])
    data.loc[len(data) - gaps :, "z"] = np.nan
    return data[gaps:]


def plain_table(data):
    return pd.DataFrame(data.drop(columns="geometry"))


def peer_fit(formula, table, **options):
    """pyfixest's fit by its Rust routines: the numba ones take a minute to compile, every time."""
    import pyfixest
    from pyfixest.estimation.internals.backends import BACKENDS

    # A first stage ignores the backend that it is given.
    with patch.dict(BACKENDS, numba=BACKENDS["rust"]), warnings.catch_warnings(action="ignore"):
        if options.get("family") == "poisson":
            del options["family"]
            return pyfixest.fepois(formula, table, **options)
        return (pyfixest.feglm if "family" in options else pyfixest.feols)(
            formula, table, **options
        )
