"""What a host does between steps."""

import numpy as np
import pytest
import sinew
from numpy.testing import assert_allclose

from scenes import CLAMPED, WEIGHTLESS, advance, cube, shift, volume


def test_a_pin_turns_and_then_moves() -> None:
    simulation = cube(CLAMPED)
    simulation.move_pin("cube", "0", translate=[0.1, 0, 0], rotate=[1, 0, 0, 1], about=[0, 0.2, 0.2])
    simulation.step()
    body = simulation.body("cube")
    held = body.rest_positions[:, 0] == 0
    x, y, z = body.rest_positions[held].T
    assert_allclose(body.positions[held], np.stack([x + 0.1, 0.4 - z, y], axis=1), atol=1e-9)


def test_a_bone_carries_its_flesh() -> None:
    bone = {"name": "core", "from": [0.1, 0.2, 0.2], "to": [0.3, 0.2, 0.2], "radius": 0.11}
    simulation = cube({**WEIGHTLESS, "body.cube.bone": [bone]})
    simulation.move_bone("cube", "core", translate=[0, 0, 0.1])
    advance(simulation, 5)
    assert_allclose(shift(simulation), [0, 0, 0.1], atol=2e-3)


def test_a_floor_lifts_what_rests_on_it() -> None:
    simulation = cube({"collider.0.plane": {"point": [0, 0, 0], "normal": [0, 1, 0]}})
    simulation.move_collider("0", translate=[0, 0.1, 0])
    advance(simulation, 9)
    assert simulation.step().contacts == len(simulation.contact_points) >= 25
    assert_allclose(simulation.contact_points[:, 1], 0.1, atol=5e-3)


def test_a_force_gives_its_momentum() -> None:
    simulation = cube(WEIGHTLESS)
    simulation.apply_force("cube", [0.2, 0.2, 0.2], [64, 0, 0])
    advance(simulation, 2)
    assert_allclose(shift(simulation), [0.02, 0, 0], atol=2e-4)


def test_a_vessel_swells_as_elasticity_says() -> None:
    whole = cube().body("cube")
    nodes, tets = whole.positions, whole.tets
    wall = tets[np.abs(nodes[tets].mean(axis=1) - 0.2).max(axis=1) > 0.1]
    used, wall = np.unique(wall, return_inverse=True)
    script = 'time.fps = 10\n[[body]]\nmesh = "hollow"\nmaterial.young = 1e6\n[[body.pressure]]\npascals = 0'
    meshes = {"hollow": sinew.Mesh.tets(nodes[used], wall.reshape(-1, 4))}
    simulation = sinew.Simulation.from_text(script, WEIGHTLESS, meshes=meshes)
    before = volume(simulation)
    simulation.set_pressure("hollow", "0", 2e4)
    advance(simulation, 5)
    # By Betti's theorem, the wall of any vessel gains p V / K, where V is the cavity's volume.
    assert volume(simulation) - before == pytest.approx(2e4 * 0.2**3 / (1e6 / (3 - 6 * 0.3)), rel=0.1)


def test_a_target_pulls_the_shape_to_its_own() -> None:
    dab = {"centre": [0.2, 0.4, 0.2], "radius": 0.25, "translate": [0, 0.05, 0]}
    simulation = cube({**WEIGHTLESS, "body.cube.target": [{"name": "bump", "weight": 0, "sculpt": [dab]}]})
    simulation.set_target("cube", "bump", 1)
    advance(simulation, 3)
    assert np.ptp(simulation.body("cube").positions[:, 1]) == pytest.approx(0.45, abs=0.01)


def test_a_picked_point_is_dragged_and_let_go() -> None:
    simulation = cube()
    assert simulation.pick([0.2, 1, 0.2], [0, 1, 0]) is None
    pick = simulation.pick([0.2, 1, 0.2], [0, -1, 0])
    assert pick and pick.distance == pytest.approx(0.6) and pick.position == pytest.approx((0.2, 0.4, 0.2))
    simulation.hook("hand", pick.body, pick.point)
    simulation.drag("hand", [0.2, 0.9, 0.2])
    advance(simulation, 10)
    assert shift(simulation)[1] == pytest.approx(0.5, abs=0.03)
    simulation.release("hand")
    advance(simulation, 5)
    assert shift(simulation)[1] < -0.5


def test_a_piece_that_is_cut_off_falls_unless_it_is_sutured() -> None:
    simulation = cube({**CLAMPED, "contact.self": False})
    simulation.cut("cube", [[0.25, 0.4, -0.1], [0.25, 0.4, 0.5]], direction=[0, -1, 0])
    assert simulation.revision == 1 and volume(simulation) == pytest.approx(0.064, rel=1e-2)
    saved = simulation.checkpoint()
    advance(simulation, 5)
    assert simulation.body("cube").positions[:, 1].min() < -1
    simulation.restore(saved)
    simulation.suture("stitch", "cube", [0.24, 0.4, 0.2], [0.26, 0.4, 0.2], duration=0.1)
    advance(simulation, 5)
    assert simulation.body("cube").positions[:, 1].min() > -0.2


@pytest.mark.parametrize(
    ("method", "arguments", "taken"),
    [
        ("excise_box", ([-1, -1, -1], [0.15, 0.15, 0.15]), 0.15**3),
        ("excise_sphere", ([0, 0, 0], 0.15), np.pi / 6 * 0.15**3),
        ("excise_capsule", ([0, 0, 0], [0, 0, 0.4], 0.15), np.pi / 4 * 0.15**2 * 0.4),
        ("excise_within", ([[0.05, 0.4, 0.05], [0.35, 0.4, 0.05], [0.05, 0.4, 0.25]],), 0.03 * 0.4),
    ],
)
def test_an_excision_takes_its_volume(method: str, arguments: tuple[object, ...], taken: float) -> None:
    simulation = cube()
    getattr(simulation, method)("cube", *arguments)
    assert 0.064 - volume(simulation) == pytest.approx(taken, rel=0.1)


def test_bodies_come_and_go() -> None:
    simulation = cube()
    old = simulation.body("cube")
    meshes = {"copy": sinew.Mesh.tets(old.positions, old.tets)}
    simulation.add_bodies('[[body]]\nmesh = "copy"', {"body.0.translate": (1, 0, 0)}, meshes=meshes)
    assert_allclose(simulation.body("copy").positions, old.positions + [1, 0, 0])
    simulation.remove_body("cube")
    assert [body.name for body in simulation.bodies] == ["copy"]
    with pytest.raises(sinew.InputError, match="no body called `cube`"):
        _ = old.positions
