"""Time the IPC Toolkit's projected barrier Hessian between two shells, on one thread."""

import argparse
import json
import timeit
from pathlib import Path

import ipctk
import numpy as np
from self_collision import icosphere

GAP = 1e-3


def measure(folder: Path) -> dict[str, object]:
    """Also leaves the vertices and the candidate pairs in `folder`, as raw arrays."""
    inner, faces = icosphere(5)
    turn, _ = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))
    vertices = np.asfortranarray(np.vstack([inner, inner @ turn * (1 + 0.6 * GAP)]))
    faces = np.vstack([faces, faces + len(inner)])
    edges = ipctk.edges(faces)
    mesh, candidates = ipctk.CollisionMesh(vertices, edges, faces), ipctk.Candidates()
    candidates.build(mesh, vertices, GAP / 2)
    vertices.tofile(folder / "vertices")
    for name, pairs in (
        ("point-triangle", candidates.fv_candidates),
        ("edge-edge", candidates.ee_candidates),
    ):
        np.array([pair.vertex_ids(edges, faces) for pair in pairs], np.uint32).tofile(folder / name)

    contacts, potential = ipctk.NormalCollisions(), ipctk.BarrierPotential(GAP, 1.0)
    contacts.build(candidates, mesh, vertices, GAP)
    clamp = ipctk.PSDProjectionMethod.CLAMP
    seconds = timeit.repeat(lambda: potential.hessian(contacts, mesh, vertices, clamp), number=1, repeat=3)
    return {"contacts": len(contacts), "seconds": min(seconds)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    ipctk.set_num_threads(1)
    print(json.dumps(measure(parser.parse_args().folder)))
