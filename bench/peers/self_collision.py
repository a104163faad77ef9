"""Time the IPC Toolkit's self-intersection query, with its LBVH, on two threads."""

import argparse
import json
import time
from pathlib import Path

import igl
import ipctk
import numpy as np
from common import Floats, Ints


def icosphere(level: int) -> tuple[Floats, Ints]:
    """A unit sphere of 20 * 4**level triangles."""
    vertices, faces = igl.upsample(*igl.icosahedron(), level)
    return vertices / np.linalg.norm(vertices, axis=1, keepdims=True), faces


def write_sphere(path: Path, level: int) -> None:
    vertices, faces = icosphere(level)
    with path.open("w") as file:
        np.savetxt(file, vertices, "v %.17g %.17g %.17g")
        np.savetxt(file, faces + 1, "f %d %d %d")


def query(folder: Path) -> dict[str, object]:
    """Queries each pose in `poses`, of the mesh in `triangles`. Both are raw arrays."""
    faces = np.fromfile(folder / "triangles", np.uint32).reshape(-1, 3).astype(np.int64)
    poses = np.fromfile(folder / "poses", np.float64).reshape(-1, faces.max() + 1, 3)
    mesh = ipctk.CollisionMesh(poses[0], ipctk.edges(faces), faces)
    seconds, crosses = [], []
    for pose in map(np.asfortranarray, poses):
        started = time.perf_counter()
        crosses.append(ipctk.has_intersections(mesh, pose, ipctk.LBVH()))
        seconds.append(time.perf_counter() - started)
    return {"seconds": seconds, "crosses": crosses}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["sphere", "query"])
    parser.add_argument("path", type=Path, help="the sphere's file, or the query's folder")
    arguments = parser.parse_args()
    ipctk.set_num_threads(2)
    if arguments.task == "sphere":
        write_sphere(arguments.path, 7)
        print("{}")
    else:
        print(json.dumps(query(arguments.path)))


if __name__ == "__main__":
    main()
