"""How long Import Points takes on a large coloured scan, as binary PLY and as LAS.

    .venv-test-3.11/bin/python benchmarks/import_speed.py [POINTS]

The files are made first, so they are read from the system's cache. Nothing is drawn.
"""

import struct
import sys
import tempfile
import time
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tools"))
import checkout

_RGB = ("red", "green", "blue")
_CORNER = np.array([5e5, 5e6, 100])


def write_ply(path: Path, points: np.ndarray, levels: np.ndarray) -> None:
    """Doubles, normals and colors."""
    fields = [(name, "double", "<f8") for name in "xyz"]
    fields += [(name, "float", "<f4") for name in ("nx", "ny", "nz")]
    fields += [(name, "uchar", "u1") for name in _RGB]
    rows = np.zeros(len(points), [(name, code) for name, _, code in fields])
    for name, column in zip([*"xyz", "nz", *_RGB], [*(points + _CORNER).T, 1, *levels.T]):
        rows[name] = column
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(rows)}"]
    header += [f"property {kind} {name}" for name, kind, _ in fields]
    path.write_bytes("\n".join([*header, "end_header\n"]).encode() + rows.tobytes())


def write_las(path: Path, points: np.ndarray, levels: np.ndarray) -> None:
    """LAS 1.2, point format 3: intensity, returns, class, angle, source, time and colors."""
    rows = np.ones(len(points), "(3,)<i4, <u2, u1, u1, i1, u1, <u2, <f8, (3,)<u2")
    rows["f0"], rows["f1"], rows["f2"] = np.rint(points * 1000), levels[:, 0], 0b001001
    rows["f7"], rows["f8"] = np.arange(len(rows)) * 1e-5, levels.astype(np.uint16) * 257
    header = bytearray(b"LASF".ljust(227, b"\0"))
    header[24:26] = 1, 2
    struct.pack_into("<HIIBHI", header, 94, 227, 227, 0, 3, rows.itemsize, len(rows))
    struct.pack_into("<6d", header, 131, 0.001, 0.001, 0.001, *_CORNER)
    path.write_bytes(header + rows.tobytes())


def measure(path: Path, show: bool) -> int:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    start, used = time.perf_counter(), time.process_time()
    bpy.ops.pim.import_points(filepath=str(path), show=show)
    bpy.context.view_layer.update()
    seconds, used = time.perf_counter() - start, time.process_time() - used
    label = f"{path.suffix}, {path.stat().st_size / 1e6:.0f} MB, show={show}"
    print(f"{label:28}{seconds:6.1f} s ({used:.1f} s of processor time)", flush=True)
    return len(bpy.context.object.data.vertices)


def main() -> None:
    count, rng = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000, np.random.default_rng(0)
    points, levels = rng.uniform(0, 1000, (count, 3)), rng.integers(0, 256, (count, 3), np.uint8)
    points[:, 2] = 20 * np.sin(points[:, 0] / 50)
    print(f"Blender {bpy.app.version_string}, {count:,} points")
    checkout.load().register()
    try:
        for name, write in [("scan.ply", write_ply), ("scan.las", write_las)]:
            with tempfile.TemporaryDirectory() as folder:
                write(path := Path(folder, name), points, levels)
                for show in (False, True):
                    assert measure(path, show) == count
    finally:
        checkout.load().unregister()


if __name__ == "__main__":
    main()
