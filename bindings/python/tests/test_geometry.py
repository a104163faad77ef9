"""The medial mesh and the self-collision check."""

from pathlib import Path

import numpy as np
import pytest
import sinew
from numpy.testing import assert_allclose

from scenes import cube, fall

ROD = "[[body]]\ntets = 3000\nshape.capsule = { from = [0, 0, 0], to = [1, 0, 0], radius = 0.2 }"


def test_a_capsules_medial_mesh_is_its_own_two_spheres() -> None:
    rod = sinew.Simulation.from_text(ROD).bodies[0]
    medial = sinew.medial_mesh(sinew.Mesh.surface(rod.surface_positions, rod.surface_triangles), 2)
    assert_allclose(sorted(medial.spheres.tolist()), [[0, 0, 0, 0.2], [1, 0, 0, 0.2]], atol=0.02)
    assert sorted(medial.edges[0]) == [0, 1] and medial.triangles.shape == (0, 3)
    assert medial.mean_error and medial.max_error and medial.mean_error < medial.max_error < 0.02
    medial.write("rod.ma")
    assert Path("rod.ma").read_text().split()[:3] == ["2", "1", "0"]


def test_one_enclosing_sphere_holds_a_files_vertices() -> None:
    Path("tet.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 4 3\n")
    [(*centre, radius)] = sinew.medial_mesh("tet.obj", 1, enclose=True).spheres
    assert np.linalg.norm(np.eye(4, 3) - centre, axis=1).max() <= radius < 1.5
    with pytest.raises(sinew.InputError, match="`spheres` is 0"):
        sinew.medial_mesh("tet.obj", 0)


def test_a_bodys_medial_mesh_falls_with_it() -> None:
    assert cube().body("cube").medial_mesh is None
    simulation = cube({"solver.method": "medial", "body.cube.handles": 4})
    before = simulation.body("cube").medial_mesh
    simulation.step()
    after = simulation.body("cube").medial_mesh
    assert before and after
    assert_allclose(after.spheres, before.spheres + [0, fall(-9.81, 1), 0, 0], atol=1e-3)


def test_crossings_are_those_that_brute_force_finds() -> None:
    random = np.random.default_rng(1)
    rest = (random.random((60, 1, 3)) + 0.4 * random.random((60, 3, 3))).reshape(-1, 3)
    moved = rest + 0.05 * random.random(rest.shape)
    corners = moved.reshape(-1, 3, 3)

    def pierces(i: int, j: int) -> bool:
        for start, end in zip(corners[i], np.roll(corners[i], 1, axis=0), strict=True):
            axes = np.column_stack([*(corners[j, 1:] - corners[j, 0]), start - end])
            u, v, along = np.linalg.solve(axes, start - corners[j, 0])
            if min(u, v, 1 - u - v, along, 1 - along) >= 0:
                return True
        return False

    expected = [[i, j] for i in range(60) for j in range(i + 1, 60) if pierces(i, j) or pierces(j, i)]
    check = sinew.SelfCollision(rest, np.arange(180).reshape(-1, 3))
    assert expected and check.crossings(moved).tolist() == expected
    check.certify(cache=False)
    assert check.crossings(moved).tolist() == expected
    with pytest.raises(sinew.InputError, match="179 vertices"):
        check.crossings(moved[1:])


def test_a_corner_that_passes_through_is_caught_between_frames() -> None:
    rest = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]]
    above, below = (np.array([*rest[:3], [0.2, 0.2, z]]) for z in (0.1, -0.1))
    check = sinew.SelfCollision(rest, [[0, 1, 2], [1, 3, 2]])
    assert check.crossings(above).shape == check.crossings(below).shape == (0, 2)
    assert check.crossings_between(above, below).tolist() == [[0, 1]]
