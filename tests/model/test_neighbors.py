import geopandas as gpd
import numpy as np
import pytest
import shapely
from libpysal.graph import Graph
from libpysal.weights import Queen

import spatialel as sel
from spatialel.core.notes import Notes
from spatialel.core.resources import DATA
from spatialel.core.uploads import Upload
from spatialel.model.neighbors import drop_unlinked, network, weights_matrix
from spatialel.space.neighbors import point_links
from spatialel.space.neighbors.network import Neighbors
from tests.layouts import dense_distances, points

GRID = np.array([(x, y) for x in range(6) for y in range(5)], dtype=float)


def linked(weights, data):
    return network(weights, data).links.toarray() != 0


def boxes(*bounds, crs=None):
    names = list("ABCDEFGH")[: len(bounds)]
    return gpd.GeoDataFrame({"name": names}, geometry=[shapely.box(*b) for b in bounds], crs=crs)


@pytest.mark.parametrize("kind", ["queen", "rook"])
def test_contiguity_is_libpysals(columbus, kind):
    data = columbus.sample(frac=1, random_state=0).rename(index="id{}".format)
    ours, theirs = sel.neighbors(data, kind), Graph.build_contiguity(data, rook=kind == "rook")
    assert list(ours.unique_ids) == list(data.index)
    assert (ours.sparse != theirs.sparse).nnz == 0


def test_t_junctions_corners_and_slivers():
    data = boxes(
        (0, 0, 3, 1), (1, 1, 2, 2), (3, 1, 4, 2), (0, -1, 3, -0.001), (3.001, -2, 4, -1.001)
    )
    for weights, pairs in [
        ("queen", {"AB", "AC"}),
        ("rook", {"AB"}),
        (Neighbors("queen", snap=0.01), {"AB", "AC", "AD", "DE"}),
        (Neighbors("rook", snap=0.01), {"AB", "AD"}),
    ]:
        found = np.argwhere(np.triu(linked(weights, data)))
        assert {"".join(data["name"][pair]) for pair in found} == pairs
    assert linked("rook", boxes((179, 0, 180, 1), (-180, 0, -179, 1), crs=4326))[0, 1]


def test_nearest_and_band_use_great_circles():
    rng = np.random.default_rng(0)
    xy = np.c_[(rng.uniform(150, 210, 80) + 180) % 360 - 180, rng.uniform(50, 85, 80)]
    apart = dense_distances(xy, geographic=True) + np.diag([np.inf] * 80)
    data = points(xy, 4326)
    assert (linked(Neighbors(k=4), data) == (apart <= np.sort(apart)[:, [3]])).all()
    assert (linked(Neighbors("distance", distance=500), data) == (apart <= 500)).all()
    assert (linked("distance", data) == (apart <= apart.min(axis=1).max() + 1e-9)).all()


def test_delaunay():
    data = points(np.random.default_rng(1).random((60, 2)))
    assert (linked("delaunay", data) == Graph.build_triangulation(data).sparse.toarray()).all()
    assert (linked("delaunay", points(GRID)) == (dense_distances(GRID) == 1)).all()
    assert linked("delaunay", points(np.c_[[0, 5, 1], [0, 5, 1]])).sum(axis=1).tolist() == [1, 1, 2]


@pytest.mark.parametrize(
    "weights", ["knn", "distance", "delaunay", Neighbors(k=1), Neighbors(k=2, groups="link")]
)
def test_ties_ignore_row_order_unit_and_labels(weights):
    xy = np.r_[GRID, GRID[[7] * 9], GRID[:4] + 20]
    order = np.random.default_rng(2).permutation(len(xy))
    moved = points(xy[order] * 0.3048 + [5e5, 4e6]).set_axis(["same"] * len(xy))
    expected = weights_matrix(weights, points(xy))[0].toarray()
    np.testing.assert_array_equal(
        weights_matrix(weights, moved)[0].toarray(), expected[order][:, order]
    )
    np.testing.assert_allclose(expected.sum(axis=1), 1)


def test_contiguity_of_points_needs_a_lattice():
    assert (linked("rook", points(GRID * [2, 7])) == (dense_distances(GRID) == 1)).all()
    with pytest.raises(sel.InputError, match="needs polygons"):
        sel.neighbors(points(np.random.default_rng(3).random((30, 2))), "queen")


def test_too_many_links_are_refused(monkeypatch):
    monkeypatch.setattr(point_links, "MAX_LINKS", 500)
    with pytest.raises(sel.InputError, match="31 rows lie on one spot"):
        sel.neighbors(points(np.r_[GRID, GRID[[0] * 30]]))
    with pytest.raises(sel.InputError, match="shorter distance"):
        sel.neighbors(points(GRID), "distance", distance=9)


def test_islands_and_groups_are_named_and_kept_linked_or_dropped():
    data = boxes(*[(x, 0, x + 1, 1) for x in (0, 1, 2, 5, 6, 9)])
    matrix, notes = weights_matrix(None, data)
    assert matrix.sum(axis=1).tolist() == [1, 1, 1, 1, 1, 0]
    assert "1 island (no neighbours): 'F'." in Notes(notes).texts()
    assert notes[-1].text().endswith("groups (sizes 3, 2). Outside the largest: 'D', 'E'.")
    chain = np.abs(np.subtract.outer(range(6), range(6))) == 1
    assert (linked(Neighbors(islands="link", groups="link"), data) == chain).all()
    assert sel.neighbors(data, groups="link").isolates.tolist() == [5]
    assert sel.neighbors(data, islands="drop").unique_ids.tolist() == [0, 1, 2, 3, 4]
    kept = drop_unlinked(Neighbors(islands="drop", groups="drop"), data)
    assert kept["name"].tolist() == ["A", "B", "C"]
    assert kept.attrs["notes"] == ("Dropped 3 rows cut off from the rest: 'D', 'E', 'F'.",)
    assert drop_unlinked("queen", data) is data and not data.attrs


