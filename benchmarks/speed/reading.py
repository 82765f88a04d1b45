"""Reading files, and finding neighbours."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

import spatialel as sel
from benchmarks.pages import markdown_table
from benchmarks.timing import measure

SIZES = (20_000, 200_000, 2_000_000)
# Each file's writer and the most rows that it is timed on.
FILES: dict[str, tuple[Callable[[gpd.GeoDataFrame, Path], Any], int]] = {
    "plain.csv": (lambda data, path: _table(data).to_csv(path, index=False), 2_000_000),
    "decimal_commas.csv": (
        lambda data, path: _table(data).to_csv(path, index=False, sep=";", decimal=","),
        2_000_000,
    ),
    "book.xlsx": (lambda data, path: _table(data).to_excel(path, index=False), 20_000),
    "points.shp": (gpd.GeoDataFrame.to_file, 200_000),
    "points.gpkg": (gpd.GeoDataFrame.to_file, 200_000),
    "points.geojson": (gpd.GeoDataFrame.to_file, 200_000),
    "points.parquet": (gpd.GeoDataFrame.to_parquet, 2_000_000),
}


def section(sizes: tuple[int, ...] = SIZES) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for size in sizes:
            paths = [Path(folder) / name for name, (_, most) in FILES.items() if size <= most]
            # Written in another process, because a child inherits its parent's peak memory.
            measure(_write, paths, size, repeats=1)
            rows += [_row(path, size) for path in paths]
    rows.sort(key=lambda row: row[0])
    header = ["File", "Rows", "MB", "`read` (s)", "Peak memory (MB)", "No checks (s)"]
    neighbors = [
        [name, kind, f"{measure(_neighbors, name, kind).seconds:.2f}"]
        for name, kind in [
            ("georgia", "queen"),
            ("lucas_houses", "knn"),
            ("lucas_houses", "delaunay"),
        ]
    ]
    return f"""
Each file holds random points with a code, a label and five columns of numbers. "No checks" is
pandas or geopandas told the dialect, with the points built: it guesses and verifies nothing.
Memory is the whole process's peak. A shapefile's size is that of its .dbf and .shp.

{markdown_table(header, rows)}

{markdown_table(["Data", "Neighbours", "`neighbors` (s)"], neighbors)}
"""


def _row(path: Path, size: int) -> list[str]:
    repeats = 1 if size > 20_000 else 3
    ours, bare = (measure(prepare, path, repeats=repeats) for prepare in (_read, _read_bare))
    assert ours.value == bare.value == size
    parts = [path, path.with_suffix(".dbf")] if path.suffix == ".shp" else [path]
    megabytes = sum(part.stat().st_size for part in parts) / 1e6
    figures = [f"{megabytes:.1f}", f"{ours.seconds:.2f}", f"{ours.megabytes:,.0f}"]
    return [path.name, f"{size:,}", *figures, f"{bare.seconds:.2f}"]


def _write(paths: list[Path], size: int) -> Callable[[], object]:
    data = _points(size)
    return lambda: [FILES[path.name][0](data, path) for path in paths]


def _points(size: int) -> gpd.GeoDataFrame:
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform([-120, 30], [-70, 48], (size, 2)).round(6).T
    columns = {
        "code": pd.Series(range(size)).astype("str").str.zfill(8),
        "zone": rng.choice(["urban", "rural", "coast"], size),
        "lon": lon,
        "lat": lat,
        "price": rng.lognormal(12, 1, size).round(2),
        "rooms": rng.integers(1, 9, size),
        "growth": rng.normal(size=size).round(4),
    }
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(lon, lat), crs=4326)


def _table(data: gpd.GeoDataFrame) -> pd.DataFrame:
    return data.drop(columns="geometry")


def _read(path: Path) -> Callable[[], int]:
    sel.example("wheat")
    return lambda: len(sel.read(path))


def _read_bare(path: Path) -> Callable[[], int]:
    def work() -> int:
        if path.suffix == ".csv":
            dialect = {"sep": ";", "decimal": ","} if "commas" in path.name else {}
            table = pd.read_csv(path, dtype={"code": str}, **dialect)
        elif path.suffix == ".xlsx":
            table = pd.read_excel(path, engine="calamine")
        else:
            return len((gpd.read_parquet if path.suffix == ".parquet" else gpd.read_file)(path))
        return len(gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.lon, table.lat)))

    return work


def _neighbors(name: str, kind: str) -> Callable[[], int]:
    data = sel.example(name)
    return lambda: sel.neighbors(data, kind).n
