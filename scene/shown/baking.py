"""A result as an image, through the UV map."""

from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Image, Object

from ...core.errors import InputError
from ...core.fields import colormaps, raster
from ...core.fields.refinement import MeshField
from ...core.files.writers import images
from ...core.support.arrays import Floats
from ...core.support.threads import slices
from ..data import attributes, geometry
from ..stored import fellows, outputs, samples, store, subject
from ..written import color_layers

#: The custom property of our images: whose they are, and a checksum that shows later painting.
TAG = "point_integral_bake"
#: Less of the image than this is rounding along the islands' edges.
_NEGLIGIBLE = 0.002
#: Rows that are colored and compressed at a time.
_STRIP = 2 * images.BLOCK


class Picture(NamedTuple):
    """The bytes of an image's file: OpenEXR for a mask, and else PNG."""

    content: bytes
    is_mask: bool


def _read(obj: Object, result: Any) -> tuple[MeshField, tuple[float, float], bool]:
    """The field with UVs at its corners, its range, and whether it lacks the samples' detail."""
    values, record = outputs.column(obj, store.shown_attribute(result)), fellows.record(obj, result)
    with subject.of_result(obj, result, alone=True) as read:
        points, data = read.lead.local, read.lead.data
        if not (store.has_faces(data) and data.uv_layers.active):
            raise InputError(
                f'"{obj.name}" has no UV map. In Edit Mode, use UV > Smart UV Project.'
            )
        values = (
            values if len(values) == len(points) else read.values(store.shown_attribute(result))
        )
        triangles, uvs = geometry.triangles(data), geometry.triangle_uvs(data)
    inside = samples.for_positions(record, points, values, result.index)
    field = samples.field(result, points, triangles, values, uvs, inside, record)
    coarse = samples.were_used(record) and inside is None
    return field, color_layers.value_range(obj, result), coarse


def picture(obj: Object, result: Any, size: int, in_color: bool) -> tuple[Picture, list[str]]:
    """sRGB colors, or a mask from 0 at Min to 1 at Max; and warnings."""
    raster.check_memory(size, 1)
    field, (low, high), coarse = _read(obj, result)
    is_color = field.values.shape[1:] == (4,)
    is_mask = not (is_color or in_color)
    if is_mask and colormaps.is_flat(low, high):
        raise InputError(f'"{result.name}" is flat, so it makes no mask. Give it a Min and a Max.')
    numbers = field.values if is_color else outputs.magnitudes(field.values)[:, None]
    labels = result.colormap == colormaps.DISTINCT
    drawn = raster.draw(field.corners, numbers[field.triangles], size, labels)

    def shown(strip: Floats) -> Floats:
        if is_mask:
            return ((strip[..., 0] - low) / (high - low)).clip(0, 1)
        if not is_color:
            strip = colormaps.colors(strip, result.colormap, low, high, result.bands)
        return colormaps.to_srgb(strip).reshape(-1, size, 4)

    strips = (shown(drawn.pixels[::-1][rows]) for rows in slices(size, _STRIP))
    channels = 4 if is_color and numbers[:, 3].min() < 1 else 3
    content = images.exr(strips, size) if is_mask else images.png(strips, size, channels)
    warnings = []
    if coarse:
        warnings.append(
            "Only the vertices' values were baked, as those inside the faces are out of date or "
            "were too many to keep. Solve again, with fewer modes if there were many."
        )
    if drawn.clashing > _NEGLIGIBLE:
        warnings.append(
            f"Faces with different values overlap on {drawn.clashing:.1%} of the UV map, and only "
            "one shows there. Unwrap without overlaps."
        )
    if drawn.outside > _NEGLIGIBLE:
        warnings.append(
            f"{drawn.outside:.1%} of the UV map lies outside the image and was left out. "
            "Use UV > Pack Islands."
        )
    return Picture(content, is_mask), warnings


def store_image(owner: str, name: str, insist: bool, baked: Picture) -> Image:
    """Pack `baked` into the file. It replaces only `owner`'s last bake, if nobody has painted that.

    A name that is taken gets a number, unless the caller `insist`s on it.
    """
    old = [image for image in bpy.data.images if _is_replaceable(image, owner, name)][:1]
    if insist and name in bpy.data.images and bpy.data.images[name] not in old:
        raise InputError(f'There is another image named "{name}". Choose another name.')
    # Given a file's bytes, Blender unpacks the pixels only once something shows them.
    image = bpy.data.images.new(name, 1, 1, float_buffer=baked.is_mask, is_data=baked.is_mask)
    image.filepath_raw = f"//{bpy.path.clean_name(name)}.{'exr' if baked.is_mask else 'png'}"
    image.pack(data=baked.content, data_len=len(baked.content))
    image.source = "FILE"
    image.use_fake_user = True
    image[TAG] = {"owner": owner, "name": name, "checksum": _checksum(image)}
    for replaced in old:
        kept = replaced.name
        replaced.user_remap(image)
        bpy.data.images.remove(replaced)
        image.name = kept
    return image


def _is_replaceable(image: Image, owner: str, name: str) -> bool:
    tag = image.get(TAG)
    if tag is None or image.library or (tag["owner"], tag["name"]) != (owner, name):
        return False
    # A renamed image is one that the user wants to keep.
    named = name.startswith(image.name) or image.name.rpartition(".")[0] == name
    return named and not image.is_dirty and tag["checksum"] == _checksum(image)


def _checksum(image: Image) -> str:
    packed = image.packed_file.data if image.packed_file else b""
    return attributes.checksum(np.frombuffer(packed[: len(packed) // 4 * 4], np.float32))
