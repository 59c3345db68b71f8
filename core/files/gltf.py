"""A glTF 2.0 file as its JSON and one buffer, so that a part can be changed and the rest kept.

Nothing is renumbered or removed, since extensions that are not known here may refer to anything.
"""

import base64
import json
import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, unquote_to_bytes

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, LimitError
from .safe_writing import patiently, replacing, replacing_together

#: glTF's numbers for the types of components.
DTYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_MAGIC, _JSON, _BINARY = b"glTF", b"JSON", b"BIN\0"
#: The `target` of a view that holds a vertex attribute.
_VERTICES = 34962
#: How an image's bytes begin, and its media type.
_IMAGES = {
    b"\x89PNG": "image/png",
    b"\xff\xd8": "image/jpeg",
    b"RIFF": "image/webp",
    b"\xabKTX": "image/ktx2",
}


@dataclass
class Gltf:
    """document: the JSON. binary: its buffer 0, which holds the data of all its buffers."""

    document: dict[str, Any]
    binary: bytearray

    def listed(self, kind: str) -> list[Any]:
        """The "nodes", "meshes" or the like."""
        return self.document.get(kind, [])  # type: ignore[no-any-return]

    def append(self, kind: str, entry: dict[str, Any]) -> int:
        self.document.setdefault(kind, []).append(entry)
        return len(self.document[kind]) - 1

    def primitives(self) -> Iterator[dict[str, Any]]:
        return (each for mesh in self.listed("meshes") for each in mesh["primitives"])

    def add_view(self, content: bytes, **more: Any) -> int:
        view = {"buffer": 0, "byteOffset": self.extend(content), "byteLength": len(content)}
        return self.append("bufferViews", view | more)

    def extend(self, content: bytes) -> int:
        """Add to the buffer. Returns where `content` starts."""
        self.binary += bytes(-len(self.binary) % 4)
        self.binary += content
        return len(self.binary) - len(content)

    def add_accessor(self, rows: NDArray[Any], **more: Any) -> int:
        """A new accessor of `rows`, (count, width): matrices, or else a vertex attribute."""
        kind = next(name for name, width in _WIDTHS.items() if width == rows.shape[1])
        component = next(key for key, dtype in DTYPES.items() if rows.dtype == dtype)
        view = self.add_view(rows.tobytes(), **({} if kind == "MAT4" else {"target": _VERTICES}))
        entry = {"bufferView": view, "componentType": component, "count": len(rows), "type": kind}
        return self.append("accessors", entry | more)

    def in_place(self, index: int) -> NDArray[Any] | None:
        """An accessor's rows within the buffer; None if they are compressed or sparse.

        The buffer cannot grow while they are held.
        """
        accessor = self.document["accessors"][index]
        if "bufferView" not in accessor or "sparse" in accessor:
            return None
        view = self.document["bufferViews"][accessor["bufferView"]]
        if view.get("extensions"):
            return None
        dtype, width = np.dtype(DTYPES[accessor["componentType"]]), _WIDTHS[accessor["type"]]
        start = view.get("byteOffset", 0) + accessor.get("byteOffset", 0)
        strides = view.get("byteStride") or width * dtype.itemsize, dtype.itemsize
        return np.ndarray((accessor["count"], width), dtype, self.binary, start, strides)

    def write(self, path: Path) -> None:
        """As a .gltf with its .bin, or else in the binary form; all or nothing."""
        if path.suffix.lower() != ".gltf":
            with replacing(path) as scratch:
                return self._write_binary(scratch)
        # Through a link the file has two homes, and a .bin can lie beside only one.
        if Path(os.path.realpath(path)) != Path(os.path.realpath(path.parent), path.name):
            uri = f"data:application/octet-stream;base64,{base64.b64encode(self.binary).decode()}"
            with replacing(path) as scratch:
                scratch.write_bytes(self._text(uri=uri))
            return None
        with replacing_together([path, data := path.with_suffix(".bin")]) as (text, binary):
            binary.write_bytes(self.binary)
            text.write_bytes(self._text(uri=quote(data.name)))
        return None

    def _text(self, **place: str) -> bytes:
        buffers = [*self.listed("buffers")] or [{}]
        buffers[0] = buffers[0] | {"byteLength": len(self.binary)} | place
        document = self.document | ({"buffers": buffers} if self.binary else {})
        return json.dumps(document, separators=(",", ":")).encode()

    def _write_binary(self, path: Path) -> None:
        chunks: list[tuple[bytes, bytes | bytearray, bytes]] = [(_JSON, self._text(), b" ")]
        if self.binary:
            chunks.append((_BINARY, self.binary, b"\0"))
        sizes = [len(content) + -len(content) % 4 for _, content, _ in chunks]
        if (total := 12 + sum(sizes) + 8 * len(sizes)) >= 2**32:
            raise LimitError("A .glb holds at most 4 GB. Use smaller textures, or fewer objects.")
        with path.open("wb") as file:
            file.write(_MAGIC + struct.pack("<II", 2, total))
            for size, (kind, content, padding) in zip(sizes, chunks):
                file.write(struct.pack("<I", size) + kind)
                file.write(content)
                file.write(padding * (size - len(content)))


