import bpy
import numpy as np
import pytest
import shapes

from point_integral import scene
from point_integral.core.fields import colormaps


def ball(path):
    np.savetxt(path / "ball.xyz", shapes.even_sphere(800) * [1, 1, 1.5])
    return path / "ball.xyz"


def cylinder(path):
    bpy.ops.mesh.primitive_cylinder_add(depth=3)
    bpy.ops.wm.stl_export(filepath=str(path / "cylinder.stl"))
    return path / "cylinder.stl"


@pytest.mark.parametrize(
    "make", [lambda path: None, ball, cylinder], ids=["knot", "bare", "coarse"]
)
def test_the_picture_runs_from_purple_to_yellow(make, tmp_path, monkeypatch):
    import demo

    monkeypatch.setattr(demo.studio, "WIDTH", 90)
    monkeypatch.setattr(demo.studio, "HEIGHT", 70)
    demo.main(tmp_path / "out", make(tmp_path))
    (blend,), (picture,) = (list(tmp_path.glob(f"out/*.{end}")) for end in ("blend", "png"))
    pixels = np.reshape(bpy.data.images.load(str(picture)).pixels[:], (-1, 4))
    shown = pixels[pixels[:, 3] > 0.5, :3]
    assert 0.15 < len(shown) / len(pixels) < 0.9
    # Light changes a color's brightness and hardly its hue.
    ramp = colormaps.to_srgb(colormaps.colors(np.arange(4), "VIRIDIS", -0.5, 3.5))[:, :3]
    nearest = (shown @ (ramp.T / np.linalg.norm(ramp, axis=1))).argmax(axis=1)
    # Between the cylinder's two rings of vertices, Blender blends just their two colors.
    assert set(nearest) >= ({0, 3} if make is cylinder else {0, 1, 2, 3})
    bpy.ops.wm.open_mainfile(filepath=str(blend))
    assert scene.results(bpy.context.object) == ["u"]
