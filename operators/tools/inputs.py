"""The analysis operators' own properties, as mix-ins that the panel's settings share."""

from typing import Any

from bpy.props import BoolProperty, FloatProperty, IntProperty, StringProperty

from ...scene.stored.options import ONCE, choice

PLACES = (
    ("SELECTION", "Selection", "The selected points"),
    ("BOUNDARY", "Boundary", "The points of a boundary"),
    ("VERTEX_GROUP", "Vertex Group", "The points with any weight in a vertex group"),
)


def _text(name: str, description: str, default: str = "") -> Any:
    return StringProperty(name=name, description=description, default=default, options=ONCE)


def _count(name: str, description: str, default: int, soft_max: int) -> Any:
    # No hard limits: Blender would clamp a script's bad value in silence.
    return IntProperty(
        name=name,
        description=description,
        default=default,
        soft_min=1,
        soft_max=soft_max,
        options=ONCE,
    )


class Place:
    boundary: _text("Boundary", "For the source Boundary: its name. If empty, the active one")
    vertex_group: _text("Group", "For the source Vertex Group: its name")


class _Input:
    attribute: _text(
        "Input", "An attribute, color attribute or vertex group. If empty, the active result"
    )


class _Retouch:
    in_place: BoolProperty(
        name="In Place", description="Change the input itself, and make no copy", options=ONCE
    )
    within: choice(
        "Within",
        ("ALL", "Everything", "Every point may change"),
        ("SELECTION", "Selection", "Only the selected points change"),
        ("FACES", "Selected Faces", "Only the selected faces change"),
        ("MASK", "Sculpt Mask", "What the sculpt mask covers is protected"),
        description="The points that may change",
    )


class Distance(Place):
    source: choice(
        "From",
        *PLACES,
        ("CURSOR", "3D Cursor", "The point nearest to the 3D cursor"),
        description="The points to measure from",
    )
    output: _text("Name", "The result's attribute", "distance")


class Handles:
    source: choice(
        "Handles",
        ("BOUNDARY", "Boundaries", "Each boundary is a handle"),
        ("SELECTION", "Selection", "Each separate patch of selected points is a handle"),
        ("VERTEX_GROUP", "Vertex Groups", "Each vertex group is a handle"),
        description="What the handles are",
    )
    handles: _text(
        "Only",
        "Names of boundaries or vertex groups, between commas. If empty, every boundary in use, "
        "or every vertex group that this extension did not make",
    )


class Weights(Handles):
    smooth: BoolProperty(
        name="Smooth",
        description="Leave each handle with a level slope, so that single points make no peaks",
        options=ONCE,
    )
    output: _text("Name", "The result, and the prefix of the vertex groups", "weight")


class FillIn(_Input, Place, _Retouch):
    source: choice(
        "Known",
        *PLACES,
        ("NONZERO", "Not Zero", "The points where the input is not zero, black, clear or NaN"),
        ("PAINTED", "Painted", "The strokes on a blank canvas, without their soft rims"),
        ("AROUND", "Surroundings", "The points that may not change, or else the unselected ones"),
        description="The points whose values are known",
    )
    smooth: BoolProperty(
        name="Smooth",
        description="Carry slopes on, with no peaks at single points. Values may overshoot",
        options=ONCE,
    )
    output: _text("Name", "The result. If empty, the input's name with _filled")


class Smooth(_Input, _Retouch):
    distance: FloatProperty(
        name="Distance",
        description="How far values spread: the blur's standard deviation in scene units. "
        "0 picks a thirtieth of the shape's size",
        soft_min=0,
        subtype="DISTANCE",
        options=ONCE,
    )
    output: _text("Name", "The result. If empty, the input's name with _smooth")


class Gradient(_Input):
    output: _text("Name", "The vector attribute. If empty, the input's name with _gradient")


class _Signature:
    count: _count("Scales", "How many scales to spread over the modes' range", 8, 100)
    modes: _count("Modes", "How many non-constant modes to use. More show finer detail", 50, 300)


class HeatSignature(_Signature):
    times: _text("Times", "Times in scene units squared, between commas, in place of the scales")
    output: _text("Name", "The attributes' prefix", "heat")


class WaveSignature(_Signature):
    energies: _text("Energies", "Log eigenvalues, between commas, in place of the scales")
    output: _text("Name", "The attributes' prefix", "wave")


class ShapeDNA:
    modes: _count("Modes", "How many non-zero eigenvalues to take", 30, 300)
    output: _text("Name", "The result that keeps the numbers", "shape_dna")


class Segments:
    count: _count("Parts", "How many segments to make", 4, 50)
    make_groups: BoolProperty(
        name="Vertex Groups", description="Also make a vertex group of each segment", options=ONCE
    )
    output: _text("Name", "The integer attribute, and the prefix of the vertex groups", "segment")


class LowPass:
    modes: _count("Modes", "How many non-constant modes to keep. Fewer are smoother", 100, 500)
    output: _text("Name", "The shape key", "Low Pass")
