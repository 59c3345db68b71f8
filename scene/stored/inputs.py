"""An object, described for a task: its shape, formulas and boundary conditions."""

from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.fields import expression
from ...core.results import Finding
from ...core.support.arrays import Floats, Indices
from ...worker.calls import Call, Formula, Inside, ObjectShape, Rule
from ..data import attributes, geometry, groups, mode_switch, remedies
from . import marks, options, samples, store

#: Larger meshes are searched for unsampled faces only by Check Points: it would slow each solve.
_MAX_CHECKED_FACES = 50_000
_NORMALS_NAMES = ("normal", "Normal", "custom_normal")


def settings_in_force(obj: Object, overrides: dict[str, Any]) -> SimpleNamespace:
    return options.resolve(store.settings(obj).options, overrides)


def call(task: str, shape: ObjectShape, quick: bool = False, /, **arguments: Any) -> Call:
    return Call(task, shape, arguments, quick)


def shape(obj: Object, chosen: SimpleNamespace, per_vertex: bool = False) -> ObjectShape:
    """Everything that the operator depends on. With `per_vertex`, samples must be asked for."""
    if per_vertex or chosen.weights != "ESTIMATED":
        chosen = SimpleNamespace(**{**vars(chosen), "unset": chosen.unset - {"fill_faces"}})
    paper = chosen.method == "PAPER"
    with mode_switch.object_mode(obj):
        _check_combination(obj, chosen)
        grown = filter(None, (marks.growth_warning(obj, boundary) for boundary in _in_use(obj)))
        found = ObjectShape(
            **_cloud(obj, chosen, with_faces=chosen.weights == "FACES"),
            method=chosen.method.lower(),
            bandwidth=None if paper and chosen.t else _bandwidth(chosen),
            kernel=chosen.kernel.lower(),
            t=chosen.t or None,
            marks=tuple(marks.indices(obj, boundary) for boundary in _in_use(obj)),
            weights={"UNIFORM": "uniform", "FACES": "faces"}.get(chosen.weights),
            findings=tuple(Finding.warning(remedies.SCENE, text) for text in grown),
        )
        if chosen.weights != "GIVEN":
            return found
        name = found.marks and chosen.boundary_weights_attribute
        lengths = scalars(obj, name)[found.boundary] if name else None
        return replace(
            found, weights=scalars(obj, chosen.weights_attribute), boundary_weights=lengths
        )


def cloud(obj: Object, chosen: SimpleNamespace) -> ObjectShape:
    """The points with their normals and parts, but no boundaries and no samples."""
    found = ObjectShape(**_cloud(obj, chosen, with_faces=False))
    return replace(found, fill=False) if found.fill else found


def survey(obj: Object, chosen: SimpleNamespace) -> ObjectShape:
    """The shape of a solve without its boundaries; or, if that is refused, its points and faces."""
    fill = chosen.fill_faces and store.has_faces(obj.data) and chosen.dimension == "SURFACE"
    chosen = SimpleNamespace(**{**vars(chosen), "fill_faces": fill})
    with suppress(InputError):
        return ObjectShape(**_cloud(obj, chosen, with_faces=True))
    return ObjectShape(
        geometry.world_positions(obj, chosen.positions == "DEFORMED"),
        options.DIMENSIONS[chosen.dimension],
        triangles=geometry.triangles(obj.data),
    )


def outline(obj: Object, chosen: SimpleNamespace) -> ObjectShape:
    """The base positions alone, which no option or modifier can put out of reach."""
    return ObjectShape(geometry.world_positions(obj, False), loose_parts=chosen.keep_parts)


def local_cloud(obj: Object) -> ObjectShape:
    dim = options.DIMENSIONS[store.settings(obj).options.dimension]
    return ObjectShape(geometry.local_positions(obj.data).astype(np.float64), dim)


