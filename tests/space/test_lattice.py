import geopandas as gpd
import numpy as np
import pytest
import shapely

import spatialel as sel
from spatialel.space.lattice import find_lattice
from spatialel.space.locations import Locations, locate


def ragged(seed=0, shape=(17, 13), share=0.97):
    rng = np.random.default_rng(seed)
    index = np.indices(shape).reshape(2, -1).T
    return rng.permutation(index[(rng.random(len(index)) < share) & (index.sum(axis=1) > 3)])


@pytest.mark.parametrize(
    "steps",
    [
        [[1, 0], [0, 1]],
        [[2.51, 0], [0, 3.3]],
        [[1e-4, 0], [0, 5e-3]],
        [[3000, 0], [0, 40]],
        [[0.8, 0.6], [-0.9, 1.2]],
        [[1, 0], [0.5, 0.866]],
    ],
)
@pytest.mark.parametrize("share", [1, 0.5])
def test_finds_any_lattice_with_holes_and_rounding(steps, share):
    index = ragged(share=share)
    cell = np.abs(steps).max(axis=1).min()
    noise = np.random.default_rng(1).uniform(-0.01, 0.01, index.shape) * cell
    lattice = find_lattice(Locations(index @ steps + noise + 5e5))
    assert lattice.index.tolist() == (index - index.min(axis=0)).tolist()


@pytest.mark.parametrize("step", [(1, 0), (0, 2.5), (1, 1)])
def test_finds_a_series_with_gaps(step):
    times = np.delete(np.arange(5000), [7, 8, 2000])[::-1]
    lattice = find_lattice(Locations(np.outer(times, step).astype(float)))
    assert lattice.dimension == 1
    assert lattice.index[:, 0].tolist() == times.tolist()


def test_finds_a_long_lattice_from_rounded_coordinates():
    index = np.indices((3000, 3)).reshape(2, -1).T
    assert (find_lattice(Locations(np.round(index / 3, 2))).index == index).all()


def test_finds_square_polygons_on_the_globe():
    index = ragged()
    low = index * [0.5, 0.25] + [10, 40]
    cells = gpd.GeoDataFrame(
        geometry=shapely.box(*low.T, *(low + np.array([0.5, 0.25])).T), crs=4326
    )
    lattice = find_lattice(locate(cells))
    assert (lattice.index == index).all()
    assert lattice.distances(np.array([[0, 4]]))[0] == pytest.approx(111.2, abs=0.1)


@pytest.mark.parametrize("example", ["columbus", "georgia", "chetty_zones", "lucas_houses"])
def test_irregular_locations_are_refused_with_the_way_out(example):
    with pytest.raises(sel.InputError, match="cell="):
        find_lattice(locate(sel.example(example)))


def test_repeated_sites_are_refused():
    with pytest.raises(sel.InputError, match="share a site"):
        find_lattice(Locations(np.tile(ragged(), (2, 1)).astype(float)))


@pytest.mark.parametrize("overlap", [True, False])
def test_block_means_match_a_literal_loop(overlap):
    index = ragged()
    values = np.random.default_rng(2).normal(size=(len(index), 2))
    layout = sel.LatticeBlocks(3, overlap).lay_out(Locations(index * [2.0, 0.7]))
    stride = 1 if overlap else 3
    members = [
        ((index >= [x, y]) & (index < [x + 3, y + 3])).all(axis=1)
        for x in range(0, 17, stride)
        for y in range(0, 13, stride)
    ]
    complete = np.array([inside for inside in members if inside.sum() == 9])
    assert layout.sums(values) == pytest.approx(complete @ values / 9)
    assert layout.totals() == pytest.approx(complete.sum(axis=0))
    assert layout.factor == pytest.approx(len(index) / (9 * len(complete)))
    assert complete[layout.tiling()].sum(axis=0).max() == 1
    central = layout.central_blocks()
    assert complete[central[central >= 0], central >= 0].all()
    assert len(set(central) - {-1}) == len(complete)
    inside = shapely.contains_xy(layout.outlines().array[5], *(index * [2.0, 0.7]).T)
    assert (inside == complete[5]).all()


def test_binning_averages_each_cell():
    xy = np.random.default_rng(3).uniform(0, [8, 12], size=(900, 2))
    layout = sel.LatticeBlocks(1, cell=(2, 4)).lay_out(Locations(xy))
    column, row = ((xy - xy.min(axis=0)) // [2, 4]).T
    means = [xy[(column == i) & (row == j), 0].mean() for i in range(4) for j in range(3)]
    assert layout.sums(xy[:, 0]) == pytest.approx(means)


def test_default_size_yields_to_holes():
    full, holed = (Locations(ragged(0, (40, 40), share) * 1.0) for share in (1, 0.85))
    assert sel.LatticeBlocks().lay_out(full).size == 7
    assert sel.LatticeBlocks().lay_out(holed).size == 3


def test_progressive_blocks_grow_by_two():
    layout = sel.ProgressiveBlocks().lay_out(Locations(np.outer(np.arange(100.0)[::-1], [1, 0])))
    assert layout.sums(np.ones(100)).tolist() == [2, 4, 6, 8, 10, 12, 14, 16, 18, 10]
    assert layout.outlines().total_bounds[[0, 2]] == pytest.approx([-0.5, 99.5])
    with pytest.raises(sel.InputError, match="series"):
        sel.ProgressiveBlocks().lay_out(Locations(ragged() * 1.0))


@pytest.mark.parametrize(
    "options",
    [
        {"size": 0},
        {"size": 2.5},
        {"overlap": "no"},
        {"cell": -1},
        {"cell": (1, 2, 3)},
        {"cell": "a"},
    ],
)
def test_bad_arguments(options):
    with pytest.raises(sel.InputError):
        sel.LatticeBlocks(**options)


@pytest.mark.parametrize("blocks", [sel.LatticeBlocks(10**30), sel.LatticeBlocks(cell=1e-300)])
def test_impossible_blocks_are_refused(blocks):
    with pytest.raises(sel.InputError, match="Use"):
        blocks.lay_out(Locations(ragged() * 1.0))
