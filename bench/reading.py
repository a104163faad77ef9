#!/usr/bin/env python3
"""Time `sinew info` on each format, at a usual size and at ten times that.

The time includes clean-up and the search for defects. Needs numpy and meshio.
"""

import argparse
import json
import struct
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import meshio
import numpy as np

USUAL = 100_000  # tets or triangles
REPEATS = 3

Writer = Callable[[Path, meshio.Mesh], None]


def cube(tets: int) -> meshio.Mesh:
    side = round((tets / 6) ** (1 / 3)) + 1
    nodes = np.indices((side,) * 3).reshape(3, -1).T
    first = np.flatnonzero((nodes < side - 1).all(1))
    x, y, z = side * side, side, 1
    paths = [(0, a, a + b, x + y + z) for a in (x, y, z) for b in (x, y, z) if a != b]
    return meshio.Mesh(nodes * np.pi / side, {"tetra": (first[:, None, None] + paths).reshape(-1, 4)})


def torus(triangles: int) -> meshio.Mesh:
    side = round((triangles / 2) ** 0.5)
    i, j = np.indices((side, side)).reshape(2, -1)
    u, v = 2 * np.pi * i / side, 2 * np.pi * j / side
    points = np.column_stack([(2 + np.cos(v)) * np.cos(u), (2 + np.cos(v)) * np.sin(u), np.sin(v)])
    a, b, c, d = ((i + di) % side * side + (j + dj) % side for di, dj in [(0, 0), (1, 0), (1, 1), (0, 1)])
    return meshio.Mesh(points, {"triangle": np.column_stack([a, b, c, a, c, d]).reshape(-1, 3).astype("i4")})


def write_vega(path: Path, mesh: meshio.Mesh) -> None:
    with path.open("w") as file:
        for head, rows, form in [
            ("*VERTICES", mesh.points, "%.17g"),
            ("*ELEMENTS\nTET", mesh.cells[0].data + 1, "%d"),
        ]:
            print(f"{head}\n{len(rows)} {rows.shape[1]} 0", file=file)
            np.savetxt(file, np.column_stack([np.arange(len(rows)) + 1, rows]), form)


def write_glb(path: Path, mesh: meshio.Mesh) -> None:
    points, corners = mesh.points.astype("<f4"), mesh.cells[0].data.astype("<u4")
    data = points.tobytes() + corners.tobytes()
    gltf = {
        "asset": {"version": "2.0"},
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1}]}],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "count": len(points), "type": "VEC3"},
            {
                "bufferView": 0,
                "byteOffset": points.nbytes,
                "componentType": 5125,
                "count": corners.size,
                "type": "SCALAR",
            },
        ],
        "bufferViews": [{"buffer": 0, "byteLength": len(data)}],
        "buffers": [{"byteLength": len(data)}],
    }
    text = json.dumps(gltf).encode().ljust(1024)
    head = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(data), len(text), b"JSON")
    path.write_bytes(head + text + struct.pack("<I4s", len(data), b"BIN") + data)


FORMATS: dict[str, tuple[Callable[[int], meshio.Mesh], Writer]] = {
    "text.msh": (cube, partial(meshio.write, file_format="gmsh22", binary=False)),
    "binary.msh": (cube, partial(meshio.write, file_format="gmsh", binary=True)),
    "text.node": (cube, meshio.write),
    "text.mesh": (cube, meshio.write),
    "binary.vtk": (cube, meshio.write),
    "zlib.vtu": (cube, meshio.write),
    "text.veg": (cube, write_vega),
    "text.inp": (cube, meshio.write),
    "text.obj": (torus, meshio.write),
    "binary.ply": (torus, meshio.write),
    "binary.stl": (torus, partial(meshio.write, binary=True)),
    "text.off": (torus, meshio.write),
    "binary.glb": (torus, write_glb),
}


def seconds(sinew: Path, path: Path) -> float:
    started = time.perf_counter()
    subprocess.run([sinew, "info", path], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sinew", type=Path, default=Path("target/release/sinew"))
    sinew = parser.parse_args().sinew.resolve()
    for name, (shape, write) in FORMATS.items():
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder) / f"{factor}-{name}" for factor in (1, 10)]
            for path, factor in zip(paths, (1, 10), strict=True):
                write(path, shape(factor * USUAL))
            small, large = np.min([[seconds(sinew, path) for path in paths] for _ in range(REPEATS)], axis=0)
            print(f"{name:12}{small:7.3f} s{large:7.3f} s{large / small:6.1f} times", flush=True)


if __name__ == "__main__":
    main()
