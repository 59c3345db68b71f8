"""What is stored on an object's data, as ``data.point_integral``. See docs/stored-data.md."""

from collections.abc import Callable
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)
from bpy.types import PropertyGroup

from .. import scene
from ..core.errors import PIMError
from .data import session
from .stored import fellows, store
from .stored.options import PIM_PG_options, choice

CONDITIONS = (
    ("DIRICHLET", "Fixed Value", "Hold these points at the value. Dirichlet: u = value"),
    ("NEUMANN", "Inflow", "Let the value flow in across this border. Neumann: ∂u/∂n = value"),
    (
        "ROBIN",
        "Exchange",
        "Let this border give and take with surroundings that are at the value. "
        "Robin: u + β ∂u/∂n = value",
    ),
)
COLORMAPS = (
    ("VIRIDIS", "Viridis", "Purple through green to yellow"),
    ("MAGMA", "Magma", "Black through pink to cream"),
    ("INFERNO", "Inferno", "Black through red to yellow"),
    ("PLASMA", "Plasma", "Blue through pink to yellow"),
    ("CIVIDIS", "Cividis", "Blue to yellow, made for color-blind eyes too"),
    ("COOLWARM", "Cool to Warm", "Blue below zero and red above it"),
    ("DISTINCT", "Distinct", "A color of its own for each whole number, as for segments"),
    ("GREY", "Grey", "Black to white, as a mask"),
)


def _on_change(action: Callable[[Any, Any], None]) -> Callable[[Any, Any], None]:
    """An update callback that runs ``action(edit, item)``. A refusal is shown in the panel."""

    def update(item: Any, context: bpy.types.Context) -> None:
        obj = store.user_of(item.id_data, context)
        if obj is None or store.is_writing():
            return
        try:
            with scene.edits.edit(obj) as edit:
                action(edit, item)
            session.tell(obj, "")
        except PIMError as error:
            session.tell(obj, str(error))

    return update


def _rename(boundary: Any, context: bpy.types.Context) -> None:
    """Take the typed name back, so that it changes only together with the attribute's."""
    name = boundary.name
    if not store.is_writing():
        with store.writing():
            boundary.name = boundary.attribute
        _on_change(lambda edit, item: scene.marks.rename(edit, item, name))(boundary, context)


def _share(item: Any, context: bpy.types.Context) -> None:
    """A boundary that was marked across several objects has one condition on the selected ones."""
    if not store.is_writing():
        boundary = item.id_data.path_resolve(item.path_from_id().removesuffix(".value"))
        for _, twin in store.twins(boundary):
            store.copy_condition(boundary, twin)


def _shared(rules: dict[str, Any]) -> dict[str, Any]:
    return {name: each.function(**each.keywords, update=_share) for name, each in rules.items()}


def _share_auto_update(settings: Any, context: bpy.types.Context) -> None:
    """It is on or off for all the objects that were solved together."""
    settings.id_data.update_tag()  # wakes its timer
    if not store.is_writing() and (obj := store.user_of(settings.id_data, context)):
        for each in fellows.of(obj, settings.results.get(settings.gradient_name)):
            store.restore(store.settings(each), {"auto_update": settings.auto_update})


_repaint = _on_change(lambda edit, result: scene.colors.show(edit, result))
_show_active = _on_change(lambda edit, settings: scene.colors.show_active(edit))


class _Picked:
    """A value, given in one of four ways."""

    mode: choice(
        "From",
        ("NUMBER", "Number", "The same everywhere"),
        ("ATTRIBUTE", "Attribute", "An attribute of the points"),
        ("VERTEX_GROUP", "Vertex Group", "The weights of a vertex group"),
        (
            "EXPRESSION",
            "Expression",
            "A formula of x, y, z, r, pi, attributes and vertex groups, such as sin(3*x) + y",
        ),
    )
    attribute: StringProperty(name="Attribute")
    vertex_group: StringProperty(name="Vertex Group")
    expression: StringProperty(name="Expression", default="x")


class PIM_PG_value(PropertyGroup):
    __annotations__ = {
        **_shared(_Picked.__annotations__),
        "number": FloatProperty(
            name="Value", description="The condition's value", update=_share, options=set()
        ),
    }


class PIM_PG_source(_Picked, PropertyGroup):
    number: FloatProperty(
        name="Source",
        description="Raises the result away from the boundaries, like heat made everywhere. "
        "0 gives a plain gradient between them. The f of -Δu = f",
        default=1,
        options=set(),
    )


class PIM_PG_conductivity(_Picked, PropertyGroup):
    number: FloatProperty(
        name="Conductivity",
        description="How easily the value spreads: 0 is a barrier. The k of -div(k ∇u) + a u = f",
        default=1,
        min=0,
        options=set(),
    )
    expression: StringProperty(name="Expression", default="1")
    invert: BoolProperty(
        name="Paint Blocks",
        description="The vertex group is a barrier: the conductivity is 1 minus its weight",
        default=True,
        options=set(),
    )


class PIM_PG_absorption(_Picked, PropertyGroup):
    number: FloatProperty(
        name="Absorption",
        description="How quickly the value fades: at 1 to about a third over one unit of length, "
        "at 100 over a tenth of it. The a of -div(k ∇u) + a u = f",
        min=0,
        options=set(),
    )
    expression: StringProperty(name="Expression", default="0")


