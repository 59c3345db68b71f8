"""The settings of Skin, Transfer and Smooth Weights, which the operators and the panel share."""

from typing import Any

from bpy.props import BoolProperty, FloatProperty, IntProperty, StringProperty

from ...scene.stored.options import ONCE


def _flag(name: str, description: str, default: bool = False) -> Any:
    return BoolProperty(name=name, description=description, default=default, options=ONCE)


class _SharedInputs:
    max_influences: IntProperty(
        name="Influences",
        description="The most bones that move one vertex. Game engines take 4",
        default=4,
        min=1,
        max=32,
        soft_max=8,
        options=ONCE,
    )
    selected_vertices: _flag(
        "Selected vertices only", "Keep the other vertices' weights, and join them smoothly"
    )


class SkinInputs(_SharedInputs):
    softness: FloatProperty(
        name="Softness",
        description="How wide the blend at a joint is, as a multiple of the usual",
        default=1,
        min=0.05,
        max=10,
        soft_max=3,
        options=ONCE,
    )
    selected_bones: _flag(
        "Selected bones only",
        "Keep the other bones' groups, and share what they leave among the selected bones",
    )
    x_mirror: _flag("X Mirror", "Make the two sides agree, across the armature's own X axis")
    rigid: _flag(
        "Rigid pieces",
        "Move loose pieces without bending if they are small or nearly all one bone's, "
        "such as eyes, a buckle or a helmet",
        True,
    )
    mechanical: _flag(
        "Mechanical", "Give every loose piece wholly to one bone, so that a machine does not bend"
    )
    rigid_group: StringProperty(
        name="Also Rigid",
        description="A vertex group, each connected patch of which moves without bending",
        options=ONCE,
    )
    skip_helpers: _flag(
        "Skip helper bones",
        "Give no weight to a root outside the body, end bones, and controls that double real bones",
        True,
    )


class TransferInputs(_SharedInputs):
    distance: FloatProperty(
        name="Distance",
        description="The furthest match, in percent of the source's size",
        subtype="PERCENTAGE",
        default=10,
        min=0.01,
        max=100,
        soft_max=20,
        options=ONCE,
    )
    angle: FloatProperty(
        name="Angle",
        description="The most by which a match's normal may differ, in degrees",
        default=45,
        min=1,
        max=180,
        precision=0,
        step=100,
        options=ONCE,
    )
    select_filled: _flag("Select filled points", "Select the vertices that had no match")


class SmoothInputs(_SharedInputs):
    distance: FloatProperty(
        name="Distance",
        description="How far the weights are blurred. 0 suits each limb: half of its radius",
        subtype="DISTANCE",
        default=0,
        min=0,
        soft_max=1,
        step=1,
        precision=3,
        options=ONCE,
    )
