import numpy as np
import pytest

from point_integral.core import PIMError
from point_integral.core.fields import colormaps

RAMP = np.linspace(0, 1, 64)


def lightness(rgba):
    """CIE L* of linear colors."""
    luminance = rgba[:, :3] @ [0.2126, 0.7152, 0.0722]
    return np.where(luminance > 0.008856, 116 * np.cbrt(luminance) - 16, 903.3 * luminance)


def test_viridis_has_its_published_colors_on_screen():
    shown = colormaps.to_srgb(colormaps.colors([2, 3, 4], "VIRIDIS", 2, 4))
    published = [[0.267, 0.005, 0.329, 1], [0.128, 0.567, 0.551, 1], [0.993, 0.906, 0.144, 1]]
    np.testing.assert_allclose(shown, published, atol=0.005)


def test_grey_is_the_mask_itself():
    assert np.abs(colormaps.colors(RAMP, "GREY", 0, 1)[:, :3].T - RAMP).max() < 3e-4


@pytest.mark.parametrize("name", sorted({*colormaps.NAMES} - {"COOLWARM", "DISTINCT", "GREY"}))
def test_lightness_rises_evenly(name):
    """The maps are even in CAM02-UCS, which L* follows to a few units."""
    light = lightness(colormaps.colors(RAMP, name, 0, 1))
    assert (np.diff(light) > 0).all()
    assert np.abs(light - np.polyval(np.polyfit(RAMP, light, 1), RAMP)).max() < 5


@pytest.mark.parametrize("name", colormaps.DIVERGING)
def test_a_diverging_map_is_neutral_at_zero(name):
    values = [-1.0, 0.0, 5.0]
    assert colormaps.default_range(values, name) == (-5, 5)
    assert np.ptp(colormaps.colors(values, name, -5, 5)[1, :3]) < 0.01


def test_bands_are_flat_and_equally_wide():
    _, counts = np.unique(colormaps.colors(RAMP, "MAGMA", 0, 1, 4), axis=0, return_counts=True)
    assert counts.tolist() == [16] * 4


def test_the_range_clamps_and_reverses():
    ends = colormaps.colors([0, 1], "PLASMA", 0, 1)
    assert np.array_equal(colormaps.colors([-9, 9], "PLASMA", 0, 1), ends)
    assert np.array_equal(colormaps.colors([1, 0], "PLASMA", 1, 0), ends)


def test_a_constant_with_rounding_noise_is_one_color():
    values = np.array([1, np.nextafter(np.float32(1), np.float32(2))])
    first, second = colormaps.colors(values, "VIRIDIS", *values)
    assert np.array_equal(first, second)


def test_undefined_values_stand_out_and_leave_the_range_alone():
    values = [1, np.nan, np.inf, 3]
    assert colormaps.default_range(values, "VIRIDIS") == (1, 3)
    assert (colormaps.colors(values, "VIRIDIS", 1, 3)[1:3] == colormaps.UNDEFINED).all()


@pytest.mark.parametrize("arguments", [("JET", 0, 1), ("MAGMA", 0, np.nan), ("MAGMA", 0, 1, -1)])
def test_refusals(arguments):
    with pytest.raises(PIMError):
        colormaps.colors([0.0], *arguments)


def test_whole_numbers_get_colors_that_are_far_apart_whatever_the_range():
    found = colormaps.to_srgb(colormaps.colors(np.arange(12), "DISTINCT", 0, 11))
    gaps = np.linalg.norm(found[:, None] - found, axis=2) + np.eye(12)
    assert gaps.min() > 0.15
    assert (colormaps.to_srgb(colormaps.colors([2, 2.2], "DISTINCT", 0, 3)) == found[2]).all()
