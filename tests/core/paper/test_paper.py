"""method="paper" against a dense reading of the printed algorithms, and against exact answers."""

import numpy as np
import pytest
import shapes
from scipy import integrate, linalg
from scipy.spatial.distance import cdist

from point_integral import core
from point_integral.core.paper import matrices, system

BETA = 1e-4


def printed(domain, **options):
    return core.Manifold(
        domain.points,
        boundary=domain.border,
        dim=domain.dim,
        method="paper",
        weights=domain.weights,
        boundary_weights=domain.border_weights,
        **options,
    )


def ripple_error(domain, manifold, held, **options):
    exact, source, _ = shapes.ripple(domain.points, domain.dim)
    conditions = [core.Dirichlet(domain.border, 1.0)] if held else []
    u = core.solve_poisson(manifold, source, conditions, **options).values
    return shapes.relative_error(u, exact, domain.weights, up_to_constant=not held)


@pytest.fixture(scope="module", params=["gaussian", "compact"])
def literal(request):
    """A manifold, and L, I and B written out densely, with Rbar found by quadrature."""
    domain = shapes.disk(0)
    manifold = printed(domain, kernel=request.param)
    kernel, t = matrices.KERNELS[request.param], manifold.t
    r = cdist(domain.points, domain.points, "sqeuclidean") / (4 * t)
    s = np.linspace(0, 6 if request.param == "gaussian" else 1, 200_001)
    shape = np.exp(-(s**2)) if request.param == "gaussian" else (1 - s) ** 5 * (5 * s + 1)
    integral = integrate.cumulative_trapezoid(shape, s**2, initial=0)
    integral = integral[-1] - integral
    normaliser = 1 / (4 * np.pi * t * integrate.trapezoid(integral, s**2))
    R, Rbar = (
        normaliser * np.interp(np.sqrt(r), s, f) * (r <= kernel.cutoff) for f in (shape, integral)
    )
    L = -R * domain.weights / t
    np.fill_diagonal(L, 0)
    np.fill_diagonal(L, -L.sum(axis=1))
    B = Rbar[:, domain.border] * domain.border_weights
    K = L.copy()
    K[:, domain.border] += 2 / BETA * B
    return domain, manifold, L, Rbar * domain.weights, B, K


def assert_close(actual, expected, tolerance=1e-5):
    assert np.abs(actual - expected).max() <= tolerance * np.abs(expected).max()


def test_matrices_are_the_printed_ones(literal):
    _, manifold, L, mass, B, _ = literal
    assert_close(manifold.stiffness.toarray(), L, 2e-5)
    assert_close(manifold.mass.toarray(), mass, 2e-5)
    assert_close(manifold.boundary_mass.toarray(), B, 2e-5)


def test_algorithm_2(literal):
    domain, manifold, L, mass, B, _ = literal
    f, g = np.full(len(L), -domain.border_weights.sum()), np.full(len(B.T), domain.weights.sum())
    root = np.sqrt(domain.weights)
    expected = linalg.lstsq(root[:, None] * L, root * (2 * B @ g + mass @ f), cond=1e-10)[0]
    solution = core.solve_poisson(manifold, f, [core.Neumann(domain.border, g)])
    assert_close(solution.values, expected - np.average(expected, weights=domain.weights))
    assert not solution.warnings


def test_algorithms_4_and_6(literal):
    domain, manifold, _, mass, B, K = literal
    f, g = shapes.ripple(domain.points)[1], domain.points[domain.border, 0] + 2
    held = [core.Dirichlet(domain.border, g)]
    expected = linalg.solve(K, 2 / BETA * B @ g + mass @ f)
    assert_close(core.solve_poisson(manifold, f, held).values, expected)

    K = K.copy()
    K[:, domain.border] += (2 / 0.5 - 2 / BETA) * B
    w, history = np.zeros(len(g)), []
    for _ in range(4):
        u = linalg.solve(K, mass @ f + 2 * B @ (g / 0.5 + w))
        w += (g - u[domain.border]) / 0.5
        history.append(shapes.relative_error(u[domain.border], g, domain.border_weights))
    solution = core.solve_poisson(manifold, f, held, beta=0.5, alm=True, max_iterations=4)
    assert_close(solution.values, u)
    assert solution.history == pytest.approx(history, rel=1e-4)
    assert solution.iterations == 4
    assert "ALM stopped after 4 steps" in solution.warnings[0]


@pytest.mark.parametrize("held", [False, True])
def test_algorithms_3_and_5(literal, held):
    domain, manifold, L, mass, _, K = literal
    matrix = K if held else L
    inverses = linalg.eigvals(linalg.solve(matrix + mass, mass))
    expected = 1 / np.sort(inverses.real)[::-1][:12] - 1
    spectrum = core.eigenpairs(manifold, 12, [core.Dirichlet(domain.border)] if held else [])
    assert spectrum.values == pytest.approx(expected, rel=1e-5, abs=1e-8)
    assert domain.weights @ spectrum.vectors**2 == pytest.approx(1)
    images = linalg.solve(matrix + mass, mass @ spectrum.vectors)
    assert_close(images * (1 + spectrum.values), spectrum.vectors, 1e-4)


