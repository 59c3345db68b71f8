"""Blender's NumPy has no BLAS, so the core leaves it no large product and no factorisation."""

import ast
import importlib
import sys
from importlib.machinery import FileFinder, SourceFileLoader
from types import ModuleType

import checkout
import numpy as np
import pytest
import scipy
import shapes

from point_integral.core.support.blas_threads import controls, one_thread
from point_integral.core.support.dense import product, solve_each

#: What reaches BLAS or LAPACK under another spelling than `@`.
HIDDEN = {"dot", "vdot", "inner", "matmul", "tensordot", "cov", "corrcoef", "polyfit"}
#: Products with more multiplications than this for each entry of the larger factor are BLAS's.
MOST_REUSE = 3
SMALL = 10_000


def uses_of_numpy_lapack(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            owner = ast.unparse(node.value)
            if (owner == "np.linalg" and node.attr != "norm") or (
                owner == "np" and node.attr in HIDDEN
            ):
                yield node.lineno
        elif (isinstance(node, ast.ImportFrom) and node.module in ("numpy", "numpy.linalg")) or (
            isinstance(node, ast.keyword) and node.arg == "optimize"
        ):
            yield node.lineno


def test_only_one_module_calls_numpys_lapack():
    assert list(uses_of_numpy_lapack("np.linalg.norm\nnp.linalg.eigh\nnp.dot")) == [
        2,
        3,
    ]
    found = [
        f"{file}:{line}"
        for file in checkout.sources()
        if file.parts[0] in ("core", "worker") and file.name != "dense.py"
        for line in uses_of_numpy_lapack((checkout.ROOT / file).read_text(encoding="utf-8"))
    ]
    assert not found, "Use core/support/dense.py, or scipy.linalg."


def watched_product(a, b):
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray) and min(a.ndim, b.ndim) > 1:
        work = a.size * b.shape[-1]
        assert work <= max(SMALL, MOST_REUSE * max(a.size, b.size)), "Use dense.product."
    return a @ b


class Watch(ast.NodeTransformer):
    def visit_BinOp(self, node):
        self.generic_visit(node)
        if not isinstance(node.op, ast.MatMult):
            return node
        call = ast.Call(ast.Name("watched_product", ast.Load()), [node.left, node.right], [])
        return ast.copy_location(call, node)


class WatchingLoader(SourceFileLoader):
    def get_code(self, name):
        tree = Watch().visit(ast.parse(self.get_source(name)))
        return compile(ast.fix_missing_locations(tree), self.path, "exec")

    def exec_module(self, module):
        module.watched_product = watched_product
        super().exec_module(module)


@pytest.fixture
def watched(monkeypatch):
    """A second copy of the core, in which `@` refuses large dense matrices."""
    root = ModuleType("watched")
    root.__path__ = [str(checkout.ROOT)]
    monkeypatch.setitem(sys.modules, "watched", root)
    for folder in {str(checkout.ROOT / file.parent) for file in checkout.sources()}:
        finder = FileFinder(folder, (WatchingLoader, [".py"]))
        monkeypatch.setitem(sys.path_importer_cache, folder, finder)
    yield importlib.import_module("watched.core")
    for name in [name for name in sys.modules if name.startswith("watched.")]:
        del sys.modules[name]


def test_no_tool_multiplies_large_dense_matrices_in_numpy(watched):
    core, points = watched, shapes.even_sphere(1000) * [1, 1.3, 1.7]
    m = core.Manifold(points)
    spectrum = core.eigenpairs(m, 12)
    for tool in (core.heat_kernel_signature, core.wave_kernel_signature):
        tool(spectrum)
    core.low_pass(m, spectrum, spectrum.vectors)
    core.segment(m, spectrum, 6)
    core.smooth(m, core.harmonic_weights(m, np.arange(6)[:, None] * 150), 0.2)
    for _ in range(2):
        core.geodesic_distance(m, np.arange(6) * 150)
    core.geodesic_path(m, [0, 500, 999], closed=True)
    core.signed_distance(m, [[100, 120, 140]])
    core.log_map(m, 0)
    core.transport(m, [0], [[1.0, 0, 0]])
    core.curvature(m)
    core.deform(m, [0, 500, 999], points[[0, 500, 999]] * 1.1)
    core.fair(m, np.arange(50))
    core.harmonic_weights(m, [[0], [999]], smooth=True)
    for keep in ("lengths", "angles"):
        core.flatten(core.Manifold(points[:500]), keep=keep)
    core.match_shapes(m, m, [(k, k) for k in (0, 300, 500, 999)])
    joints = np.linspace([0, 0, -1.5], [0, 0, 1.5], 7)
    core.skin_weights(points, joints[:-1], joints[1:])
    core.eigenpairs(core.Manifold(points, method="paper"), 6)
    ball = core.Manifold(*shapes.ball_points(5500), dim=3, bandwidth=0)
    for count in (6, 12):  # By block iteration, and by block Lanczos.
        core.eigenpairs(ball, count)

    loaded = sys.modules["watched.core.analysis.spectra"]
    assert "watched_product" in loaded._lloyd.__code__.co_names
    with pytest.raises(AssertionError):
        loaded.watched_product(spectrum.vectors.T, spectrum.vectors)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_products_in_any_layout(kind):
    a, b = (np.random.default_rng(0).normal(size=s).astype(kind) for s in [(7, 5), (5, 3)])
    layouts = [np.asfortranarray, np.ascontiguousarray, lambda x: np.repeat(x, 2, 1)[:, ::2]]
    for left in layouts:
        for right in layouts:
            found = product(left(a), right(b), right(b.T))
            assert found.dtype == kind
            assert np.allclose(found, a @ b @ b.T, atol=1e-5)
    assert np.array_equal(product(a[:, :0], b[:0]), np.zeros((7, 3)))


@pytest.mark.parametrize("size", [1, 3, 9])
def test_a_stack_of_small_systems_in_any_units(size):
    rng = np.random.default_rng(0)
    rows, exact = rng.normal(size=(50, 20, size)), rng.normal(size=(50, size, 2))
    units = 10.0 ** rng.uniform(-8, 8, (50, 1, size))
    rows, exact = rows * units, exact / units.transpose(0, 2, 1)
    matrices = rows.transpose(0, 2, 1) @ rows
    assert np.allclose(solve_each(matrices, matrices @ exact), exact, rtol=1e-9, atol=0)


def test_small_calls_get_one_thread_and_the_callers_number_comes_back():
    if "openblas" not in scipy.show_config("dicts")["Build Dependencies"]["blas"]["name"]:
        pytest.skip("This SciPy has another BLAS.")
    read, write = controls()
    before = read()
    write(2)
    try:
        with one_thread(when=False), pytest.raises(KeyboardInterrupt):
            seen = [read()]
            with one_thread():
                with one_thread():
                    seen.append(read())
                seen.append(read())
                raise KeyboardInterrupt
        assert [*seen, read()] == [2, 1, 1, 2]
    finally:
        write(before)
