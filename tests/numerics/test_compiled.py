import os
import pickle
import subprocess
import sys
from types import FunctionType

import numpy as np
import pytest

import spatialel as sel
from spatialel.numerics import t_ratio
from spatialel.numerics.compiled import Kernel, kernel
from spatialel.numerics.pairs import point_tree


@pytest.mark.parametrize("columns", [2, 3])
def test_a_tree_has_the_same_bits_uncompiled(columns, monkeypatch):
    rng = np.random.default_rng(0)
    points = rng.random((90, columns))[rng.integers(90, size=150)]
    trees = []
    for allowance in (1e9, 0):
        monkeypatch.setattr(Kernel, "allowance", allowance)
        trees.append(point_tree.build_tree(points, np.arange(150) % 3))
    for plain, compiled in zip(*trees, strict=True):
        np.testing.assert_array_equal(plain, compiled, strict=True)


@pytest.mark.parametrize(("members", "q"), [(1, 1), (1, 14), (40, 8), (3, 60)])
def test_tails_have_the_same_bits_uncompiled(members, q, monkeypatch):
    roots = np.random.default_rng(q).standard_normal((members, q + 1, q + 3))
    distribution = t_ratio.TRatio.of(roots @ roots.swapaxes(1, 2))
    for ratio in (0, 1e-3, 2.2, 50, np.inf):
        monkeypatch.setattr(Kernel, "allowance", 1e9)
        plain = distribution.tails(ratio)
        monkeypatch.setattr(Kernel, "allowance", 0)
        np.testing.assert_array_equal(plain, distribution.tails(ratio))


def doubled(x):
    return 2 * x


def test_a_kernel_is_compiled_once_its_calls_have_cost_too_much(monkeypatch):
    monkeypatch.setattr(Kernel, "allowance", 2.5)
    marked = kernel(cost=lambda x: 1, plain=lambda x: "plain", cache=False)(doubled)
    assert [marked(4) for _ in range(4)] == ["plain", "plain", 8, 8]


def test_a_kernel_runs_where_it_cannot_be_cached():
    homeless = FunctionType(doubled.__code__.replace(co_filename="nowhere.py"), globals())
    uncached = kernel()(homeless)
    assert uncached(4) == 8
    assert uncached.cache_folder() is None


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(point_tree.node_sums)) is point_tree.node_sums


def test_a_spatial_model_runs_with_numba_switched_off():
    code = (
        "import spatialel as sel;"
        "print(sel.spatial_model('crime ~ inc', sel.example('columbus')).frame(0.95).iloc[0, 0])"
    )
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    found = subprocess.check_output([sys.executable, "-c", code], env=environment)
    expected = sel.spatial_model("crime ~ inc", sel.example("columbus")).frame(0.95).iloc[0, 0]
    assert float(found) == pytest.approx(expected)
