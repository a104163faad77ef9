"""Stages, the GIL, Ctrl-C, and calls from other threads."""

import gc
import os
import signal
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from types import FrameType

import numpy as np
import pytest
import sinew
from numpy.testing import assert_allclose, assert_array_equal
from numpy.typing import ArrayLike

from scenes import CLAMPED, advance, cube, fall, shift

PATIENCE = 30


def test_a_stage_turns_gravity_sideways_and_is_timed() -> None:
    simulation, times = cube(), []

    def turn(step: sinew.Step) -> ArrayLike:
        times.append((step.time, step.duration, step.velocities[0, 0], step.masses.sum()))
        return np.outer(step.masses, [2, 9.81, 0])

    simulation.add_stage("turn", "cube", turn)
    advance(simulation, 3)
    assert_allclose(shift(simulation), [fall(2, 3), 0, 0], atol=2e-4)
    assert_allclose(times[2], (0.2, 0.1, 0.4, 64), atol=1e-3)
    assert [span.name for span in simulation.timeline].count("turn") == 1


def test_what_a_stage_raises_is_the_cause_of_the_steps_error() -> None:
    simulation, answers = cube(), [np.zeros((125, 3)), np.zeros((2, 3))]
    simulation.add_stage("mine", "cube", lambda _: answers.pop())
    with pytest.raises(sinew.SimulationError, match="mine.*2 forces"):
        simulation.step()
    simulation.step()
    with pytest.raises(sinew.SimulationError) as raised:
        simulation.step()
    assert isinstance(raised.value.__cause__, IndexError) and simulation.frame == 1


def test_a_stage_that_refers_to_its_simulation_is_collected() -> None:
    def make() -> weakref.ref[sinew.Simulation]:
        simulation = cube()
        body = simulation.body("cube")
        simulation.add_stage("cycle", "cube", lambda _: body.positions)
        return weakref.ref(simulation)

    reference = make()
    gc.collect()
    assert reference() is None


def test_other_threads_run_during_a_step() -> None:
    simulation = sinew.Simulation.load("press")
    interval, refusals = sys.getswitchinterval(), []
    # Now a thread gets the GIL only when the one that has it lets go.
    sys.setswitchinterval(1000)
    try:
        with ThreadPoolExecutor(1) as pool:
            steps = pool.submit(advance, simulation, 10)
            while not steps.done():
                try:
                    _ = simulation.frame
                except sinew.SimulationError as refusal:
                    refusals.append(str(refusal))
                time.sleep(1e-3)
    finally:
        sys.setswitchinterval(interval)
    assert "another call is using" in refusals[0] and simulation.frame == 10


def test_ctrl_c_leaves_the_last_frame_and_the_future_as_they_were() -> None:
    simulation, undisturbed, handled = cube(CLAMPED), cube(CLAMPED), threading.Event()

    def handle(_number: int, _frame: FrameType | None) -> None:
        handled.set()
        raise KeyboardInterrupt

    def press_once(step: sinew.Step) -> ArrayLike:
        if step.time > 0 and not handled.is_set():
            os.kill(os.getpid(), signal.SIGINT)
            assert handled.wait(PATIENCE)
            time.sleep(0.2)
        return 0 * step.positions

    simulation.add_stage("keyboard", "cube", press_once)
    simulation.step()
    before, former = simulation.body("cube").positions, signal.signal(signal.SIGINT, handle)
    try:
        with pytest.raises(KeyboardInterrupt):
            simulation.step()
    finally:
        signal.signal(signal.SIGINT, former)
    assert simulation.frame == 1
    assert_array_equal(simulation.body("cube").positions, before)
    advance(simulation, 2)
    advance(undisturbed, 3)
    assert_array_equal(simulation.body("cube").positions, undisturbed.body("cube").positions)


def test_an_interruption_fails_one_step() -> None:
    simulation = cube()
    simulation.interrupt()
    with pytest.raises(sinew.SimulationError, match="interrupted"):
        simulation.step()
    assert simulation.step().converged and simulation.frame == 1


def test_simulations_run_side_by_side() -> None:
    simulations = [cube({"world.gravity": [0, -gravity, 0]}) for gravity in (1, 2, 3)]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(advance, simulations, [5] * 3))
    assert_allclose([shift(one)[1] for one in simulations], [fall(-g, 5) for g in (1, 2, 3)], atol=1e-3)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_is_told_to_load_its_own() -> None:
    inherited = cube()
    if not (child := os.fork()):
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(PATIENCE)
        try:
            inherited.step()
        except sinew.SimulationError as error:
            os._exit(0 if "forked" in str(error) and cube().step().converged else 1)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0
