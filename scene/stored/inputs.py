"""A subject, described for a task: its shape, formulas and boundary conditions."""

from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.fields import expression
from ...core.results import Finding
from ...core.support.arrays import Floats
from ...worker.calls import Call, Formula, Inside, ObjectShape, Rule
from ..data import geometry, kinds, remedies
from ..data.modifiers import result_modifier, stack
from . import fellows, marks, options, samples, store
from .members import Member
from .subject import Subject

#: Larger meshes are searched for unsampled faces only by Check Points: it would slow each solve.
_MAX_CHECKED_FACES = 50_000
NORMALS_NAMES = ("normal", "Normal", "custom_normal")


def settings_in_force(obj: Object, overrides: dict[str, Any]) -> SimpleNamespace:
    return options.resolve(store.settings(obj).options, overrides)


def call(task: str, shape: ObjectShape, quick: bool = False, /, **arguments: Any) -> Call:
    return Call(task, shape, arguments, quick)


def shape(subject: Subject, chosen: SimpleNamespace, per_vertex: bool = False) -> ObjectShape:
    """Everything that the operator depends on. With `per_vertex`, samples must be asked for."""
    if per_vertex or chosen.weights != "ESTIMATED":
        chosen = SimpleNamespace(**{**vars(chosen), "unset": chosen.unset - {"fill_faces"}})
    paper = chosen.method == "PAPER"
    _check_combination(subject, chosen)
    grown = (marks.growth_warning(m.obj, boundary, m.count) for m, boundary, _ in subject.in_use)
    found = ObjectShape(
        **_cloud(subject, chosen, with_faces=chosen.weights == "FACES"),
        method=chosen.method.lower(),
        bandwidth=None if paper and chosen.t else _bandwidth(chosen),
        kernel=chosen.kernel.lower(),
        t=chosen.t or None,
        marks=tuple(indices for *_, indices in subject.in_use),
        weights={"UNIFORM": "uniform", "FACES": "faces"}.get(chosen.weights),
        findings=tuple(Finding.warning(remedies.SCENE, text) for text in grown if text),
    )
    if chosen.weights != "GIVEN":
        return found
    name = found.marks and chosen.boundary_weights_attribute
    lengths = subject.scalars(name)[found.boundary] if name else None
    weights = subject.scalars(chosen.weights_attribute)
    return replace(found, weights=weights, boundary_weights=lengths)


def cloud(subject: Subject, chosen: SimpleNamespace) -> ObjectShape:
    """The points with their normals and parts, but no boundaries and no samples."""
    found = ObjectShape(**_cloud(subject, chosen, with_faces=False))
    return replace(found, fill=False) if found.fill else found


def survey(subject: Subject, chosen: SimpleNamespace) -> ObjectShape:
    """The shape of a solve without its boundaries; or, if that is refused, its points and faces."""
    fill = chosen.fill_faces and subject.has_faces and chosen.dimension == "SURFACE"
    chosen = SimpleNamespace(**{**vars(chosen), "fill_faces": fill})
    with suppress(InputError):
        return ObjectShape(**_cloud(subject, chosen, with_faces=True))
    dim = options.DIMENSIONS[chosen.dimension]
    return ObjectShape(subject.points, dim, triangles=subject.triangles())


def outline(subject: Subject, chosen: SimpleNamespace) -> ObjectShape:
    """The positions alone, which no option can put out of reach."""
    return ObjectShape(subject.points, loose_parts=chosen.keep_parts)


def local_cloud(obj: Object) -> ObjectShape:
    dim = options.DIMENSIONS[store.settings(obj).options.dimension]
    return ObjectShape(geometry.local_positions(obj.data).astype(np.float64), dim)


def inside(subject: Subject, name: str) -> Inside | None:
    """What the attribute `name` holds between the vertices, if it is a result that is current."""
    found = [_inside(member, name) for member in subject.members]
    if any(each is None for each in found):
        return None
    points, values, labels = zip(*filter(None, found))
    return Inside(subject.points, np.concatenate(points), np.concatenate(values), labels[0])


def _inside(member: Member, name: str) -> tuple[Floats, Floats, bool] | None:
    for result in member.settings.results:
        names, record = store.attribute_names(result), fellows.record(member.obj, result)
        if name not in names or not samples.were_used(record):
            continue
        with suppress(InputError):
            column = member.values(name)
            kept = samples.read(record, column, names.index(name))
            if kept and geometry.fingerprint_of(member.local) == record.positions:
                back = np.linalg.pinv(np.reshape(record.matrix, (4, 4))[:3, :3])
                points = geometry.transformed(member.matrix, kept[0] @ back.T)
                return points, kept[1].astype(np.float64), column.dtype.kind != "f"
    return None


def cleaned(obj: Object, title: str) -> str:
    """The attribute in which Clean Up last left its "Normals" or "Outliers"; empty if none."""
    names = [result.name for result in store.settings(obj).results if result.title == title]
    return next((name for name in reversed(names) if result_modifier.attribute(obj, name)), "")


def formula(subject: Subject, text: str, owner: Member | None = None) -> Formula:
    """With an `owner`, it will be evaluated on that member alone, and the others need no data."""
    arrays: dict[str, Floats] = {}
    for name in expression.validate(text):
        if owner is None or all(member.has(name) for member in subject.members):
            arrays[name] = subject.values(name).astype(np.float64)
            continue
        own = owner.values(name).astype(np.float64)
        start = subject.starts[subject.members.index(owner)]
        arrays[name] = np.zeros((subject.count, *own.shape[1:]))
        arrays[name][start : start + len(own)] = own
    return Formula(text, arrays, {name: inside(subject, name) for name in arrays})


