"""The options of a solve. Each is stored on the object, and an operator's argument overrides it."""

from types import SimpleNamespace
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ...core.errors import InputError

#: An argument left out of a call must mean the stored option, not the last call's argument.
ONCE = {"SKIP_SAVE"}
#: From Blender 4.5, a property must say that it takes paths that begin with //.
_FLAGS = bpy.types.Property.bl_rna.properties
PATH = ONCE | (
    {"PATH_SUPPORTS_BLEND_RELATIVE"} if "is_path_supports_blend_relative" in _FLAGS else set()
)
DIMENSIONS = {"CURVE": 1, "SURFACE": 2, "VOLUME": 3}
#: What `automatic` decides, unless it is set.
DECIDED = ("dimension", "fill_faces", "use_normals", "keep_parts", "noisy")
#: What a button takes for these, unless they are set. A script takes their defaults.
SEEN = {"objects": "SELECTED", "positions": "REST", "join": "NEEDED"}
_PAPER_ONLY = ("kernel", "t", "beta", "alm")


def choice(name: str, *items: tuple[str, str, str], **more: Any) -> Any:
    """An enum property. Files store an item's position, so add new items at the end."""
    return EnumProperty(name=name, items=items, **{"options": ONCE, **more})


def _flag(name: str, description: str) -> Any:
    return BoolProperty(name=name, description=description, options=ONCE)


def _attribute(name: str, description: str) -> Any:
    return StringProperty(name=name, description=description, options=ONCE)


class ShapeOptions:
    """What decides the Manifold."""

    automatic: BoolProperty(
        name="Automatic",
        description="Decide the shape options that are not set: take samples and normals from the "
        "faces where the vertices do not describe them, and measure a scan's noise",
        default=True,
        options=ONCE,
    )
    dimension: choice(
        "Shape",
        ("CURVE", "Curve", "The points lie along lines (intrinsic dimension 1)"),
        ("SURFACE", "Surface", "The points lie on sheets or skins (intrinsic dimension 2)"),
        ("VOLUME", "Solid", "The points fill a volume (intrinsic dimension 3)"),
        default="SURFACE",
    )
    objects: choice(
        "Objects",
        ("ACTIVE", "Active", "The active object alone"),
        ("SELECTED", "Selected", "The selected objects, as one shape"),
    )
    positions: choice(
        "Positions",
        ("BASE", "Base", "The points without shape keys and modifiers"),
        ("DEFORMED", "Deformed", "What shape keys, modifiers and the pose make of the points"),
        ("REST", "At Rest", "What shape keys and modifiers make of them, with armatures at rest"),
    )
    join: choice(
        "Join pieces",
        ("NEEDED", "When Needed", "Join a piece at its narrowest gap if the question needs it"),
        ("ALWAYS", "Always", "Join all pieces that lie close, at their narrowest gaps"),
        ("NEVER", "Never", "Let pieces meet only at their seams, and where they touch"),
    )
    fill_faces: _flag(
        "Fill faces with samples",
        "For meshes with few vertices and large faces: solve on the vertices plus samples on the "
        "faces and marked edges, and write the result to the vertices",
    )
    use_normals: _flag(
        "Use normals", "Keep the two sides of a thin sheet apart by the way that they face"
    )
    normals_attribute: _attribute(
        "Normals",
        "A vector attribute of outward normals. If empty: the faces' normals, or on bare points "
        'the attribute "normal"',
    )
    keep_parts: _flag(
        "Keep loose parts apart",
        "Let nothing pass between parts that no edge joins, however close they lie",
    )
    parts_attribute: _attribute(
        "Parts", "An attribute that gives each part its own number. If empty: the edges decide"
    )
    noisy: _flag(
        "Noisy scan",
        "A wider kernel everywhere, with lengths measured along the surface. "
        "Auto measures the noise instead, and is usually more accurate",
    )
    draft: _flag(
        "Draft",
        "Fastest, as good on clean shapes and worse on noise: bandwidth 0, a finite-volume scheme "
        "on the points' Voronoi cells",
    )
    method: choice(
        "Method",
        ("CALIBRATED", "Calibrated", "Kernel sums corrected to each point's cell: most accurate"),
        ("PAPER", "Paper", "Algorithms 2 to 7 of Li, Shi and Sun, as printed"),
    )
    use_bandwidth: _flag("Set bandwidth", "Use this bandwidth in place of the method's own")
    bandwidth: FloatProperty(
        name="Bandwidth",
        description="The kernel's width √t, in point spacings δ",
        default=0.5,
        min=0,
        soft_max=2,
        options=ONCE,
    )
    t: FloatProperty(
        name="t",
        description="The kernel's t, in squared scene units. If 0, it follows from the bandwidth",
        min=0,
        precision=6,
        step=0.01,
        options=ONCE,
    )
    kernel: choice(
        "Kernel",
        ("GAUSSIAN", "Gaussian", "R(r) = exp(-r), cut off where it no longer matters"),
        ("COMPACT", "Compact", "A kernel that vanishes beyond a distance of 2√t"),
    )
    weights: choice(
        "Weights",
        ("ESTIMATED", "Estimated", "V and A from the points' Voronoi cells (Algorithm 7)"),
        ("UNIFORM", "Uniform", "The same V for every point, for even samplings (Remark 2.1)"),
        ("FACES", "From Faces", "V from the areas of the faces, A from the lengths of open edges"),
        ("GIVEN", "Given", "V and A from attributes, in world units"),
    )
    weights_attribute: _attribute("V", "The length, area or volume that each point stands for")
    boundary_weights_attribute: _attribute(
        "A", "The share of the border that each marked point stands for. If empty, it is estimated"
    )


