"""A body that is cut during the run, in other people's readers."""

from pathlib import Path

import meshio
import numpy as np
import pytest
from conftest import run_cut
from pxr import Usd, UsdGeom

# The frames before the cuts, after the incision, and after the excision; and the volume in each.
VOLUMES = {0: 1, 3: 1, 6: 1 - 0.3 * 0.3 * 0.3}


@pytest.fixture(scope="module")
def out(tmp_path_factory: pytest.TempPathFactory) -> Path:
    return run_cut(tmp_path_factory.mktemp("cut"), "vtu,obj,usd")


def test_usd_has_each_frames_own_closed_surface(out: Path) -> None:
    stage, sizes = Usd.Stage.Open(str(out / "scene.usda")), set()
    mesh = UsdGeom.Mesh(stage.GetDefaultPrim().GetChildren()[0])
    for frame, volume in VOLUMES.items():
        points, counts, corners = (
            attribute.Get(frame)
            for attribute in (
                mesh.GetPointsAttr(),
                mesh.GetFaceVertexCountsAttr(),
                mesh.GetFaceVertexIndicesAttr(),
            )
        )
        assert UsdGeom.Mesh.ValidateTopology(corners, counts, len(points))[0]
        assert len(UsdGeom.PrimvarsAPI(mesh).GetPrimvar("st").ComputeFlattened(frame)) == len(corners)
        faces = np.split(np.array(points, float)[np.array(corners)], np.cumsum(counts)[:-1])
        fans = [face[[0, at, at + 1]] for face in faces for at in range(1, len(face) - 1)]
        assert np.linalg.det(fans).sum() / 6 == pytest.approx(volume, rel=1e-3)
        lines = (out / "cube" / f"{frame:04}.obj").read_text().splitlines()
        assert sum(line.startswith("v ") for line in lines) == len(points)
        sizes.add(len(points))
    assert len(sizes) == len(VOLUMES)


def test_vtu_has_each_frames_own_tets(out: Path) -> None:
    meshes = [meshio.read(out / "cube" / f"{frame:04}.vtu") for frame in VOLUMES]
    assert len(meshes[1].points) > len(meshes[0].points)
    assert len(meshes[2].cells[0]) < len(meshes[1].cells[0])
    for mesh in meshes:
        assert mesh.cells[0].data.max() < len(mesh.points) == len(mesh.point_data["velocity"])
