#!/usr/bin/env python3
"""Run the public characters with flesh, and measure them against plain linear blend skinning.

Skinning is worked out here, from the file, and moves the run's own tets with the weights of the
nearest surface. So audit.py measures the depth of both alike.
"""

import argparse
import json
import struct
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import igl
import numpy as np
from audit import Floats, Shape, depth
from scipy.spatial.transform import Rotation

FPS = 30
# The hand has no clip. It is closed in a second, by these angles about each joint's own x axis.
FINGER = {"phalanx-proximal": -75, "phalanx-intermediate": -90, "phalanx-distal": -55}
CHAINS = [
    {f"{finger}-finger-{joint}": degrees for joint, degrees in FINGER.items()}
    for finger in ("index", "middle", "ring", "pinky")
] + [{"thumb-phalanx-proximal": -25, "thumb-phalanx-distal": -35}]
RUNS = {"CesiumMan": 0, "Fox": 2, "RiggedSimple": 0, "webxr_hand_left": None}


def matrix(node: dict[str, Any]) -> Floats:
    if "matrix" in node:
        return np.array(node["matrix"], dtype=float).reshape(4, 4).T
    result = np.eye(4)
    result[:3, :3] = Rotation.from_quat(node.get("rotation", [0, 0, 0, 1])).as_matrix() * node.get("scale", 1)
    result[:3, 3] = node.get("translation", 0)
    return result


class Character:
    """A GLB with one skinned primitive, and clips that are linear."""

    def __init__(self, path: Path) -> None:
        data = path.read_bytes()
        length = struct.unpack("<I", data[12:16])[0]
        self.root, self.buffer = json.loads(data[20 : 20 + length]), data[28 + length :]
        attributes = self.root["meshes"][0]["primitives"][0]["attributes"]
        self.vertices = self.read(attributes["POSITION"])
        self.joints = self.root["skins"][0]["joints"]
        self.bindings = self.read(self.root["skins"][0]["inverseBindMatrices"]).reshape(-1, 4, 4).mT
        self.weights = np.zeros((len(self.vertices), len(self.joints)))
        places = np.arange(len(self.vertices))[:, None], self.read(attributes["JOINTS_0"]).astype(int)
        np.add.at(self.weights, places, self.read(attributes["WEIGHTS_0"]))
        self.weights /= self.weights.sum(1, keepdims=True)

    def read(self, index: int) -> Floats:
        accessor = self.root["accessors"][index]
        view = self.root["bufferViews"][accessor["bufferView"]]
        kind = np.dtype({5121: "u1", 5123: "u2", 5126: "f4"}[accessor["componentType"]])
        width = {"SCALAR": 1, "VEC3": 3, "VEC4": 4, "MAT4": 16}[accessor["type"]]
        offset = view.get("byteOffset", 0) + accessor.get("byteOffset", 0)
        strides = view.get("byteStride", width * kind.itemsize), kind.itemsize
        return np.ndarray((accessor["count"], width), kind, self.buffer, offset, strides).astype(np.float64)

    def played(self, clip: int, time: float) -> list[dict[str, Any]]:
        nodes, animation = [dict(node) for node in self.root["nodes"]], self.root["animations"][clip]
        for channel in animation["channels"]:
            sampler, path = animation["samplers"][channel["sampler"]], channel["target"]["path"]
            times, values = self.read(sampler["input"])[:, 0], self.read(sampler["output"])
            key = int(np.clip(np.searchsorted(times, time) - 1, 0, len(times) - 2))
            share = np.clip((time - times[key]) / (times[key + 1] - times[key]), 0, 1)
            value = values[key] + share * (values[key + 1] - values[key])
            if path == "rotation":
                start, end = Rotation.from_quat(values[key : key + 2])
                value = (start * (start.inv() * end) ** share).as_quat()
            nodes[channel["target"]["node"]][path] = value
        return nodes

    def closed(self, time: float) -> list[dict[str, Any]]:
        nodes = {node["name"]: node for node in self.root["nodes"]}
        for chain in CHAINS:
            carried = np.eye(4)
            for name, degrees in chain.items():
                bend = matrix({"rotation": Rotation.from_euler("x", degrees * time, degrees=True).as_quat()})
                rest = matrix(nodes[name])
                nodes[name] = {"matrix": (carried @ rest @ bend).T}
                carried = carried @ rest @ bend @ np.linalg.inv(rest)
        return list(nodes.values())

    def skin(self, points: Floats, weights: Floats, clip: int | None, time: float) -> Floats:
        nodes, worlds = self.closed(time) if clip is None else self.played(clip, time), {}
        waiting = [(root, np.eye(4)) for root in self.root["scenes"][0]["nodes"]]
        for index, parent in waiting:
            worlds[index] = parent @ matrix(nodes[index])
            waiting += [(child, worlds[index]) for child in nodes[index].get("children", [])]
        maps = np.array([worlds[joint] for joint in self.joints]) @ self.bindings
        return np.asarray(np.einsum("nj,jab,nb->na", weights, maps[:, :3], lifted(points), optimize=True))


