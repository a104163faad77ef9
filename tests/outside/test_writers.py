"""What Sinew writes opens elsewhere, with the same positions in every format."""

import json
import struct
import subprocess
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from conftest import FPS, FRAMES, NAME, run_script, sinew
from numpy.typing import ArrayLike, NDArray
from PIL import Image
from pxr import Usd, UsdGeom
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

Floats = NDArray[np.float64]
BODIES = [NAME, "ball"]
EVERY_FRAME = range(FRAMES + 1)


def vertices(path: Path) -> Floats:
    return np.array([line.split()[1:] for line in path.read_text().splitlines() if line[:2] == "v "], float)


def surface(out: Path, body: str, frame: int) -> Floats:
    return vertices(out / body / f"{frame:04}.obj")


def assert_same(given: ArrayLike, expected: Floats) -> None:
    """To single precision, on bodies about a metre long."""
    np.testing.assert_allclose(np.asarray(given), expected, rtol=0, atol=5e-7)


def usd_surfaces(out: Path, frame: int) -> dict[str, Floats]:
    stage, surfaces = Usd.Stage.Open(str(out / "scene.usda")), {}
    for prim in stage.GetDefaultPrim().GetChildren():
        mesh = UsdGeom.Mesh(prim)
        points = np.array(mesh.GetPointsAttr().Get(frame))
        assert np.array_equal(mesh.GetExtentAttr().Get(frame), [points.min(0), points.max(0)])
        shift = mesh.ComputeLocalToWorldTransform(frame).ExtractTranslation()
        surfaces[prim.GetMetadata("displayName")] = points + np.array(shift)
    return surfaces


