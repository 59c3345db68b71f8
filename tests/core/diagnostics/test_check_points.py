import numpy as np
import pytest
import shapes

from point_integral import core

SPHERE = shapes.even_sphere(1500)
LATTICE = np.mgrid[:13, :13, :13].reshape(3, -1).T.astype(float)
SHEET = LATTICE[LATTICE[:, 2] == 0]
RING = np.array([[np.cos(a), np.sin(a), 0] for a in np.arange(32) * np.pi / 16])
FACTS = {"count", "spacing", "dimension"}


def check(points, *arguments, **options):
    findings = core.check_points(points, *arguments, **options)
    assert all(f.remedy for f in findings if f.problem or f.key not in FACTS)
    return {finding.key: finding for finding in findings}


def problems(found):
    return {key for key, finding in found.items() if finding.problem}


@pytest.mark.parametrize(
    ("points", "dim"),
    [
        (SPHERE * 1e-6, 2),
        (shapes.even_sphere(42), 2),
        (shapes.random_sphere(1000, seed=1), 2),
        (shapes.uv_sphere(32), 2),
        (shapes.grid(100, 15).points, 2),
        (SHEET[:, :2], 2),
        (LATTICE[(LATTICE % 12 == 0).any(axis=1)], 2),
        (RING, 1),
        (LATTICE, 3),
    ],
    ids=["tiny", "coarse", "random", "poles", "stretched", "planar", "creases", "curve", "solid"],
)
def test_a_clean_shape_raises_no_alarm(points, dim):
    found = check(points, dim)
    assert set(found) == FACTS and not problems(found)
    assert f"(dimension {dim})" in found["dimension"].message


def test_count_and_spacing():
    found = check(SHEET * 0.25)
    assert found["count"].message == "169 points."
    assert found["spacing"].message.startswith("Typically 0.25;")


@pytest.mark.parametrize(
    ("points", "dim", "right"), [(RING, 2, 1), (LATTICE, 2, 3), (SPHERE, 3, 2)]
)
def test_the_wrong_dimension_names_the_right_one(points, dim, right):
    found = check(points, dim)
    assert problems(found) == {"dimension"}
    assert found["dimension"].remedy == f"Use dim={right}."


def test_each_finding_selects_its_own_points():
    invalid, copies, island = [[np.nan, 0, 0]], SPHERE[:50] + 1e-7, SPHERE[::5] / 2 + 3
    found = check(np.vstack([invalid, SPHERE, island, [[0, 0, -40]], copies]))
    assert problems(found) == {"invalid"}
    assert found["invalid"].indices.tolist() == [0]
    assert found["parts"].indices.tolist() == list(range(1501, 1801))
    assert found["strays"].indices.tolist() == [1801]
    pairs = np.where(found["duplicates"].indices > 1801, -1801, 0) + found["duplicates"].indices
    assert sorted(pairs) == list(range(1, 51))


@pytest.mark.parametrize("level", [0.25, 0.5])
def test_noise_is_measured_and_not_taken_for_thinness(level):
    points = shapes.noisy_sphere(2000, level)
    assert "noise" in check(points) and not problems(check(points))
    found = check(points, noisy=False)
    assert problems(found) == {"noise"}
    assert float(found["noise"].message.split()[-4]) == pytest.approx(level, rel=0.15)


@pytest.mark.parametrize("shift", [[0, 0, 0.5], [0.5, 0.5, 0.5], [0, 0, 1.5]])
def test_two_layers_are_thin_and_not_taken_for_noise(shift):
    found = check(np.vstack([SHEET, SHEET + shift, SPHERE * 11 + 40]))
    assert problems(found) == {"thin"}
    assert found["thin"].indices.max() < 2 * len(SHEET)
    assert len(found["thin"].indices) > 1.6 * len(SHEET)


def test_precision_is_judged_on_the_stored_coordinates():
    far = SPHERE + [5e5, 4e6, 0]
    assert "precision" in problems(check(far.astype(np.float32)))
    assert not problems(check(far, stored=SPHERE))
    assert not problems(check(SPHERE / 1000, stored=SPHERE * 1000))


@pytest.mark.parametrize(
    "points",
    [
        np.zeros((0, 3)),
        np.ones((1, 3)),
        np.ones((500, 3)),
        np.full((30, 3), np.inf),
        SPHERE * 1e200,
        np.mgrid[:2, :2, :2].reshape(3, -1).T,
        np.vstack([RING, RING + [0, 0, 2]]),
        np.vstack([RING, [[0, 0, 2]]]),
        np.outer(np.arange(99), [1, 2, 3]),
    ],
    ids=["none", "one", "coincident", "infinite", "huge", "cube", "cylinder", "cone", "line"],
)
def test_unusable_points_are_a_finding_not_an_error(points):
    assert problems(check(points))


@pytest.mark.parametrize("arguments", [("text",), (np.ones((9, 4)),), (SHEET, 4)])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(core.InputError):
        core.check_points(*arguments)