def values(obj: Object, name: str) -> Floats:
    """An attribute or vertex group with a row per point: (n,) or (n, components)."""
    with mode_switch.object_mode(obj):
        if name in obj.data.attributes:
            return attributes.read_on_points(obj.data, name)
        if name in obj.vertex_groups:
            return groups.read(obj, name)
    raise InputError(
        f'"{obj.name}" has no attribute or vertex group "{name}". '
        "If it was renamed or deleted, choose another."
    )


def inside(obj: Object, name: str) -> Inside | None:
    """What the attribute `name` holds between the vertices, if it is a result that is current."""
    for result in filter(samples.were_used, store.settings(obj).results):
        names = store.attribute_names(result)
        if name not in names or name not in obj.data.attributes:
            continue
        with mode_switch.object_mode(obj), suppress(InputError):
            column = values(obj, name)
            kept = samples.read(result, column, names.index(name))
            if kept and geometry.fingerprint(obj, result.deformed) == result.positions:
                back = np.linalg.pinv(np.reshape(result.matrix, (4, 4))[:3, :3])
                return Inside(
                    geometry.world_positions(obj, result.deformed),
                    geometry.to_world(obj, kept[0] @ back.T),
                    kept[1].astype(np.float64),
                    column.dtype.kind != "f",
                )
    return None


def cleaned(obj: Object, title: str) -> str:
    """The attribute in which Clean Up last left its "Normals" or "Outliers"; empty if none."""
    names = [result.name for result in store.settings(obj).results if result.title == title]
    return next((name for name in reversed(names) if name in obj.data.attributes), "")


def scalars(obj: Object, name: str) -> Floats:
    found = values(obj, name)
    if found.ndim != 1:
        raise InputError(f'"{name}" has several components. Choose one with a number per point.')
    return found.astype(np.float64)


def formula(obj: Object, text: str) -> Formula:
    names = expression.validate(text)
    arrays: dict[str, Floats] = {name: values(obj, name).astype(np.float64) for name in names}
    return Formula(text, arrays, {name: inside(obj, name) for name in names})


def text_of(picked: Any) -> str:
    """The expression that a picked value stands for."""
    if picked.mode == "NUMBER":
        return repr(options.typed(picked.number))
    if picked.mode == "EXPRESSION":
        return str(picked.expression)
    if name := getattr(picked, picked.mode.lower()):
        return expression.quote(name)
    raise InputError(f"No {picked.mode.lower().replace('_', ' ')} is chosen. Choose one.")


def set_text(picked: Any, text: str) -> None:
    """Store an expression; as a number, if that loses nothing."""
    expression.validate(text)
    try:
        number = float(text)
    except ValueError:
        number = np.inf
    if abs(number) < 1e38 and options.typed(number) == number:
        picked.mode, picked.number = "NUMBER", number
    else:
        picked.mode, picked.expression = "EXPRESSION", text


def rules(obj: Object, with_values: bool = True) -> list[Rule]:
    """The conditions of the boundaries in use."""
    found = []
    with mode_switch.object_mode(obj):
        for boundary in _in_use(obj):
            indices = marks.indices(obj, boundary)
            try:
                value = formula(obj, text_of(boundary.value) if with_values else "0")
            except InputError as error:
                raise InputError(f'Boundary "{boundary.name}": {error}') from None
            beta = options.typed(boundary.beta)
            found.append(Rule(boundary.name, indices, boundary.kind, value, beta))
    return found


def _is_checked_for_size(data: Any) -> bool:
    return 0 < len(getattr(data, "polygons", ())) <= _MAX_CHECKED_FACES


def _in_use(obj: Object) -> list[Any]:
    return [boundary for boundary in store.settings(obj).boundaries if boundary.enabled]


def _bandwidth(chosen: SimpleNamespace) -> float | None:
    if chosen.draft:
        return 0.0
    return chosen.bandwidth if chosen.use_bandwidth else None