def glb_surfaces(out: Path, time: float) -> dict[str, Floats]:
    """Plays the animation as the specification says to."""
    data = (out / "scene.glb").read_bytes()
    end = 20 + struct.unpack_from("<I", data, 12)[0]
    gltf = json.loads(data[20:end])

    def read(index: int) -> Floats:
        accessor = gltf["accessors"][index]
        view = gltf["bufferViews"][accessor["bufferView"]]
        values = np.frombuffer(data, "<f4", view["byteLength"] // 4, end + 8 + view["byteOffset"])
        return values.reshape(accessor["count"], -1).astype(float)

    surfaces = {}
    for channel in gltf["animations"][0]["channels"]:
        sampler = gltf["animations"][0]["samplers"][channel["sampler"]]
        times = read(sampler["input"]).ravel()
        weights = read(sampler["output"]).reshape(len(times), -1).T
        node = gltf["nodes"][channel["target"]["node"]]
        [primitive] = gltf["meshes"][node["mesh"]]["primitives"]
        points = read(primitive["attributes"]["POSITION"]) + node["translation"]
        for curve, target in zip(weights, primitive["targets"], strict=True):
            points += np.interp(np.float32(time), times, curve) * read(target["POSITION"])
        surfaces[node["name"]] = points
    return surfaces


def gltf_issues(path: Path) -> object:
    return json.loads(subprocess.check_output(["node", Path(__file__).with_name("validate_gltf.mjs"), path]))


def test_meshio_and_vtk_read_the_same_grid_through_the_collection(out: Path) -> None:
    entries = list(ElementTree.parse(out / f"{NAME}.pvd").iter("DataSet"))
    assert [float(entry.attrib["timestep"]) for entry in entries] == [frame / FPS for frame in EVERY_FRAME]
    path = out / entries[-1].attrib["file"]
    mesh, reader = meshio.read(path), vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    assert np.array_equal(vtk_to_numpy(grid.GetPoints().GetData()), mesh.points)
    assert np.array_equal(vtk_to_numpy(grid.GetCellData().GetTensors()), mesh.cell_data["stress"][0])
    assert np.array_equal(vtk_to_numpy(grid.GetPointData().GetVectors()), mesh.point_data["velocity"])


def test_the_fields_follow_from_the_positions(out: Path) -> None:
    rest, before, now = (meshio.read(out / NAME / f"{frame:04}.vtu") for frame in (0, FRAMES - 1, FRAMES))
    np.testing.assert_allclose(now.point_data["velocity"], (now.points - before.points) * FPS, atol=1e-6)

    tets = now.cells_dict["tetra"]
    rest_edges, edges = ((mesh.points[tets[:, 1:]] - mesh.points[tets[:, :1]]).mT for mesh in (rest, now))
    deformation = edges @ np.linalg.inv(rest_edges)
    volume = np.linalg.det(deformation)[:, None, None]
    mu, lame = 1e5 / 2.6, 1e5 * 0.3 / (1.3 * 0.4)
    stress = mu * deformation @ deformation.mT / volume + ((lame + mu) * (volume - 1) - mu) * np.eye(3)
    components = stress[:, [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]
    np.testing.assert_allclose(now.cell_data["stress"][0], components, atol=0.1)
    principal = np.linalg.eigvalsh(stress)
    von_mises = np.sqrt(((principal - np.roll(principal, 1, axis=1)) ** 2).sum(1) / 2)
    np.testing.assert_allclose(now.cell_data["von_mises"][0], von_mises, atol=0.1)
    assert von_mises.max() > 1e4

    lift, height = now.point_data["contact_force"][:, 1], now.points[:, 1]
    assert lift[height < 0.3].sum() > 1000 and lift[height > 0.5].sum() < -100


def test_the_obj_of_given_tets_has_their_boundary_nodes(tmp_path: Path) -> None:
    box = ("--set", "body.ball.shape={ box = [0.3, 1, 1] }", "--set", "body.ball.translate=[2, 0.1, 0]")
    out = run_script(tmp_path, "--format", "vtu,obj", "--set", "time.frames=5", *box)
    nodes, skin = (meshio.read(out / "ball" / f"0005.{kind}").points for kind in ("vtu", "obj"))
    assert {tuple(vertex) for vertex in skin} < {tuple(node) for node in nodes}


@pytest.mark.parametrize("body", BODIES)
def test_pc2_plays_on_its_rest_obj(out: Path, body: str) -> None:
    data, rest = (out / f"{body}.pc2").read_bytes(), vertices(out / f"{body}.obj")
    assert struct.unpack_from("<12siiffi", data) == (b"POINTCACHE2\0", 1, len(rest), 0, 1, FRAMES + 1)
    samples = np.frombuffer(data, "<f4", offset=32).reshape(FRAMES + 1, -1, 3)
    assert_same(samples[0], rest)
    assert_same(samples, np.array([surface(out, body, frame) for frame in EVERY_FRAME]))


def test_usd_has_every_frame_and_the_given_faces(out: Path) -> None:
    for frame in EVERY_FRAME:
        surfaces = usd_surfaces(out, frame)
        assert list(surfaces) == BODIES
        for body, points in surfaces.items():
            assert_same(points, surface(out, body, frame))
    stage = Usd.Stage.Open(str(out / "scene.usda"))
    assert (stage.GetEndTimeCode(), stage.GetTimeCodesPerSecond()) == (FRAMES, FPS)
    assert (UsdGeom.GetStageUpAxis(stage), UsdGeom.GetStageMetersPerUnit(stage)) == ("Y", 1)
    cube = UsdGeom.Mesh(stage.GetDefaultPrim().GetChildren()[0])
    assert list(cube.GetFaceVertexCountsAttr().Get()) == [4] * 6
    assert list(cube.GetFaceVertexIndicesAttr().Get())[:4] == [0, 4, 6, 2]
    uvs = np.array(UsdGeom.PrimvarsAPI(cube).GetPrimvar("st").ComputeFlattened())
    assert uvs.shape == (24, 2) and uvs[:2].tolist() == [[0.25, 0.5], [1, 0]]


def test_glb_is_valid_and_has_every_frame(out: Path) -> None:
    assert gltf_issues(out / "scene.glb") == []
    for frame in EVERY_FRAME:
        surfaces = glb_surfaces(out, frame / FPS)
        assert list(surfaces) == BODIES
        for body, points in surfaces.items():
            assert_same(points, surface(out, body, frame))
    volume = json.loads(sinew("info", out / "scene.glb", "--json"))["volume"]
    assert volume == pytest.approx(1 + 4 / 3 * np.pi * 0.4**3, rel=0.005)


def test_the_validator_can_fail(out: Path, tmp_path: Path) -> None:
    (tmp_path / "bad.glb").write_bytes((out / "scene.glb").read_bytes()[:-4] + b"\xff" * 4)
    assert gltf_issues(tmp_path / "bad.glb")


def test_a_body_far_from_the_origin_keeps_its_shape(tmp_path: Path) -> None:
    far = ("--set", "body.ball.translate=[3e6, 0, 0]", "--set", "time.frames=2")
    out = run_script(tmp_path, "--format", "obj,usd,glb,pc2", *far)
    assert_same(usd_surfaces(out, 2)["ball"], surface(out, "ball", 2))
    assert_same(glb_surfaces(out, 2 / FPS)["ball"], surface(out, "ball", 2))
    assert "ball.pc2 is in single precision" in (out / "report.json").read_text()


@pytest.mark.parametrize("frames", [0, 1200])
def test_the_shortest_and_a_long_run_are_valid(tmp_path: Path, frames: int) -> None:
    script = tmp_path / "block.toml"
    script.write_text(f"time.frames = {frames}\n[[body]]\nshape = {{ box = [1, 1, 1], cells = [1, 1, 1] }}")
    report = json.loads(sinew("run", script, "--out", tmp_path, "--format", "glb,usd", "--json"))
    assert gltf_issues(tmp_path / "scene.glb") == []
    assert len(usd_surfaces(tmp_path, frames)["body"]) == 8
    assert any("1000 of the 1201" in warning for warning in report["warnings"]) == (frames > 0)


def test_the_animation_is_the_pictures(out: Path) -> None:
    animation: Any = Image.open(out / "scene.apng")
    assert animation.n_frames == FRAMES + 1
    for frame in EVERY_FRAME:
        animation.seek(frame)
        assert animation.info["duration"] == pytest.approx(1000 / FPS, abs=0.1)
        assert np.array_equal(animation.convert("RGB"), np.asarray(Image.open(out / f"{frame:04}.png")))