def picked(subject: Subject, name: str) -> Any:
    """The source, conductivity or absorption: the first that was given, the lead's before all."""
    listed = [getattr(member.settings, name) for member in (subject.lead, *subject.members)]
    return next(filter(store.is_touched, listed), listed[0])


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


def rules(subject: Subject, with_values: bool = True) -> list[Rule]:
    """The conditions of the boundaries in use."""
    found = []
    for member, boundary, indices in subject.in_use:
        try:
            value = formula(subject, text_of(boundary.value) if with_values else "0", member)
        except InputError as error:
            raise InputError(f'Boundary "{boundary.name}": {error}') from None
        beta = options.typed(boundary.beta)
        found.append(Rule(boundary.name, indices, boundary.kind, value, beta))
    return found


def _is_checked_for_size(subject: Subject) -> bool:
    faces = sum(len(getattr(member.data, "polygons", ())) for member in subject.members)
    return 0 < faces <= _MAX_CHECKED_FACES


def _bandwidth(chosen: SimpleNamespace) -> float | None:
    if chosen.draft:
        return 0.0
    return chosen.bandwidth if chosen.use_bandwidth else None


def _check_combination(subject: Subject, chosen: SimpleNamespace) -> None:
    for wanted, option in [
        (chosen.fill_faces, '"Fill faces with samples"'),
        (chosen.weights == "FACES", "Weights from faces"),
    ]:
        if wanted and not (subject.has_faces and chosen.dimension == "SURFACE"):
            raise InputError(f"{option} needs a mesh with faces, solved as a surface. Turn it off.")
    if chosen.fill_faces and chosen.weights in {"FACES", "GIVEN"}:
        raise InputError("Samples on faces have no weights of their own. Use estimated weights.")
    if chosen.weights == "GIVEN" and not chosen.weights_attribute:
        raise InputError("Given weights need an attribute for V. Choose one under Advanced.")


def _cloud(subject: Subject, chosen: SimpleNamespace, with_faces: bool) -> dict[str, Any]:
    dim, normals = options.DIMENSIONS[chosen.dimension], None
    if chosen.use_normals:
        normals = subject.gather(lambda member: _normals(member, chosen.normals_attribute))
    faced, unset = subject.has_faces, set(chosen.unset)
    # Faces that are said to be a noisy scan's are not the surface, nor are those of a solid.
    by_faces = faced and dim == 2 and (chosen.fill_faces or (chosen.automatic and not chosen.noisy))
    if chosen.use_normals or (by_faces and chosen.fill_faces):
        unset.discard("dimension")
    if "use_normals" in unset and not faced and all(map(_keeps_its_normals, subject.members)):
        with suppress(InputError):
            normals = subject.gather(lambda member: _normals(member, ""))
    rounding = max(_rounding(member, dim) for member in subject.members)
    with_faces = with_faces or by_faces or _is_checked_for_size(subject)
    may_be_wire = chosen.automatic and not faced
    labelled = chosen.keep_parts and chosen.parts_attribute
    by_edges = chosen.keep_parts and not labelled
    if by_edges and not len(subject.edges()):
        raise InputError(
            'There are no edges to tell the parts by. Turn off "Keep loose parts apart", '
            "or choose an attribute that numbers the parts."
        )
    return {
        "points": subject.points,
        "dim": None if "dimension" in unset else dim,
        "rounding": rounding,
        "noisy": None if "noisy" in unset else chosen.noisy,
        "triangles": subject.triangles() if with_faces else None,
        "polygons": subject.polygons() if by_faces else None,
        "edges": subject.edges() if by_edges or may_be_wire else None,
        "automatic": chosen.automatic,
        "fill": None if "fill_faces" in unset else chosen.fill_faces,
        "use_normals": None if "use_normals" in unset else chosen.use_normals,
        "apart": "keep_parts" in unset,
        "join": None if "join" in chosen.unsaid else chosen.join.lower(),
        "normals": normals,
        "own_normals": bool(chosen.use_normals and chosen.normals_attribute),
        "loose_parts": bool(by_edges),
        "parts": np.unique(subject.scalars(labelled), return_inverse=True)[1] if labelled else None,
    }


def _rounding(member: Member, dim: int) -> float:
    """Half of float32's step along each axis, which the object's scale then stretches."""
    local, linear = member.local, member.matrix[:3, :3]
    kept = linear.any(axis=0)
    if not kept.all() and np.count_nonzero(kept & (local != local[:1]).any(axis=0)) < dim:
        raise InputError(
            f'"{member.obj.name}" has a scale of zero, which collapses it. Clear its scale.'
        )
    step = np.array([np.abs(axis).max(initial=0) for axis in local.T], float) * 2.0**-24
    return float(np.linalg.norm(linear * step))


def _keeps_its_normals(member: Member) -> bool:
    """Whether an attribute of normals still goes with the points. Modifiers do not turn it."""
    return member.reading.positions != "DEFORMED" and all(map(stack.is_neutral, member.modifiers))


def _normals(member: Member, name: str) -> Floats:
    if not name and kinds.has_faces(member.data):
        return member.face_normals()
    usual = (name for name in NORMALS_NAMES if name in member.data.attributes)
    name = name or cleaned(member.obj, "Normals") or next(usual, "")
    if not name:
        raise InputError(
            'There are no faces to take normals from. Turn off "Use normals", '
            "or choose an attribute that holds them."
        )
    normals = member.values(name)
    if normals.shape[1:] != (3,):
        raise InputError(f'"{name}" does not hold vectors. Choose an attribute of normals.')
    return geometry.normals_to_world(member.matrix, normals)