class PenaltyOptions:
    """How the paper holds a value."""

    beta: FloatProperty(
        name="β",
        description="A fixed value is held by the Robin penalty u + β ∂u/∂n = value",
        default=1e-4,
        min=0,
        precision=6,
        step=0.01,
        options=ONCE,
    )


class SolverOptions(PenaltyOptions):
    """How a Poisson problem is solved."""

    alm: _flag(
        "ALM iteration",
        "Hold fixed values by the augmented Lagrangian method, whose answer does not depend on β",
    )
    tolerance: FloatProperty(
        name="Tolerance",
        description="The relative error at which iteration stops. If 0, the solver's own",
        min=0,
        max=1,
        precision=6,
        step=0.01,
        options=ONCE,
    )
    max_iterations: IntProperty(
        name="Steps",
        description="The most steps that iteration may take. If 0, the solver's own limit",
        min=0,
        options=ONCE,
    )


def _or_auto(name: str) -> Any:
    """A menu for the option `name` that also offers to leave it unset. It is not stored."""
    given = ShapeOptions.__annotations__[name].keywords
    items = given.get("items") or [
        (key, key.title(), given["description"]) for key in ("OFF", "ON")
    ]
    values = [item[0] for item in items] if "items" in given else [False, True]

    def get(self: Any) -> int:
        return values.index(getattr(self, name)) + 1 if self.is_property_set(name) else 0

    def put(self: Any, place: int) -> None:
        if place:
            setattr(self, name, values[place - 1])
        else:
            self.property_unset(name)

    meaning = "Decided for each solve, from the points and their faces"
    if name in SEEN:
        meaning = "For buttons: " + next(item[1] for item in items if item[0] == SEEN[name])
    return choice(given["name"], ("AUTO", "Auto", meaning), *items, get=get, set=put)


class PIM_PG_options(ShapeOptions, SolverOptions, bpy.types.PropertyGroup):
    __annotations__ = {
        "mode": choice(
            "Use",
            (
                "AUTOMATIC",
                "Automatic",
                ShapeOptions.__annotations__["automatic"].keywords["description"],
            ),
            (
                "VERTICES",
                "Vertices only",
                "Solve on the points as they are, with only the options that are set",
            ),
            get=lambda self: int(not self.automatic),
            set=lambda self, place: setattr(self, "automatic", not place),
        ),
        **{f"{name}_choice": _or_auto(name) for name in (*DECIDED, *SEEN)},
    }


NAMES = (
    *ShapeOptions.__annotations__,
    *PenaltyOptions.__annotations__,
    *SolverOptions.__annotations__,
)


def typed(number: float) -> float:
    """The shortest decimal that rounds to this float32: 0.1, not 0.10000000149."""
    import numpy as np

    return float(str(np.float32(number)))


def arguments(operator: bpy.types.Operator) -> dict[str, Any]:
    """The options that this call of `operator` names."""
    groups = [g for g in (ShapeOptions, PenaltyOptions, SolverOptions) if isinstance(operator, g)]
    names = [name for group in groups for name in group.__annotations__]
    given = {n: getattr(operator, n) for n in names if operator.properties.is_property_set(n)}
    return _implied({n: typed(v) if isinstance(v, float) else v for n, v in given.items()})


def resolve(stored: PIM_PG_options, overrides: dict[str, Any]) -> SimpleNamespace:
    """The options in force. Stored ones that belong to the other method are dropped.

    `unset` names those that are left to `automatic`, and `unsaid` those of `SEEN` that are not set.
    """
    values = {name: getattr(stored, name) for name in NAMES}
    values = {name: typed(v) if isinstance(v, float) else v for name, v in values.items()}
    overrides = _implied(overrides)
    for name, value in overrides.items():
        if name not in NAMES:
            raise InputError(f'There is no option "{name}". Use one of {", ".join(NAMES)}.')
        rule = stored.bl_rna.properties[name]
        if rule.type == "ENUM" and value not in (allowed := rule.enum_items.keys()):
            raise InputError(f"{name} is {value!r}: use one of {', '.join(allowed)}.")
    paper = overrides.get("method", stored.method) == "PAPER"
    for name in ("draft",) if paper else _PAPER_ONLY:
        default = stored.bl_rna.properties[name].default
        values[name] = typed(default) if isinstance(default, float) else default
        if overrides.get(name, values[name]) != values[name]:
            needed = "CALIBRATED" if paper else "PAPER"
            raise InputError(f'The option {name} needs method="{needed}".')
    chosen = SimpleNamespace(**{**values, **overrides})
    chosen.automatic = chosen.automatic and not paper
    chosen.unset = {name for name in DECIDED if chosen.automatic and name not in overrides}
    chosen.unset -= set(filter(stored.is_property_set, DECIDED))
    chosen.unsaid = {
        name for name in SEEN if not (name in overrides or stored.is_property_set(name))
    }
    return chosen


def _implied(overrides: dict[str, Any]) -> dict[str, Any]:
    """Naming a value switches on the option that uses it."""
    switches: dict[str, dict[str, Any]] = {
        "bandwidth": {"use_bandwidth": True, "draft": False, "t": 0.0},
        "normals_attribute": {"use_normals": True},
        "parts_attribute": {"keep_parts": True},
        "weights_attribute": {"weights": "GIVEN"},
    }
    named = [switches[name] for name in switches if overrides.get(name, "") != ""]
    return {name: value for group in (*named, overrides) for name, value in group.items()}
