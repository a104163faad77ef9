"""Loading, stepping, reading and checkpoints."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import sinew
from numpy.testing import assert_allclose, assert_array_equal

from scenes import CLAMPED, CUBE, advance, cube, fall, shift

TET = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], dtype=np.float32)


def test_a_script_with_overrides_falls_as_backward_euler_says() -> None:
    Path("cube.toml").write_text(CUBE)
    overrides = {"world.gravity": np.array([0, 0, -2.0]), "time.frames": np.int64(4), "contact.self": False}
    simulation = sinew.Simulation.load("cube.toml", overrides=overrides)
    advance(simulation, simulation.frames)
    assert_allclose(shift(simulation), [0, 0, fall(-2, 4)], atol=2e-4)
    assert (simulation.frame, simulation.time, simulation.frame_rate) == (4, 0.4, 10)
    assert simulation.report()["complete"]


def test_the_state_hash_is_that_of_the_array() -> None:
    simulation = sinew.Simulation.load("press", {"body.jack.tets": 1000})
    simulation.step()
    digest = 0xCBF29CE484222325
    for byte in simulation.body("jack").positions.astype("<f8").tobytes():
        digest = (digest ^ byte) * 0x100000001B3 % 2**64
    assert simulation.report()["state_hash"] == f"{digest:016x}"
    assert "jack" in sinew.gallery()["press"]


def test_arrays_outlive_steps_cuts_and_the_simulation() -> None:
    simulation = cube()
    body = simulation.body("cube")
    kept, expected = body.positions, body.rest_positions.copy()
    body.positions[:] = np.nan
    simulation.step()
    assert_allclose(body.positions, expected + [0, fall(-9.81, 1), 0], atol=1e-4)
    simulation.excise_sphere("cube", [0, 0, 0], 0.25)
    del simulation, body
    assert_array_equal(kept, expected)
    assert kept.shape == (125, 3) and kept.dtype == np.float64


def test_meshes_come_from_arrays_of_any_layout() -> None:
    meshes = {
        "solid": sinew.Mesh.tets(np.asfortranarray(TET), np.arange(4, dtype=np.int8)[None]),
        "skin": sinew.Mesh.surface(
            np.repeat(TET + 2, 2, axis=0)[::2], [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]
        ),
    }
    script = '[[body]]\nmesh = "solid"\n[[body]]\nmesh = "skin"\ntets = 300'
    solid, skin = sinew.Simulation.from_text(script, meshes=meshes).bodies
    assert_array_equal(solid.positions, TET)
    assert sorted(solid.tets[0]) == [0, 1, 2, 3]
    assert_allclose(skin.surface_positions, TET + 2, atol=1e-12)
    assert_allclose(skin.surface_normals[0], -np.ones(3) / np.sqrt(3), atol=1e-9)


def test_a_checkpoint_goes_on_bit_for_bit_on_other_threads() -> None:
    first = cube(CLAMPED)
    first.step()
    saved = first.checkpoint()
    advance(first, 2)
    second = sinew.Simulation.from_text(CUBE, CLAMPED, threads=3, device="cpu")
    second.restore(saved)
    advance(second, 2)
    assert isinstance(saved, bytes) and second.frame == 3
    assert_array_equal(second.body("cube").positions, first.body("cube").positions)
    with pytest.raises(sinew.InputError, match="damaged"):
        second.restore(saved[:-1] + bytes([saved[-1] ^ 1]))
    with pytest.raises(sinew.InputError, match="another scene"):
        cube().restore(saved)


def test_no_budget_is_one_iteration() -> None:
    simulation = cube(CLAMPED)
    simulation.move_pin("cube", "0", rotate=[1, 0, 0, 1])
    frame = simulation.step(budget=0)
    assert (frame.iterations, frame.converged) == (1, False)
    assert simulation.step(float("inf")).converged
    assert sum(span.name == "rotation_update" for span in simulation.timeline) > 1


def test_warnings_are_issued_at_the_callers_line() -> None:
    with pytest.warns(sinew.SinewWarning, match="gap") as issued:
        sinew.Simulation.from_text(CUBE, {"contact.gap": 1e-3})
    assert issued[0].filename == __file__


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"target": "prss"}, "did you mean `press`"),
        ({"target": "missing.toml"}, "missing.toml"),
        ({"overrides": {"time.fsp": 60}}, "did you mean `fps`"),
        ({"overrides": {"time.fps": None}}, "`time.fps` holds None"),
        ({"overrides": ["time.fps=60"]}, "give a mapping"),
        ({"threads": 0}, "from 1 to"),
        ({"device": "gpu"}, "`vulkan`"),
        ({"size": "huge"}, "`paper`"),
    ],
)
def test_a_bad_load_names_its_cure(arguments: dict[str, Any], words: str) -> None:
    with pytest.raises(sinew.InputError, match=words):
        sinew.Simulation.load(**{"target": "press", **arguments})


def test_bad_arrays_and_names_are_named() -> None:
    simulation = cube()
    mistakes: list[tuple[Callable[[], object], str]] = [
        (lambda: sinew.Mesh.tets(TET, [[0, 1, 2, -1]]), "row 0 of `tets`"),
        (lambda: sinew.Mesh.tets(TET, [[0, 1, 2, 2.5]]), "whole numbers"),
        (lambda: sinew.Mesh.tets(TET, [[0, 1, 2, 4]]), "vertex 4, of 4"),
        (lambda: sinew.Mesh.tets(TET.T, [[0, 1, 2, 3]]), r"`nodes` has the shape \[3, 4\]"),
        (lambda: simulation.hook("hand", "cube", "here"), "`point` is not an array of numbers"),
        (lambda: simulation.hook("hand", "cube", [0, 0]), "give 3 numbers"),
        (lambda: simulation.apply_force("cube", [0, 0, 0], [np.nan, 0, 0]), "the force"),
        (lambda: simulation.body("cub"), "`cube`"),
        (lambda: simulation.step(-1), "budget"),
    ]
    for call, words in mistakes:
        with pytest.raises(sinew.InputError, match=words):
            call()
    assert simulation.frame == 0
