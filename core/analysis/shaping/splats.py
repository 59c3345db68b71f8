"""Turning Gaussian splats (Kerbl et al., 2023), as their PLY files store them.

rot_0 to rot_3 are a quaternion with its real part first, and scale_0 to scale_2 the logarithms of
the sizes. f_rest_* are real spherical harmonics from degree 1: all of red, then green, then blue.
"""

from collections.abc import Collection, Mapping

import numpy as np
from scipy import linalg
from scipy.spatial.transform import Rotation

from ...geometry.frames import cross, dot, normalised
from ...support.arrays import Floats
from ...support.dense import product
from ...support.threads import slices
from . import rotations

QUATERNION = [f"rot_{index}" for index in range(4)]
SIZES = [f"scale_{index}" for index in range(3)]
#: Splats that are turned at a time, and the directions at which their colors are compared.
CHUNK, PROBES = 10_000, 12


def turning_columns(names: Collection[str]) -> list[str]:
    """Those of a point's values that change when it turns; none if the points are no splats."""
    if not {*QUATERNION, *SIZES[:2]} <= set(names):
        return []
    rest = [f"f_rest_{index}" for index in range(45)]
    whole = next(count for count in (45, 24, 9, 0) if set(rest[:count]) <= set(names))
    return [*QUATERNION, *(name for name in SIZES if name in names), *rest[:whole]]


def turned(columns: Mapping[str, Floats], matrices: Floats) -> dict[str, Floats]:
    """The `turning_columns` after the `matrices`, (n, 3, 3).

    A splat turns and grows as they do on average, and keeps its proportions. Its view-dependent
    color turns with it.
    """
    names = turning_columns(columns)
    sizes = [row for row, name in enumerate(names) if name in SIZES]
    table = np.array([columns[name] for name in names], np.float32)
    for run in slices(table.shape[1], CHUNK):
        linear, values = matrices[run].transpose(1, 2, 0).astype(float), table[:, run]
        volume = dot(linear[0], cross(linear[1], linear[2]))
        # An ellipsoid is its own mirror image through its centre; its colors are not.
        side = np.where(volume < 0, -1.0, 1.0)
        turns = rotations.nearest(linear * side)
        values[:4] = _composed(
            Rotation.from_matrix(turns.transpose(2, 0, 1)).as_quat().T, values[:4]
        )
        values[sizes] += np.log(np.maximum(np.abs(volume), 1e-30)) / 3
        if len(rest := values[sizes[-1] + 1 :]):
            colors = rest.reshape(3, -1, rest.shape[1])
            rest[:] = _turned_colors(colors, turns * side).reshape(rest.shape)
    return dict(zip(names, table))


def _composed(turn: Floats, own: Floats) -> Floats:
    """The product of quaternions. `turn` has its real part last, as SciPy does."""
    vector = turn[3] * own[1:] + own[0] * turn[:3] + cross(turn[:3], own[1:])
    return np.vstack([turn[3] * own[0] - dot(turn[:3], own[1:]), vector])


def _turned_colors(colors: Floats, turns: Floats) -> Floats:
    """(3, coefficients, n), fitted degree by degree to what was seen from the unturned side."""
    probes = normalised(np.random.default_rng(0).normal(size=(3, PROBES)))
    before = np.einsum("abn,ap->bpn", turns, probes).astype(np.float32)
    found = []
    for degree in range(1, int(np.sqrt(colors.shape[1] + 1))):
        own = colors[:, degree**2 - 1 : (degree + 1) ** 2 - 1]
        seen = np.einsum("mpn,cmn->pcn", harmonics(degree, before), own).reshape(PROBES, -1)
        fit = linalg.pinv(harmonics(degree, probes).T).astype(np.float32)
        found.append(product(fit, seen).reshape(len(fit), 3, -1))
    return np.concatenate(found).transpose(1, 0, 2)


def harmonics(degree: int, directions: Floats) -> Floats:
    """Those of degree 1, 2 or 3 at unit `directions`, (3, ...), with alternating signs."""
    x, y, z = directions
    xx, yy, zz = x * x, y * y, z * z
    if degree == 1:
        terms = [(3, y), (3, z), (3, x)]
    elif degree == 2:
        terms = [(15, x * y), (15, y * z), (5, (3 * zz - 1) / 2), (15, x * z), (15, (xx - yy) / 2)]
    else:
        terms = [(70, y * (3 * xx - yy) / 4), (105, x * y * z), (42, y * (5 * zz - 1) / 4)]
        terms += [(7, z * (5 * zz - 3) / 2), (42, x * (5 * zz - 1) / 4)]
        terms += [(105, z * (xx - yy) / 2), (70, x * (xx - 3 * yy) / 4)]
    signed = enumerate(terms, degree)
    return np.array(
        [(-1) ** m * (square / (4 * np.pi)) ** 0.5 * term for m, (square, term) in signed]
    )
