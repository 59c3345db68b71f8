"""Objects to test on, and checks that the Blender tests share."""

import os
import subprocess
import sys
from pathlib import Path

import bpy
import checkout
import numpy as np
import pytest
import shapes

from point_integral import scene
from point_integral.scene.data import attributes
from point_integral.scene.stored import store

pim = bpy.ops.pim
HAS_POINT_CLOUDS = bpy.app.version >= (4, 5)


def add(points, faces=(), edges=()):
    """A new mesh object, active and selected alone, with no vertex selected."""
    points = np.asarray(points, float).reshape(len(points), -1) if len(points) else np.zeros((0, 3))
    points = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
    mesh = bpy.data.meshes.new("Shape")
    mesh.from_pydata(points.tolist(), np.asarray(edges).tolist(), np.asarray(faces).tolist())
    obj = bpy.data.objects.new("Shape", mesh)
    bpy.context.collection.objects.link(obj)
    activate(obj)
    select(obj, [])
    return obj


def activate(obj):
    for other in bpy.context.scene.objects:
        other.select_set(other == obj)
    bpy.context.view_layer.objects.active = obj


def select(obj, indices):
    chosen = np.zeros(attributes.point_count(obj.data), bool)
    chosen[indices] = True
    scene.geometry.select(obj, chosen)


def mark(obj, name, indices, value="0", kind="DIRICHLET", **more):
    select(obj, indices)
    pim.mark_boundary(name=name, source="SELECTION")
    pim.set_condition(boundary=name, kind=kind, value=value, **more)


def disk(faces=True, value="x*x - y*y"):
    """The unit disk, its rim held at `value`."""
    domain = shapes.disk(0)
    obj = add(domain.points, domain.simplices if faces else ())
    mark(obj, "Rim", domain.border, value)
    return obj


def saddle(obj):
    x, y, _ = scene.points(obj).T
    return x * x - y * y


def solve(obj, source="0", output="u", **options):
    assert pim.solve_poisson(source=source, output=output, **options) == {"FINISHED"}
    return scene.result(obj, output)


def read(obj, name):
    with scene.subject.read([obj]) as subject:
        return subject.values(name)


def guessed(rule, obj, mode):
    """What a button in this mode means by the arguments that it leaves out."""
    with scene.subject.read([obj]) as subject:
        return rule(subject, mode, {})


def put(obj, name, values, data_type="FLOAT", domain="POINT"):
    """An attribute of the user's own."""
    attributes.write(obj.data, name, data_type, np.asarray(values), domain)


def state(obj):
    """All that an operator might change."""
    data = obj.data
    with scene.mode_switch.object_mode(obj):
        kept = [a.name for a in data.attributes if attributes.is_numeric(a)]
        # Edit Mode drops or adds flags that are all false.
        arrays = {name: attributes.read(data, name) for name in kept}
        arrays = {n: a.tobytes() for n, a in arrays.items() if not n.startswith(".") or a.any()}
        groups = {group.name: read(obj, group.name).tobytes() for group in obj.vertex_groups}
    keys = getattr(getattr(data, "shape_keys", None), "key_blocks", ())
    return {
        "attributes": arrays,
        "groups": groups,
        "keys": {key.name: (key.value, [tuple(point.co) for point in key.data]) for key in keys},
        "colors": getattr(data.color_attributes, "active_color_name", None),
        "modifiers": obj.modifiers.keys(),
        "settings": store.snapshot(data.point_integral),
        "mode": obj.mode,
        "blocks": [len(each) for each in (bpy.data.objects, bpy.data.node_groups)],
    }


def refused(match, operator, **arguments):
    """The operator reports an error that says `match`, and changes nothing."""
    obj = bpy.context.object
    before = state(obj)
    with pytest.raises(RuntimeError, match=match) as caught:
        operator(**arguments)
    assert "Traceback" not in str(caught.value)
    assert "met a fault" not in str(caught.value)
    assert state(obj) == before


def in_fresh_blender(line, enabled=True):
    """Run a line of Python in a new bpy process. `before` holds the modules that bpy loaded."""
    script = f"""
import sys, bpy, checkout
before = set(sys.modules)
if {enabled}:
    checkout.load().register()
try:
    {line}
finally:
    if {enabled}:
        checkout.load().unregister()
"""
    paths = [str(Path(checkout.__file__).parent), os.environ.get("PYTHONPATH", "")]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
    command = [sys.executable, "-c", script]
    return subprocess.run(command, env=environment, capture_output=True, text=True)