@pytest.mark.parametrize("header", ["49", "0 49 columbus POLYID"])
def test_a_gal_file_is_matched_by_id(columbus, header):
    # Both polyid and neig hold the numbers 1 to 49.
    lines = (DATA / "columbus_queen.gal").read_text().splitlines()
    gal = Upload.of("w.GAL", "\r\n".join([header, *lines[1:]]).encode())
    data = columbus.sample(45, random_state=4).reset_index(drop=True).iloc[:, ::-1]
    matrix, notes = weights_matrix(gal, data)
    assert (matrix != weights_matrix("queen", data)[0]).nnz == 0
    assert "'polyid'" in notes[0].text() and "to 4 areas" in notes[1].text()
    wrong = Neighbors(gal, key="count")
    assert "matched wrongly" in " ".join(
        Notes(weights_matrix(wrong, data.assign(count=data.index + 1))[1]).texts()
    )
    with pytest.raises(sel.InputError, match="never matched by position"):
        sel.neighbors(columbus[["geometry"]], gal)


def test_gal_islands_and_padded_ids():
    data = points(GRID[:3], code=["01003", "01001", "01005"])
    gal = Upload.of("w.gal", b"3\n1005 0\n\n1001 1\n1003\n1003 1\n1001")
    assert linked(gal, data).tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
    for text in (b"4\n1 0\n", b"1\n1 3\n2", b"x", b"", b"0", b"1\n1 1\n2"):
        with pytest.raises(sel.InputError, match=r"w\.gal"):
            sel.neighbors(data, Upload.of("w.gal", text))


def test_gwt_values_are_weights_unless_they_are_distances():
    data = points(np.c_[[0, 1, 4, 9], [0] * 4], key=list("abcd"))

    def first_row(near, far, **options):
        text = f"0 4 layer key\na b {near}\na c {far}\nb a {near}\nc a {far}"
        weights = Neighbors(Upload.of("w.gwt", text.encode()), **options)
        return weights_matrix(weights, data)[0].toarray()[0].tolist()

    assert first_row(3, 1) == [0, 0.75, 0.25, 0]
    assert first_row(1, 4) == [0, 0.5, 0.5, 0]
    assert first_row(1, 4, values="weights") == [0, 0.2, 0.8, 0]


def test_libpysal_objects_are_matched_by_id(columbus):
    by_index = sel.neighbors(columbus)
    by_column = sel.neighbors(columbus.set_index("polyid"))
    used = columbus.iloc[:0:-1]
    expected = weights_matrix("queen", used)[0]
    for weights in (by_index, by_index.transform("r"), by_index.to_W(), by_column.to_W()):
        assert abs(weights_matrix(weights, used)[0] - expected).max() < 1e-15
    repeated = columbus.set_axis(["a"] * 49)[["geometry"]]
    assert weights_matrix(sel.neighbors(repeated), repeated)[0].nnz == 236


@pytest.mark.parametrize(
    "options",
    [
        {"kind": "bishop"},
        {"kind": 3},
        {"k": 0},
        {"distance": -1},
        {"snap": np.nan},
        {"islands": "x"},
        {"kk": 1},
    ],
)
def test_bad_arguments(columbus, options):
    with pytest.raises(sel.InputError):
        sel.neighbors(columbus, **options)


def test_a_rule_is_rebuilt_by_its_repr_and_uploads_differ_by_content():
    rule = Neighbors(Upload.of("w.gal", b"1"), key="id", islands="link")
    assert repr(rule) == "Neighbors(kind=Upload(name='w.gal'), islands='link', key='id')"
    assert rule != Neighbors(Upload.of("w.gal", b"2"), key="id", islands="link")


@pytest.mark.parametrize("order", ["sorted", "two swapped", "filtered"])
def test_ids_from_zero_are_positions_or_labels_as_the_map_shows(columbus, order):
    data = {
        "sorted": columbus.sort_values("cp"),
        "two swapped": columbus.iloc[[*range(20), 21, 20, *range(22, 49)]],
        "filtered": columbus[columbus["crime"] > 20],
    }[order][["crime", "geometry"]]
    by_position = Queen.from_dataframe(data, use_index=False, silence_warnings=True)
    by_label = Graph.build_contiguity(columbus, rook=False)
    expected = network("queen", data).links
    for given in (by_position, by_label):
        assert (network(given, data).links != expected).nnz == 0


def test_ids_that_could_be_either_are_refused(columbus):
    data = columbus.sort_values("cp")[["crime", "geometry"]]
    by_position = Queen.from_dataframe(data, use_index=False)
    with pytest.raises(sel.InputError, match="positions or labels"):
        network(by_position, data.iloc[1:])


@pytest.mark.parametrize("crs", [4326, 3035])
def test_gwt_distances_in_degrees_give_equal_weights(crs):
    degrees = np.random.default_rng(0).uniform([5, 70], [15, 80], (60, 2))
    flat = dense_distances(degrees)
    lines = [f"{i} {j} {flat[i, j]}" for i in range(60) for j in np.flatnonzero(flat[i] < 2.5)]
    file = Upload("a.gwt", "\n".join(["60", *lines]).encode())
    assert set(network(file, points(degrees, 4326).to_crs(crs)).links.data) == {1}


def test_too_many_nearest_neighbours_are_refused_before_any_search(monkeypatch):
    monkeypatch.setattr("spatialel.space.neighbors.point_links.KDTree", None)
    with pytest.raises(sel.InputError, match="Lower k"):
        sel.neighbors(points(np.random.default_rng(0).random((25_000, 2))), "knn", k=20_000)