@pytest.mark.parametrize("kernel, bandwidth", [("gaussian", 0.5), ("compact", 1.5)])
def test_neumann_converges_at_first_order(kernel, bandwidth):
    disks = [shapes.disk(level) for level in range(3)]
    errors = [ripple_error(d, printed(d, kernel=kernel, bandwidth=bandwidth), False) for d in disks]
    assert 0.85 < shapes.convergence_order([len(d.points) for d in disks], errors) < 1.2


def test_dirichlet_converges_at_order_one_and_a_half():
    disks = [shapes.disk(level) for level in range(3)]
    errors = [ripple_error(d, printed(d), True) for d in disks]
    assert shapes.convergence_order([len(d.points) for d in disks], errors) > 1.4


def test_ball_is_near_the_published_errors():
    ball = shapes.ball(3481)
    assert ripple_error(ball, printed(ball, bandwidth=0.375), False) < 1.35 * 0.1978
    assert ripple_error(ball, printed(ball), True) < 1.35 * 0.2881


@pytest.mark.parametrize("kernel", ["gaussian", "compact"])
def test_alm_reaches_one_answer_for_any_beta(kernel):
    disk = shapes.disk(0)
    manifold, source = printed(disk, kernel=kernel), shapes.ripple(disk.points)[1]
    held = [core.Dirichlet(disk.border, 1.0)]
    answers = [
        core.solve_poisson(manifold, source, held, beta=beta, alm=True, tolerance=1e-5)
        for beta in (1, 0.1, 1e-2, 1e-3, 1e-4)
    ]
    for answer in answers:
        assert shapes.relative_error(answer.values, answers[-1].values, disk.weights) < 1e-3
        assert answer.history[-1] < answer.history[0] / 5
    assert answers[-1].history[-1] <= 1e-5
    assert not answers[-1].warnings
    penalty = core.solve_poisson(manifold, source, held, beta=1)
    assert shapes.relative_error(penalty.values, answers[-1].values, disk.weights) > 0.5
    assert "misses the held values" in penalty.warnings[0]


def test_mixed_conditions_converge():
    errors, domains = [], [shapes.two_holes(1000), shapes.two_holes(4000)]
    for domain in domains:
        exact, source, slope = shapes.saddle(domain.points)
        border = domain.border
        value, flux = exact[border], (slope[border] * domain.normals).sum(axis=1)
        left, right = (
            np.linalg.norm(domain.points[border, :2] - centre, axis=1) < 1.01 * radius
            for centre, radius in shapes.HOLES
        )
        outer = ~(left | right)
        conditions = [
            core.Dirichlet(border[outer], value[outer]),
            core.Neumann(border[left], flux[left]),
            core.Robin(border[right], (value + 0.5 * flux)[right], beta=0.5),
        ]
        u = core.solve_poisson(printed(domain), source, conditions).values
        errors.append(shapes.relative_error(u, exact, domain.weights))
    assert errors[1] < 0.6 * errors[0] < 0.03


def test_estimated_and_uniform_weights():
    disk = shapes.disk(1)
    estimated = core.Manifold(disk.points, boundary=disk.border, method="paper")
    assert ripple_error(disk, estimated, True) < 1.2 * ripple_error(disk, printed(disk), True)
    uniform = core.Manifold(shapes.even_sphere(1500), method="paper", weights="uniform")
    assert core.eigenpairs(uniform, 9).values == pytest.approx(shapes.sphere_spectrum(9), rel=0.06)


def test_pins_hold_away_from_any_border():
    errors = []
    for count in (750, 3000):
        points = shapes.even_sphere(count)
        z = points[:, 2]
        caps = np.flatnonzero(np.abs(z) > 0.7)
        manifold = core.Manifold(points, method="paper")
        u = core.solve_poisson(manifold, 0.0, [core.Dirichlet(caps, np.sign(z[caps]))]).values
        assert u[caps] == pytest.approx(np.sign(z[caps]), abs=1e-12)
        errors.append(np.abs(u - np.arctanh(np.clip(z, -0.7, 0.7)) / np.arctanh(0.7)).mean())
    assert errors[1] < 0.6 * errors[0] < 0.06
    half = np.flatnonzero(z < 0)
    spectrum = core.eigenpairs(manifold, 3, [core.Dirichlet(half)])
    assert spectrum.values == pytest.approx([2, 6, 6], rel=0.15)
    assert not spectrum.vectors[half].any()


def test_each_free_part_is_solved_on_its_own():
    sphere = shapes.even_sphere(1200)
    manifold = core.Manifold(np.r_[sphere, sphere + 5, sphere - 5], method="paper")
    z = sphere[:, 2]
    solution = core.solve_poisson(
        manifold, np.r_[0 * z, 2 * z, 2 * z + 7], [core.Dirichlet([3], 4)]
    )
    held, balanced, unbalanced = solution.values.reshape(3, -1)
    assert held == pytest.approx(4)
    assert np.abs(balanced - z).max() < 0.03
    assert unbalanced == pytest.approx(balanced, abs=1e-5)
    assert sum("1 of 3 parts, so what the source" in warning for warning in solution.warnings) == 1
    values = core.eigenpairs(manifold, 12).values
    assert values == pytest.approx([0] * 3 + [2] * 9, rel=0.03)


