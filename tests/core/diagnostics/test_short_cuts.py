"""Bare points of a surface that touches itself in one small place."""

import numpy as np
import pytest

from point_integral import core


def bent_rod(gap):
    """Random points of a rod with round ends, bent until those are `gap` apart; and its tips."""
    rng, radius = np.random.default_rng(0), 0.15
    half = np.pi - np.arcsin(radius + gap / 2)
    along = rng.uniform(-half - radius, half + radius, 8000)
    turn, angle = rng.uniform(0, 2 * np.pi, len(along)), along.clip(-half, half)
    beyond = along - angle
    across = np.sqrt(radius**2 - beyond**2)
    out, cos, sin = 1 + across * np.cos(turn), np.cos(angle), np.sin(angle)
    x, y = out * cos - beyond * sin, out * sin + beyond * cos
    return np.c_[x, y, across * np.sin(turn)], along.argmin(), along.argmax()


@pytest.mark.parametrize("gap", [0.002, 0.02, 0.2])
def test_the_way_round_is_found_or_the_contact_is_named(gap):
    points, start, end = bent_rod(gap)
    manifold = core.Manifold(points)
    problems = [finding for finding in manifold.findings if finding.problem]
    leaks = core.geodesic_distance(manifold, [start])[end] < 5
    assert [finding.key for finding in problems] == ["thin"] * int(leaks)
    assert leaks == (gap < 0.01)
    for finding in problems:
        assert np.median(np.linalg.norm(points[finding.indices] - points[start], axis=1)) < 0.15