def lifted(points: Floats) -> Floats:
    return np.column_stack([points, np.ones(len(points))])


def volume(shape: Shape) -> float:
    return float(np.linalg.det((shape.vertices - shape.vertices.mean(0))[shape.triangles]).sum())


def run(sinew: Path, path: Path, out: Path, *settings: str) -> Path:
    overrides = [word for setting in settings for word in ("--set", setting)]
    subprocess.run([sinew, "run", path, "--out", out, "--format", "vtu,obj", *overrides], check=True)
    return out / path.stem


def measure(sinew: Path, path: Path, clip: int | None, methods: list[str], every: int, out: Path) -> None:
    character = Character(path)
    rest = Shape.read(run(sinew, path, out, "body.0.clip=false", "time.frames=0"), 0)
    size, vertices = float(np.linalg.norm(np.ptp(rest.vertices, axis=0))), character.vertices
    nodes = lifted(rest.nodes) @ np.linalg.lstsq(lifted(rest.vertices), vertices)[0]
    _, nearest, feet = igl.point_mesh_squared_distance(nodes, vertices, rest.triangles)
    corners = rest.triangles[nearest]
    shares = igl.barycentric_coordinates(feet, *(vertices[corner] for corner in corners.T))
    weights = np.einsum("nk,nkj->nj", shares, character.weights[corners])

    def skinned(frame: int) -> Shape:
        surface = character.skin(vertices, character.weights, clip, frame / FPS)
        return Shape(character.skin(nodes, weights, clip, frame / FPS), rest.tets, surface, rest.triangles)

    bones = [
        f"{{ name = '{name}', keys = [{{ time = 1, rotate = {{ axis = [1, 0, 0], degrees = {degrees} }} }}] }}"
        for chain in CHAINS
        for name, degrees in chain.items()
    ]
    motion = f"body.0.bone=[{', '.join(bones)}]" if clip is None else f"body.0.clip={clip}"
    for method in methods:
        body = run(sinew, path, out, motion, f"solver.method={method}")
        first, frames = Shape.read(body, 0), range(0, len(list(body.glob("*.vtu"))), every)
        pairs = [(Shape.read(body, frame), skinned(frame)) for frame in frames]
        figures = {
            "off_skinning": [np.linalg.norm(a.vertices - b.vertices, axis=1).mean() / size for a, b in pairs],
            "volume_change": [abs(volume(own) / volume(rest) - 1) for own, _ in pairs],
            "skinning_depth": [depth(plain.vertices, rest, plain) / size for _, plain in pairs],
            "depth": [depth(own.vertices, rest, own) / size for own, _ in pairs],
            "depth_from_frame_0": [depth(own.vertices, first, own) / size for own, _ in pairs],
        }
        percents = {name: round(100 * float(np.max(values)), 2) for name, values in figures.items()}
        print(json.dumps({"character": path.stem, "method": method, **percents}), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("characters", nargs="*", default=list(RUNS))
    parser.add_argument("--sinew", type=Path, default=Path("target/release/sinew"))
    parser.add_argument("--rigs", type=Path, default=Path("../shared/data/rigs"))
    parser.add_argument("--methods", nargs="+", default=["projective", "subspace"])
    parser.add_argument("--every", type=int, default=2, help="measure every n-th frame")
    given = parser.parse_args()
    for character in given.characters:
        with tempfile.TemporaryDirectory() as folder:
            file = given.rigs / f"{character}.glb"
            measure(given.sinew, file, RUNS[character], given.methods, given.every, Path(folder))
