"""A project of 3,100 counties over 20 years with nine kept results: its size, and its memory.

`python -m benchmarks.speed.projects` runs each step in a process of its own, so that its peak
memory is its own. The last step is `local_moran` on a panel of 300,000 rows.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import spatialel as sel
from spatialel.core.cache import clear
from spatialel.ui.state import keeping
from spatialel.ui.state.work import Workspace

COUNTIES, YEARS, COLUMNS = 3100, 20, 12


def write_sources(folder: Path) -> None:
    """Counties of about 250 vertices each, and a table with a row for each county and year."""
    rng = np.random.default_rng(0)
    centres = shapely.points(rng.random((COUNTIES, 2)) * [4e6, 2e6])
    box = shapely.box(0, 0, 4e6, 2e6)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=box))
    shapes = shapely.segmentize(shapely.intersection(cells, box), 820)
    codes = [f"c{k:05}" for k in range(COUNTIES)]
    gpd.GeoDataFrame({"code": codes}, geometry=shapes, crs=5070).to_file(folder / "counties.gpkg")
    values = rng.normal(size=(COUNTIES * YEARS, COLUMNS)).round(3)
    table = pd.DataFrame(values, columns=[f"v{k}" for k in range(COLUMNS)])
    table["code"], table["year"] = codes * YEARS, np.repeat(2000 + np.arange(YEARS), COUNTIES)
    table.to_csv(folder / "years.csv", index=False)


def save(folder: Path) -> None:
    data = sel.join(sel.read(folder / "counties.gpkg"), folder / "years.csv", on="code")
    samples = {f"v{k}": sel.keep_rows(data, f"v{k} > -2.5") for k in range(1, 10)}
    results = {x: sel.scpc(f"v0 ~ {x}", rows, cluster="code") for x, rows in samples.items()}
    clear()
    space = Workspace()
    space.open(project := sel.Project(data, results))
    print(f"The app counts the data and the results as {keeping._size(space) >> 20} MB.")
    started = time.perf_counter()
    size = project.save(folder / "panel.spatialel").stat().st_size
    sources = sum((folder / name).stat().st_size for name in ("counties.gpkg", "years.csv"))
    taken = time.perf_counter() - started
    print(f"{sources / 2**20:.1f} MB of sources save as {size / 2**20:.1f} MB in {taken:.1f} s.")


def reopen(folder: Path) -> None:
    started = time.perf_counter()
    project = sel.open_project(folder / "panel.spatialel")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    taken = time.perf_counter() - started
    print(f"{len(project.data):,} rows open in {taken:.1f} s, with a peak of {peak} MB.")


def local_clusters(folder: Path) -> None:
    rng = np.random.default_rng(0)
    place, year = np.divmod(rng.permutation(300_000), YEARS)
    shapes = shapely.points(rng.random((place.max() + 1, 2)))[place]
    values = rng.normal(size=place.max() + 1)[place] + rng.normal(size=len(place)) / 5
    data = gpd.GeoDataFrame({"year": 2000 + year, "z": values}, geometry=shapes)
    marked = (sel.local_moran("z", data).clusters() != "not significant").sum()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(f"With no pattern, local_moran marks {marked} places, with a peak of {peak} MB.")


if __name__ == "__main__":
    steps = {step.__name__: step for step in (write_sources, save, reopen, local_clusters)}
    if len(sys.argv) > 2:
        steps[sys.argv[2]](Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as temporary:
            for name in steps:
                subprocess.run([sys.executable, "-m", __spec__.name, temporary, name], check=True)
