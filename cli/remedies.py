"""What to do about a finding, in the command's flags."""

from typing import TYPE_CHECKING

from ..scene.data import session
from ..scene.data.remedies import PANEL, Remedies, with_remedy

if TYPE_CHECKING:
    from ..core.results import Finding

_FILL = "Give --fill-faces, or subdivide the mesh."
_ON_A_MESH = "On a mesh, give --fill-faces or subdivide; else add points."
COMMAND: Remedies = {
    **{(key, "unsampled"): _FILL for key in ("faces", "air", "torn", "area")},
    **{(key, "no normals"): "Give --use-normals." for key in ("air", "torn", "area")},
    **{("dimension", case): f"Give --dimension {case}." for case in ("curve", "surface", "volume")},
    **{same: PANEL[same] for same in [("coarse", ""), ("sparse", "points")]},
    ("coarse", "mesh"): _ON_A_MESH,
    ("sparse", "mesh"): _ON_A_MESH,
    ("thin", "mesh"): "Give --use-normals or --keep-parts, or subdivide there.",
    ("thin", ""): "Give a file that has normals, or scan more densely.",
    (
        "noise",
        "kept",
    ): "Leave out --no-automatic, --noisy and --no-noisy, or run pim clean-up first.",
    ("noise", "paper"): "Leave out --method, or run pim clean-up first.",
    ("noise", "averaged"): "Nothing needs doing. pim clean-up hands over the denoised points.",
    ("layers", "wall"): "For a wall, give a file that has normals. For a scan, ignore this.",
    ("duplicates", ""): "Nothing needs doing. --keep-parts separates them.",
    ("precision", ""): "Move the file's points near the origin, or save them as a point list and "
    "give that.",
    ("lopsided", ""): "Centre the mesh and the bones on the armature's origin, or leave out "
    "--x-mirror.",
    ("machine", ""): "If it is a machine, give --mechanical.",
    ("unguided", ""): "Give --mark for the same places on both to be sure.",
    (
        "flat",
        "unmarked",
    ): "Give --dirichlet where a gradient should start, and where it should end.",
    ("flat", "level"): "Give another --dirichlet, or give one a different value.",
    ("separate", "unasked"): "Give --join needed.",
    ("apart", ""): "Give points on one piece, or --join needed.",
    ("handles", ""): "Give --mark twice or more, or --select points in two or more places.",
    ("unchanged", "known"): "To fill what is blank, give --source painted.",
    ("outside", ""): "If the result is the wrong way round, give --flip.",
    ("unopened", ""): "Give --select for a part of it, or for all but a seam.",
    ("folded", ""): "Give --select for smaller parts or for all but a seam, or --keep angles.",
    ("everything", ""): "Give an expression that holds at fewer points.",
    ("border", "unsampled"): "Give open-edges, or an expression.",
    ("border", ""): "Give an expression instead.",
}


def own_text(said: str) -> str:
    """The command's words for the finding behind what the panel `said`; empty if there is none."""
    return with_remedy(session.said[said], COMMAND).text if said in session.said else ""


def own_remedy(finding: "Finding") -> str:
    """The command's remedy for a finding in the panel's words."""
    return with_remedy(session.said.get(finding.text, finding), COMMAND).remedy
