"""Formats that are known but not read. Each is named, with a way in."""

import re
from pathlib import Path

from ...errors import InputError

_CONVERT = "Open it in CloudCompare, and save it as PLY or LAS."
_TO_GRID = "Convert it to an ESRI grid, as with: gdal_translate -of AAIGrid IN OUT.asc"
_MESH = "Open it with File > Import > {}, or give it to the pim command."
LAZ = (
    "This is LAZ, a compressed LAS, which is not read. Unpack it to .las with CloudCompare, "
    "or with: pdal translate IN.laz OUT.las"
)
#: How the content begins, the endings, and what to say. Some are text that would pass for points.
_KNOWN = [
    (rb"ASTM-E57", ".e57", f"This is E57, which is not read. {_CONVERT}"),
    (rb"", ".laz", LAZ),
    (rb"", ".rcp .rcs", "This is a ReCap scan, which is not read. Export it from there as PTS."),
    (rb"", ".fls .zfs .rxp", "This is a scanner's own format. Export it as PTX, PTS or LAS."),
    (rb"", ".splat .spz .ksplat", "These splats are packed. Export them as an uncompressed PLY."),
    (rb"", ".obj", "An OBJ is not a plain point list. " + _MESH.format("Wavefront")),
    (rb"solid\b.*\s+facet", ".stl", "An STL is not a plain point list. " + _MESH.format("STL")),
    (rb"glTF", ".glb .gltf", "A glTF is not a plain point list. " + _MESH.format("glTF")),
    (
        rb"# vtk DataFile",
        ".vtk .vtu .vtp",
        "A VTK file is not a plain point list. Save it from ParaView as PLY or CSV.",
    ),
    (rb"II\*\0|MM\0\*", ".tif .tiff", f"This is a TIFF, which is not read. {_TO_GRID}"),
    (rb"DS(AA|BB|RB)\b", "", f"This is a Surfer grid, which is not read. {_TO_GRID}"),
    (
        rb"(?i)(\w+: .*\s+)*north: *[-\d].*\s+south:",
        "",
        f"This is a GRASS grid, which is not read. {_TO_GRID}",
    ),
    (
        rb"# (Camera|Image) list with",
        "",
        "This is COLMAP's list of cameras or images. Choose points3D.txt, beside it.",
    ),
    (rb"", ".npz", "An .npz holds several arrays. Save the points alone, as .npy."),
    (rb"", ".xlsx .xls .ods", "This is a spreadsheet. Save its sheet as CSV."),
    (rb"PK\x03\x04|\x1f\x8b", ".zip .gz .7z", "This is an archive. Unpack it first."),
]


def refuse(head: bytes, file: Path) -> None:
    """Raise if the file, which begins with `head`, is of such a format."""
    if head.startswith((b"LASF", b"ply")):
        return
    if file.name.lower() == "points3d.bin":
        raise InputError(
            "This is COLMAP's binary model, which is not read. In COLMAP, use File > Export model "
            "as text, and choose points3D.txt."
        )
    by_ending = (say for _, endings, say in _KNOWN if file.suffix.lower() in endings.split())
    by_content = (say for start, _, say in _KNOWN if start and re.match(start, head[:512]))
    if message := next(by_ending, None) or next(by_content, None):
        raise InputError(message)