def _check_combination(obj: Object, chosen: SimpleNamespace) -> None:
    for wanted, option in [
        (chosen.fill_faces, '"Fill faces with samples"'),
        (chosen.weights == "FACES", "Weights from faces"),
    ]:
        if wanted and not (store.has_faces(obj.data) and chosen.dimension == "SURFACE"):
            raise InputError(f"{option} needs a mesh with faces, solved as a surface. Turn it off.")
    if chosen.fill_faces and chosen.weights in {"FACES", "GIVEN"}:
        raise InputError("Samples on faces have no weights of their own. Use estimated weights.")
    if chosen.weights == "GIVEN" and not chosen.weights_attribute:
        raise InputError("Given weights need an attribute for V. Choose one under Advanced.")


def _cloud(obj: Object, chosen: SimpleNamespace, with_faces: bool) -> dict[str, Any]:
    dim = options.DIMENSIONS[chosen.dimension]
    with geometry.placed(obj, chosen.positions == "DEFORMED") as data:
        local = geometry.local_positions(data)
        normals = _normals(obj, data, chosen.normals_attribute) if chosen.use_normals else None
    faced, unset = store.has_faces(obj.data), set(chosen.unset)
    # Faces that are said to be a noisy scan's are not the surface, nor are those of a solid.
    by_faces = faced and dim == 2 and (chosen.fill_faces or (chosen.automatic and not chosen.noisy))
    if chosen.use_normals or (by_faces and chosen.fill_faces):
        unset.discard("dimension")
    if "use_normals" in unset and not by_faces and chosen.positions == "BASE":
        with suppress(InputError):
            normals = None if faced else _normals(obj, obj.data, "")
    kept = geometry.matrix(obj)[:3, :3].any(axis=0)
    if not kept.all() and np.count_nonzero(kept & (local != local[:1]).any(axis=0)) < dim:
        raise InputError(f'"{obj.name}" has a scale of zero, which collapses it. Clear its scale.')
    # Half of float32's step along each axis, which the object's scale then stretches.
    step = np.array([np.abs(axis).max(initial=0) for axis in local.T], float) * 2.0**-24
    data = obj.data
    with_faces = with_faces or by_faces or _is_checked_for_size(data)
    may_be_wire = chosen.automatic and not faced
    labelled = chosen.keep_parts and chosen.parts_attribute
    by_edges = chosen.keep_parts and not labelled
    if by_edges and not len(getattr(data, "edges", ())):
        raise InputError(
            'There are no edges to tell the parts by. Turn off "Keep loose parts apart", '
            "or choose an attribute that numbers the parts."
        )
    return {
        "points": geometry.to_world(obj, local),
        "dim": None if "dimension" in unset else dim,
        "rounding": float(np.linalg.norm(geometry.matrix(obj)[:3, :3] * step)),
        "noisy": None if "noisy" in unset else chosen.noisy,
        "triangles": geometry.triangles(data) if with_faces else None,
        "polygons": geometry.polygons(data) if by_faces else None,
        "edges": geometry.edges(data) if by_edges or may_be_wire else None,
        "automatic": chosen.automatic,
        "fill": None if "fill_faces" in unset else chosen.fill_faces,
        "use_normals": None if "use_normals" in unset else chosen.use_normals,
        "apart": "keep_parts" in unset,
        "join": None if "join" in chosen.unsaid else chosen.join.lower(),
        "normals": normals,
        "own_normals": bool(chosen.use_normals and chosen.normals_attribute),
        "loose_parts": bool(by_edges),
        "parts": _labels(obj, labelled) if labelled else None,
    }


def _labels(obj: Object, name: str) -> Indices:
    return np.unique(scalars(obj, name), return_inverse=True)[1]


def _normals(obj: Object, data: Any, name: str) -> Floats:
    if not name and store.has_faces(data):
        return geometry.normals_to_world(obj, geometry.face_normals(data))
    usual = (name for name in _NORMALS_NAMES if name in obj.data.attributes)
    name = name or cleaned(obj, "Normals") or next(usual, "")
    if not name:
        raise InputError(
            'There are no faces to take normals from. Turn off "Use normals", '
            "or choose an attribute that holds them."
        )
    normals = values(obj, name)
    if normals.shape[1:] != (3,):
        raise InputError(f'"{name}" does not hold vectors. Choose an attribute of normals.')
    return geometry.normals_to_world(obj, normals)
