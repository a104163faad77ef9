"""Sinew reads what VTK and meshio write, in every encoding, and finds the volume that VTK does."""

import itertools
import json
from pathlib import Path
from typing import Any

import meshio
import pytest
from conftest import sinew
from vtkmodules.vtkCommonDataModel import vtkCellTypeUtilities
from vtkmodules.vtkCommonExecutionModel import vtkAlgorithm
from vtkmodules.vtkFiltersCore import vtkStripper, vtkTriangleFilter
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter
from vtkmodules.vtkFiltersSources import vtkCellTypeSource
from vtkmodules.vtkIOGeometry import vtkOBJWriter, vtkSTLWriter
from vtkmodules.vtkIOLegacy import vtkDataSetWriter
from vtkmodules.vtkIOPLY import vtkPLYWriter
from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter, vtkXMLUnstructuredGridWriter

BLOCKS = (6, 5, 4)
VOLUME = 120

SOLIDS = [
    "Tetra",
    "Hexahedron",
    "Wedge",
    "Pyramid",
    "QuadraticTetra",
    "QuadraticHexahedron",
    "TriQuadraticHexahedron",
    "QuadraticWedge",
    "QuadraticPyramid",
    "LagrangeTetra",
    "LagrangeHexahedron",
    "BezierWedge",
]


def box(cell: str) -> vtkAlgorithm:
    source = vtkCellTypeSource()
    source.SetCellType(vtkCellTypeUtilities.GetTypeIdFromClassName(f"vtk{cell}"))
    source.SetBlocksDimensions(BLOCKS)
    return source


def then(source: vtkAlgorithm, stage: vtkAlgorithm) -> vtkAlgorithm:
    stage.SetInputConnection(source.GetOutputPort())
    return stage


def write(source: vtkAlgorithm, writer: vtkAlgorithm, path: Path, **settings: int) -> Path:
    for setting, value in settings.items():
        getattr(writer, f"Set{setting}")(value)
    writer.SetFileName(str(path))
    then(source, writer).Write()
    return path


def assert_is_the_box(path: Path) -> dict[str, Any]:
    info: dict[str, Any] = json.loads(sinew("info", path, "--json"))
    assert (info["volume"], info["closed"], info["components"]) == (pytest.approx(VOLUME), True, 1)
    assert info["max"] == pytest.approx(BLOCKS)
    return info


@pytest.mark.parametrize("cell", SOLIDS)
def test_every_kind_of_cell(tmp_path: Path, cell: str) -> None:
    info = assert_is_the_box(write(box(cell), vtkXMLUnstructuredGridWriter(), tmp_path / "a.vtu"))
    assert not [defect for defect in info["defects"] if "conform" in defect or "flat" in defect]


def test_every_way_to_store_a_vtu(tmp_path: Path) -> None:
    choices: dict[str, list[int]] = {
        "DataMode": [0, 1, 2],
        "EncodeAppendedData": [False, True],
        "CompressorType": [0, 1, 2, 3],
        "HeaderType": [32, 64],
        "ByteOrder": [0, 1],
        "BlockSize": [480, 32768],
    }
    for values in itertools.product(*choices.values()):
        path = tmp_path / f"{'-'.join(map(str, values))}.vtu"
        settings = dict(zip(choices, values, strict=True))
        assert_is_the_box(write(box("Hexahedron"), vtkXMLUnstructuredGridWriter(), path, **settings))


def test_the_pieces_of_a_vtu_are_joined(tmp_path: Path) -> None:
    assert_is_the_box(
        write(box("Tetra"), vtkXMLUnstructuredGridWriter(), tmp_path / "a.vtu", NumberOfPieces=3)
    )


@pytest.mark.parametrize("encoding", [1, 2])
def test_legacy_files_and_surfaces(tmp_path: Path, encoding: int) -> None:
    solid = box("Hexahedron")
    quads = then(solid, vtkGeometryFilter())
    triangles = then(quads, vtkTriangleFilter())
    strips = then(triangles, vtkStripper())
    for source, version in itertools.product([solid, quads, strips], [42, 51]):
        assert_is_the_box(
            write(source, vtkDataSetWriter(), tmp_path / "a.vtk", FileType=encoding, FileVersion=version)
        )
    assert_is_the_box(write(strips, vtkXMLPolyDataWriter(), tmp_path / "a.vtp", DataMode=encoding))
    assert_is_the_box(write(triangles, vtkSTLWriter(), tmp_path / "a.stl", FileType=encoding))
    assert_is_the_box(write(quads, vtkPLYWriter(), tmp_path / "a.ply", FileType=encoding))
    assert_is_the_box(write(quads, vtkOBJWriter(), tmp_path / "a.obj"))


@pytest.mark.parametrize("cell", ["Tetra", "Hexahedron", "Wedge", "Pyramid", "QuadraticTetra"])
def test_what_meshio_writes(tmp_path: Path, cell: str) -> None:
    given = meshio.read(write(box(cell), vtkXMLUnstructuredGridWriter(), tmp_path / "given.vtu"))
    mesh = meshio.Mesh(given.points.astype(float), given.cells)
    forms: list[tuple[str, str, dict[str, Any]]] = [("a.vtu", "vtu", {"compression": "lzma"})]
    for binary in (False, True):
        forms += [("a.vtk", "vtk", {"binary": binary}), ("a.vtu", "vtu", {"binary": binary})]
    forms += [("a.msh", "gmsh22", {"binary": True}), ("a.msh", "gmsh", {"binary": True})]
    if cell != "Pyramid":
        forms += [("a.inp", "abaqus", {})]
    if cell != "QuadraticTetra":
        forms += [("a.mesh", "medit", {}), ("a.meshb", "medit", {})]
    if cell == "Tetra":
        forms += [("a.node", "tetgen", {})]
    for name, form, options in forms:
        meshio.write(tmp_path / name, mesh, file_format=form, **options)
        assert_is_the_box(tmp_path / name)