class PIM_PG_boundary(PropertyGroup):
    name: StringProperty(name="Name", update=_rename)
    attribute: StringProperty()
    marked_count: IntProperty()
    point_count: IntProperty()
    checksum: StringProperty()
    places: StringProperty()
    group: StringProperty()
    enabled: BoolProperty(
        name="Use",
        description="Apply this boundary's condition when solving",
        default=True,
        update=_share,
        options=set(),
    )
    kind: choice("Condition", *CONDITIONS, update=_share)
    value: PointerProperty(type=PIM_PG_value)
    beta: FloatProperty(
        name="Resistance",
        description="β, a length: 0 holds the value, and a large one insulates the border",
        default=1,
        min=0,
        update=_share,
        options=set(),
    )


class PIM_PG_result(PropertyGroup):
    kind: choice(
        "Kind",
        ("FIELD", "Field", "One attribute"),
        ("SERIES", "Series", "Numbered attributes"),
        ("VIEW", "View", "Colors for an attribute that this entry does not own"),
    )
    title: StringProperty()
    count: IntProperty(default=1, min=1)
    details: StringProperty(default="{}")
    deformed: BoolProperty()
    at_rest: BoolProperty()
    cage: BoolProperty()
    outlasts: choice(
        "Outlasts",
        ("NOTHING", "Nothing", "It depends on where the shape is"),
        ("MOVING", "Moving", "It depends on how the shape is turned"),
        ("TURNING", "Turning", "It depends on the shape alone"),
    )
    group: StringProperty()
    members: StringProperty()
    positions: StringProperty()
    matrix: FloatVectorProperty(size=16)
    layer: StringProperty()
    index: IntProperty(min=0)
    step: IntProperty(
        name="Number",
        description="Which one of the series to show",
        min=0,
        soft_max=256,  # above this, Blender makes dragging too quick to hit a number
        get=lambda self: self.index,
        set=lambda self, value: setattr(self, "index", min(value, self.count - 1)),
        update=_repaint,
        options=set(),
    )
    colormap: choice("Colors", *COLORMAPS, update=_repaint)
    auto_range: BoolProperty(
        name="Fit range",
        description="Spread the colors over the values that there are",
        default=True,
        update=_repaint,
        options=set(),
    )
    low: FloatProperty(name="Min", precision=4, update=_repaint, options=set())
    high: FloatProperty(name="Max", precision=4, default=1, update=_repaint, options=set())
    bands: IntProperty(
        name="Bands",
        description="Cut the colors into this many flat steps, for dense meshes. 0 is smooth",
        min=0,
        max=256,
        soft_max=32,
        update=_repaint,
        options=set(),
    )
    contours: IntProperty(
        name="Contours",
        description="Draw this many lines of equal value, evenly spaced between Min and Max",
        min=0,
        max=256,
        soft_max=32,
        update=_repaint,
        options=set(),
    )


class PIM_PG_made(PropertyGroup):
    kind: choice(
        "Kind",
        ("ATTRIBUTE", "attribute", ""),
        ("VERTEX_GROUP", "vertex group", ""),
        ("SHAPE_KEY", "shape key", ""),
    )
    checksum: StringProperty()


class PIM_PG_settings(PropertyGroup):
    version: IntProperty()
    stamp: StringProperty()
    options: PointerProperty(type=PIM_PG_options)
    boundaries: CollectionProperty(type=PIM_PG_boundary)
    boundary_index: IntProperty(name="Boundary", options=set())
    results: CollectionProperty(type=PIM_PG_result)
    result_index: IntProperty(name="Show Result", update=_show_active, options=set())
    made: CollectionProperty(type=PIM_PG_made)
    source: PointerProperty(type=PIM_PG_source)
    conductivity: PointerProperty(type=PIM_PG_conductivity)
    absorption: PointerProperty(type=PIM_PG_absorption)
    output: StringProperty(
        name="Name", description="The attribute that receives the result", default="u"
    )
    gradient_name: StringProperty(
        name="Name",
        description="The attribute that receives the gradient. Change it to keep the last one",
        get=store.gradient_name,
        set=lambda self, name: setattr(self, "output", name),
        options=set(),
    )
    mode_count: IntProperty(
        name="Count",
        description="How many modes to find, from the smoothest up",
        default=12,
        min=1,
        soft_max=100,
        options=set(),
    )
    mode_output: StringProperty(
        name="Name",
        description="The attributes that receive the modes are named this, _000, _001 and so on",
        default="mode",
    )
    auto_update: BoolProperty(
        name="Auto Update",
        description="Solve again in the background whenever a value or a boundary changes",
        update=_share_auto_update,
        options=set(),
    )
    stiffness: FloatProperty(
        name="Stiffness",
        description="Higher bends more evenly between the handles, and lower keeps lengths better",
        default=1,
        min=0.01,
        max=100,
        soft_min=0.2,
        soft_max=10,
        update=lambda self, _: self.id_data.update_tag(),
        options=set(),
    )
    show_boundaries: BoolProperty(
        name="Show Boundaries",
        description="Draw the boundaries in the viewport, each in its color",
        default=True,
        options=set(),
    )
    show_legend: BoolProperty(
        name="Legend",
        description="Draw the colors and their numbers in the viewport",
        default=True,
        options=set(),
    )


CLASSES = (
    PIM_PG_options,
    PIM_PG_value,
    PIM_PG_source,
    PIM_PG_conductivity,
    PIM_PG_absorption,
    PIM_PG_boundary,
    PIM_PG_result,
    PIM_PG_made,
    PIM_PG_settings,
)
