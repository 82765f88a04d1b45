"""Whatever saves opens whole, with its types, and takes little more room than its sources."""

import datetime as dt
import io
import json
import os
import zipfile
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely

import spatialel as sel
from spatialel.exports.project.api import project_content
from spatialel.io import limits
from tests.exports.test_project import reopened
from tests.layouts import points
from tests.panels import areas_by_year

ROWS = 24
NUMBERS = ["bool", "int8", "int32", "int64", "uint8", "uint64", "float16", "float32", "float64"]
NULLABLE = ["boolean", "Int8", "Int64", "UInt64", "Float32", "Float64", "int16[pyarrow]"]
TEXTS = ["", "a", "007", "süd", "北京", "nan", "None", "a\0b", '["NA"]']
CELLS = [
    *(None, pd.NA, pd.NaT, np.nan, -np.inf, True, 1, 1.0, 2**70, "1", "\ud800", b"\xff", 2j),
    *(Decimal("1.10"), UUID(int=7), dt.date(1, 2, 3), dt.time(4, 5), dt.timedelta(1, 2, 3)),
    *(dt.datetime(1500, 1, 2, 3), pd.Timestamp("2020-10-25 01:30", tz="Europe/Oslo")),
    *(pd.Timedelta(5), pd.Period("2020Q2"), pd.Interval(1, 2.5, "left"), shapely.Point(1, 2)),
    *([1, "a", [None]], (1, 2), {"k": (1,), 2: 3}, {4}, np.int8(3), np.float32(0.1), np.str_("x")),
]


def plain_columns(rng):
    """One column of each type that can also be an index, or the levels of a category."""
    whole = pd.Series(rng.integers(0, 100, ROWS))
    gaps = rng.random(ROWS) < rng.choice([0, 0.3, 1], p=[0.3, 0.6, 0.1])
    reals = pd.Series(rng.choice([np.nan, np.inf, -0.0, 5e-324, *rng.normal(size=9)], ROWS))
    texts = pd.Series(rng.choice(np.array(TEXTS, dtype=object), ROWS), dtype=object)
    unit = rng.choice(["s", "ms", "us", "ns"])
    times = pd.to_datetime(whole * 10**7, unit="s").dt.as_unit(unit).mask(gaps)
    yield from (whole.astype(kind) for kind in NUMBERS if kind != "float16")
    yield from ((whole % 2).astype(kind).mask(gaps) for kind in NULLABLE)
    yield from (reals, (whole + 2**62).astype("Int64").mask(gaps), texts.mask(gaps, None))
    for kind in ("str", "string[python]", "string[pyarrow]", pd.ArrowDtype(pa.string())):
        yield texts.astype(kind).mask(gaps)
    yield from (times, times - times.min(), times.dt.to_period(rng.choice(["Y", "Q", "M", "D"])))
    for zone in ("UTC", "America/New_York", dt.timezone(dt.timedelta(hours=-3.5))):
        yield times.dt.tz_localize("UTC").dt.tz_convert(zone)
    yield pd.Series(pd.arrays.IntervalArray.from_arrays(whole, whole + 1, "left"))
    yield pd.Series(pd.arrays.IntervalArray.from_arrays(times, times, "both"))
    yield pd.cut(whole.mask(gaps), [-1, 10.5, 50, 90, 200])
    yield pd.qcut(pd.Series(rng.normal(size=ROWS)), 3)


def every_column(rng):
    for column in plain_columns(rng):
        yield column
        if column.dtype != "category":
            levels = pd.Index(column.dropna().drop_duplicates(), dtype=column.dtype)
            codes = rng.integers(-1, len(levels), ROWS)
            yield pd.Series(pd.Categorical.from_codes(codes, levels, ordered=rng.random() < 0.5))
    yield pd.Series(rng.normal(size=ROWS), dtype="float16")
    yield pd.Series(rng.integers(0, 2, ROWS)).astype(pd.SparseDtype("int64", 0))
    yield pd.Series([CELLS[k] for k in rng.integers(len(CELLS), size=ROWS)], dtype=object)
    yield pd.Series([[k, None] for k in range(ROWS)], dtype=pd.ArrowDtype(pa.list_(pa.int8())))
    yield pd.Series(range(ROWS), dtype=pd.ArrowDtype(pa.timestamp("s")))
    shapes = [None, shapely.Polygon(), shapely.Point(1, 2, 3), shapely.box(0, 0, 1, 0.1)]
    yield gpd.GeoSeries([shapes[k] for k in rng.integers(4, size=ROWS)], crs=3857)


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert type(found) is type(expected) and found.crs == expected.crs
    for (_, one), (_, other) in zip(found.items(), expected.items(), strict=True):
        if other.dtype == object:  # to pandas, 1 equals 1.0 and True
            assert list(map(repr, one)) == list(map(repr, other))
        if other.dtype == "geometry":
            assert one.crs == other.crs and one.to_wkb().equals(other.to_wkb())