def test_repeated_modes_are_orthonormal_and_repeatable():
    first, second = (
        core.eigenpairs(core.Manifold(shapes.circle(400), dim=1, method="paper"), 9)
        for _ in range(2)
    )
    assert first.values == pytest.approx([0, 1, 1, 4, 4, 9, 9, 16, 16], rel=0.02)
    assert first.vectors.T @ first.vectors * 2 * np.pi / 400 == pytest.approx(np.eye(9), abs=1e-3)
    assert np.array_equal(first.vectors, second.vectors)


def test_few_points_take_the_dense_path():
    manifold = core.Manifold(shapes.circle(50), dim=1, method="paper", bandwidth=0.25)
    spectrum = core.eigenpairs(manifold, 5)
    assert spectrum.values == pytest.approx([0, 1, 1, 4, 4], rel=0.05)
    assert spectrum.iterations == 0
    with pytest.raises(core.InputError, match="resolves only"):
        core.eigenpairs(core.Manifold(shapes.circle(50), dim=1, method="paper"), 45)


@pytest.mark.parametrize("apart", ["parts", "normals"])
def test_close_sheets_can_be_kept_apart(apart):
    sheet = shapes.grid(20).points
    side = np.repeat([0, 1], len(sheet))
    hint = side if apart == "parts" else np.outer(2 * side - 1, [0, 0, 1])
    manifold = core.Manifold(np.r_[sheet, sheet + [0, 0, 0.025]], method="paper", **{apart: hint})
    u = core.solve_poisson(manifold, 0.0, [core.Dirichlet([210], 1.0)]).values
    assert u == pytest.approx(1 - side, abs=1e-7)


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_answer_scales_with_the_shape(scale):
    disk = shapes.disk(0)
    held, answers = [core.Dirichlet(disk.border, 1.0)], []
    for s in (1, scale):
        manifold = core.Manifold(s * disk.points, boundary=disk.border, method="paper")
        answers.append(core.solve_poisson(manifold, 1 / s**2, held, beta=BETA * s).values)
    assert_close(*answers)


def test_stalled_iteration_falls_back_or_raises(monkeypatch):
    disk = shapes.disk(1)
    held = [core.Dirichlet(disk.border, 1.0)]
    iterated = core.solve_poisson(printed(disk), 1.0, held)
    assert 0 < iterated.iterations < 50
    loose = core.solve_poisson(printed(disk), 1.0, held, tolerance=1e-4)
    assert loose.iterations < iterated.iterations
    assert loose.residual <= 1e-4
    with pytest.raises(core.SolverError, match="in 3 steps"):
        core.solve_poisson(printed(disk), 1.0, held, max_iterations=3)

    monkeypatch.setattr(system, "MOST_STEPS", 3)
    direct = core.solve_poisson(printed(disk), 1.0, held)
    assert direct.iterations == 0
    assert_close(direct.values, iterated.values, 1e-7)

    monkeypatch.setattr(system, "_factor_cost", lambda op: (1e30, 1e15))
    with pytest.raises(core.SolverError, match="stalled"):
        core.solve_poisson(printed(disk), 1.0, held)


@pytest.mark.parametrize("count", [300, 3000])
def test_everything_may_be_held(count):
    points = shapes.even_sphere(count)
    held = [core.Dirichlet(np.arange(count), points[:, 0])]
    u = core.solve_poisson(core.Manifold(points, method="paper"), 1.0, held).values
    assert np.array_equal(u, points[:, 0])


def test_second_solve_reuses_the_factors(monkeypatch):
    disk = shapes.disk(0)
    manifold = printed(disk)
    before = manifold.nbytes
    first = core.solve_poisson(manifold, 1.0, [core.Dirichlet(disk.border, 1.0)]).values
    assert manifold.nbytes > before
    monkeypatch.delattr(system, "splu")
    second = core.solve_poisson(manifold, 3.0, [core.Dirichlet(disk.border, 3.0)]).values
    assert_close(second, 3 * first, 1e-8)


@pytest.mark.parametrize(
    "options",
    [{"bandwidth": 0}, {"t": -1.0}, {"t": 1e-12}, {"t": 0.01, "bandwidth": 1}, {"kernel": "box"}],
)
def test_bad_widths_and_kernels_are_refused(options):
    with pytest.raises(core.InputError):
        printed(shapes.disk(0), **options)


def test_kernel_too_large_for_memory_is_refused():
    points = shapes.random_sphere(300_000)
    with pytest.raises(core.LimitError, match="bandwidth"):
        matrices.assemble(points, 2, np.ones(len(points)), np.zeros(len(points)), t=10.0)