def read(path: Path) -> Gltf:
    """The file, with the buffers and images that it keeps in other files taken in."""
    try:
        content, own = patiently(path.read_bytes), b""
        if content.startswith(_MAGIC):
            end = 20 + struct.unpack_from("<I", content, 12)[0]
            if content[end + 4 : end + 8] == _BINARY:
                own = content[end + 8 : end + 8 + struct.unpack_from("<I", content, end)[0]]
            content = content[20:end]
        file = Gltf(json.loads(content), bytearray())
        if not file.document["asset"]["version"].startswith("2."):
            raise InputError(f"{path.name} is not glTF 2. Export it again in that version.")
        _join_buffers(file, own, path.parent)
        _take_in_images(file, path.parent)
    except OSError as error:
        raise InputError(
            f"{error.filename or path} cannot be read: {error.strerror}. "
            "Keep a glTF file together with the files that it names."
        ) from None
    except (ValueError, LookupError, TypeError, AttributeError, struct.error) as error:
        raise InputError(f"{path.name} is no sound glTF file ({error}). Export it again.") from None
    return file


def _join_buffers(file: Gltf, own: bytes, folder: Path) -> None:
    """A buffer without data, as compression declares for what it unpacks, stays one of its own."""
    places: list[tuple[int, int]] = []
    buffers: list[dict[str, Any]] = [{}]
    for number, buffer in enumerate(file.listed("buffers")):
        if "uri" in buffer or (number == 0 and own):
            content = _fetched(buffer.pop("uri"), folder) if "uri" in buffer else own
            if len(content) < buffer["byteLength"]:
                raise ValueError("it is cut short")
            places.append((0, file.extend(content[: buffer["byteLength"]])))
            buffers[0] = buffers[0] or buffer
        else:
            places.append((len(buffers), 0))
            buffers.append(buffer)
    for view in file.listed("bufferViews"):
        for part in (view, *view.get("extensions", {}).values()):
            if "buffer" in part:
                part["buffer"], start = places[part["buffer"]]
                if start:
                    part["byteOffset"] = part.get("byteOffset", 0) + start
    if places:
        file.document["buffers"] = buffers


def _take_in_images(file: Gltf, folder: Path) -> None:
    """An image that is missing, or of an unknown kind, keeps its address."""
    for image in file.listed("images"):
        try:
            content = _fetched(image["uri"], folder)
        except (KeyError, OSError):
            continue
        kinds = [kind for start, kind in _IMAGES.items() if content.startswith(start)]
        if kind := image.get("mimeType") or (kinds and kinds[0]):
            if not (uri := image.pop("uri")).startswith("data:"):
                image.setdefault("name", Path(unquote(uri)).stem)
            image.update(bufferView=file.add_view(content), mimeType=kind)


def _fetched(uri: str, folder: Path) -> bytes:
    if not uri.startswith("data:"):
        return (folder / unquote(uri).replace("\\", "/")).read_bytes()
    header, _, content = uri.partition(",")
    return base64.b64decode(content) if header.endswith(";base64") else unquote_to_bytes(content)