@pytest.mark.parametrize("seed", range(12))
def test_any_table_and_any_sample_of_it_come_back_as_they_were(seed):
    rng = np.random.default_rng(seed)
    columns = list(every_column(rng))
    labels = [f"c{k}" if seed % 3 or k % 2 else 2000 + k for k in range(len(columns))]
    data = points(rng.random((ROWS, 2)), crs=[None, 4326, 5070][seed % 3])
    data = data.join(pd.DataFrame(dict(zip(labels, columns, strict=True)))).rename_geometry("where")
    plain = list(plain_columns(rng))
    levels = [plain[k].rename(f"level {k}") for k in rng.choice(len(plain), seed % 3, False)]
    data = data.set_index(levels) if levels else data
    sample = data.iloc[rng.integers(ROWS, size=9)]
    others = [sample, sample.reset_index(drop=True), data.assign(c1=-1.5), data[::-1]]
    others.append(data[:0].reset_index(drop=True))
    again = reopened(sel.Project(data, settings={"tables": others}))
    for found, expected in zip(
        [again.data, *again.settings["tables"]], [data, *others], strict=True
    ):
        assert_same(found, expected)


def test_numeric_categories_give_the_same_model_after_saving(columbus):
    data = columbus.assign(
        side=columbus["polyid"].mod(3).astype("category"), band=pd.cut(columbus["inc"], 3)
    )
    result = sel.scpc("crime ~ side + band", data)
    again = reopened(sel.Project(data, {"Categories": result})).results["Categories"]
    assert len(result.frame(0.9)) == 5 and again.frame(0.9).equals(result.frame(0.9))


@pytest.mark.parametrize(
    ("values", "words"),
    [([Path("a")] * 49, "a .*Path"), (np.ones(49) * 1j, "values of the type complex")],
)
def test_what_a_file_cannot_hold_is_refused_by_name(columbus, values, words):
    with pytest.raises(sel.InputError, match=f"save the data: the column 'odd' holds {words}"):
        project_content(sel.Project(columbus.assign(odd=values)))


def test_a_project_that_would_not_open_is_not_saved(tmp_path, monkeypatch):
    data = points(np.zeros((50_000, 2)), **dict.fromkeys("abc", np.zeros(50_000)))
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    with pytest.raises(sel.InputError, match=r"would not open again.*more than the limit"):
        sel.Project(data).save(tmp_path / "my.spatialel")
    assert not list(tmp_path.iterdir())


def test_each_shape_is_stored_once_and_a_sample_as_its_rows():
    data = areas_by_year(gaps=4)
    data = data.set_geometry(shapely.from_wkb(data.geometry.to_wkb()))
    samples = [data[data["x"] > 0], data[data["y"] > 30].reset_index(drop=True), data]
    results = {str(k): sel.scpc("y ~ x", rows, cluster="name") for k, rows in enumerate(samples)}
    project = sel.Project(data, results)
    with zipfile.ZipFile(io.BytesIO(project_content(project))) as archive:
        assert len(pd.read_parquet(io.BytesIO(archive.read("shapes.parquet")))) == 49
        tables = json.loads(archive.read("project.json"))["tables"]
    assert [table["file"] is None for table in tables] == [False, True, True, True]
    again = reopened(project)
    assert len(set(map(id, again.data.geometry))) == 49
    again.data.loc[again.data.index[0], "y"] = 1e6
    assert again.results["2"].frame(0.9).equals(results["2"].frame(0.9))


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_saving_over_a_file_keeps_its_permissions(columbus, tmp_path, mode):
    target = sel.Project(columbus).save(tmp_path / "my.spatialel")
    target.chmod(mode)
    before = os.stat(target).st_mode
    sel.Project(columbus[:20]).save(target)
    assert os.stat(target).st_mode == before and len(sel.open_project(target).data) == 20
