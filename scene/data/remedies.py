"""What to do about a finding, in the panel's words. The core knows no buttons."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ...core.errors import PIMError
from . import session

if TYPE_CHECKING:
    from ...core.results import Finding

#: For a finding's key and case. An empty case serves for any other.
Remedies = dict[tuple[str, str], str]
#: The key of what the operators have to say themselves, already in the panel's words.
SCENE = "scene"

_FILL = 'Turn on "Fill faces with samples", or subdivide the mesh.'
_ON_A_MESH = 'On a mesh, turn on "Fill faces with samples" or subdivide; else add points.'
PANEL: Remedies = {
    **{(key, "unsampled"): _FILL for key in ("faces", "air", "torn", "area")},
    **{(key, "no normals"): 'Turn on "Use normals".' for key in ("air", "torn", "area")},
    ("coarse", "mesh"): _ON_A_MESH,
    ("coarse", ""): "Trust the large, smooth parts only, or scan more densely.",
    ("sparse", "mesh"): _ON_A_MESH,
    ("sparse", "points"): "Add points.",
    ("thin", "mesh"): 'Turn on "Use normals" or "Keep loose parts apart", or subdivide there.',
    ("thin", ""): 'Give the points an attribute "normal", or scan more densely.',
    ("dimension", "curve"): "Set Shape to Curve.",
    ("dimension", "surface"): "Set Shape to Surface.",
    ("dimension", "volume"): "Set Shape to Solid.",
    ("noise", "kept"): 'With "Automatic", set "Noisy scan" to Auto, or use Clean Up first.',
    ("noise", "paper"): "Set Method to Calibrated, or use Clean Up first.",
    ("noise", "averaged"): "Nothing needs doing. Clean Up hands over the denoised points.",
    (
        "layers",
        "wall",
    ): 'For a wall, give the points an attribute "normal". For a scan, ignore this.',
    ("duplicates", ""): 'Nothing needs doing. Merge by Distance removes them, and "Keep loose '
    'parts apart" separates them.',
    ("precision", ""): "Move the file's points near the origin before importing, or save them as "
    "a point list for Import Points, which does that.",
    (
        "lopsided",
        "",
    ): "Centre the mesh and the bones on the armature's origin, or turn X Mirror off.",
    ("machine", ""): 'If it is a machine, turn on "Mechanical".',
    ("unguided", ""): "Mark the same places on both to be sure.",
    ("flat", "unmarked"): "Mark a boundary where a gradient should start, and another where it "
    "should end.",
    ("flat", "level"): "Mark another boundary, or give one a different value.",
    ("separate", "unasked"): 'Set "Join pieces" to When Needed.',
    ("apart", ""): 'Pick points on one piece, or set "Join pieces" to When Needed.',
    ("handles", ""): "Mark two or more boundaries, or select points in two or more places.",
    ("unchanged", "known"): 'To fill what is blank, set "Known" to "Painted".',
    ("outside", ""): 'If the result is the wrong way round, turn on "Other Side".',
    ("unopened", ""): "Select a part of it in Edit Mode, or all but a seam.",
    ("folded", ""): 'Select smaller parts, leave out a seam along a tube, or set "Keep" to Angles.',
    ("everything", ""): "To mark a few, select them in Edit Mode first.",
    ("border", "unsampled"): "Mark its open edges if it has any, or a selection.",
    ("border", "pinholes"): 'Mark "Detected Border with Pinholes" to take those, or a selection.',
    ("border", ""): "Mark a selection instead.",
}
#: A warning in one line, by its key. The worst come first: those that spoil a whole result.
HEADLINES = {
    "separate": "The marks are not joined",
    "flat": "The result is flat",
    "unchanged": "Nothing changed",
    "everything": "Everything is marked",
    "dimension": "Wrong kind of shape",
    "unlike": "The shapes fit poorly",
    "unbalanced": "Nothing holds the value",
    "blocked": "A barrier covers a mark",
    "trapped": "A source is walled in",
    "unreached": "Some parts were not reached",
    "floating": "Some parts are not held",
    "mirrored": "It is a mirror image",
    "landmarks": "Landmarks were missed",
    "folded": "It folds over itself",
    "stretch": "It is stretched or torn",
    SCENE: "",
    "astray": "Some lie off the shape",
    "clash": "Marks disagree",
    "inland": "A flow has no border",
    "kernel": "The kernel is too narrow",
    "faces": "The faces are too large",
    "coarse": "Too coarse in places",
    "thin": "It may leak at thin places",
    "crossing": "It touches itself",
    "air": "It may jump narrow gaps",
    "torn": "Too fine in places",
    "area": "Faces overlap",
    "noise": "The scan is noisy",
    "layers": "Two layers were merged",
    "strays": "Many stray points",
    "precision": "Too far from the origin",
    "penalty": "Held values are missed",
    "alm": "ALM stopped short",
    "constants": "Some modes are constant",
    "complex": "Complex eigenvalues",
    "unguided": "Left and right may be swapped",
}


def key_of(text: str) -> str:
    """The key of the finding that was just `worded` so."""
    return str(getattr(session.said.get(text), "key", SCENE))


def ranked(texts: list[str], keys: list[str]) -> list[tuple[str, str, str]]:
    """Each warning's key, headline and text, the worst first. Older results have no `keys`."""
    order, pairs = list(HEADLINES), zip([*keys, *[SCENE] * len(texts)], texts)
    listed = sorted(pairs, key=lambda pair: order.index(pair[0] if pair[0] in order else SCENE))
    return [(key, HEADLINES.get(key) or text, text) for key, text in listed]


def with_remedy(finding: "Finding", remedies: Remedies) -> "Finding":
    """`finding` with the remedy that `remedies` has for it, if any."""
    remedy = remedies.get((finding.key, finding.case)) or remedies.get((finding.key, ""))
    return replace(finding, remedy=remedy) if remedy else finding


def worded(finding: "Finding") -> "Finding":
    """`finding` as the panel says it. `session.said` leads back from that to the finding."""
    said = with_remedy(finding, PANEL)
    if finding.key != SCENE:
        session.said[said.text] = replace(finding, indices=finding.indices[:0].copy())
    return said


def note(finding: "Finding") -> str:
    """A calm line. What can be done about particular points is left to Check Points."""
    if len(finding.indices):
        return worded(replace(finding, remedy="", key="note")).text
    return worded(finding).text


def refusal(error: PIMError) -> str:
    return str(error) if error.finding is None else worded(error.finding).text
