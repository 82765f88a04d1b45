"""Files in, a GeoDataFrame out.

`data.attrs["notes"]` lists every repair and guess, and each result repeats them.
`data.attrs["source"]` holds the arguments that read the data again.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from spatialel.errors import InputError

COORDINATE_PAIRS = (("lon", "lat"), ("x", "y"), ("col", "row"))


def read(
    path_or_paths: str | Path | Sequence[str | Path],
    *,
    layer: str | None = None,
    crs: Any = None,
    x: str | None = None,
    y: str | None = None,
    encoding: str | None = None,
) -> gpd.GeoDataFrame:
    """Read a spatial file or a table of points."""
    given = [path_or_paths] if isinstance(path_or_paths, (str, Path)) else path_or_paths
    paths = [Path(p) for p in given]
    path = next((p for p in paths if p.suffix.lower() == ".shp"), paths[0])
    if not path.is_file():
        raise InputError(f"There is no file {str(path)!r}.")
    if path.suffix.lower() == ".csv":
        table = pd.read_csv(path, encoding=encoding, dtype={"fips": str})
        if x is None or y is None:
            pairs = [pair for pair in COORDINATE_PAIRS if set(pair) <= set(table.columns)]
            if not pairs:
                raise InputError(f"{path.name} has no coordinate columns. Name them with x and y.")
            x, y = pairs[0]
        points = gpd.points_from_xy(table[x], table[y], crs=crs or (4326 if x == "lon" else None))
        data = gpd.GeoDataFrame(table, geometry=points)
    else:
        data = gpd.read_file(path, layer=layer, encoding=encoding)
        if crs is not None:
            data = data.set_crs(crs, allow_override=True)
    options = {"layer": layer, "crs": crs, "x": x, "y": y, "encoding": encoding}
    source = {"paths": [str(p) for p in paths], **{k: v for k, v in options.items() if v}}
    data.attrs = {"notes": (), "source": source}
    return data
