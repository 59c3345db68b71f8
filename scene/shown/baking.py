"""A result as an image, through the UV map."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Image, Object

from ...core.errors import InputError
from ...core.fields import colormaps, raster
from ...core.support.arrays import Floats
from ..data import attributes, geometry
from ..stored import color_layers, outputs, samples, store

#: The custom property of our images: whose they are, and a checksum that shows later painting.
TAG = "point_integral_bake"
#: Less of the image than this is rounding along the islands' edges.
_NEGLIGIBLE = 0.002


def pixels(obj: Object, result: Any, size: int, in_color: bool) -> tuple[Floats, list[str]]:
    """(size, size, 4) sRGB colors, or a mask from 0 at Min to 1 at Max; and warnings."""
    data, labels = obj.data, result.colormap == colormaps.DISTINCT
    values = outputs.column(obj, store.shown_attribute(result))
    with geometry.placed(obj, result.deformed) as placed:
        points = geometry.local_positions(placed)
    inside = samples.for_positions(result, points, values)
    field = samples.field(
        result, points, geometry.triangles(data), values, geometry.triangle_uvs(data), inside
    )
    is_color = values.shape[1:] == (4,)
    numbers = field.values if is_color else outputs.magnitudes(field.values)[:, None]
    drawn = raster.draw(field.corners, numbers[field.triangles], size, labels)
    low, high = color_layers.value_range(result, values)
    if is_color:
        rgba = colormaps.to_srgb(drawn.pixels)
    elif in_color:
        rgba = colormaps.colors(drawn.pixels, result.colormap, low, high, result.bands)
        rgba = colormaps.to_srgb(rgba).reshape(size, size, 4)
    elif colormaps.is_flat(low, high):
        raise InputError(f'"{result.name}" is flat, so it makes no mask. Give it a Min and a Max.')
    else:
        rgba = np.ones((size, size, 4), np.float32)
        rgba[..., :3] = ((drawn.pixels - low) / (high - low)).clip(0, 1)
    warnings = []
    if samples.were_used(result) and inside is None:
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
    return rgba, warnings


def store_image(owner: str, name: str, insist: bool, rgba: Floats, is_mask: bool) -> Image:
    """Pack `rgba` into the file. It replaces only `owner`'s last bake, if nobody has painted that.

    A name that is taken gets a number, unless the caller `insist`s on it.
    """
    size = len(rgba)
    old = [image for image in bpy.data.images if _is_replaceable(image, owner, name)][:1]
    if insist and name in bpy.data.images and bpy.data.images[name] not in old:
        raise InputError(f'There is another image named "{name}". Choose another name.')
    image = bpy.data.images.new(
        name, size, size, alpha=bool(rgba[..., 3].min() < 1), float_buffer=is_mask, is_data=is_mask
    )
    image.pixels.foreach_set(np.ascontiguousarray(rgba, np.float32).ravel())
    image.pack()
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
