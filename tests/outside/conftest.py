"""Sinew's files against other people's programs. `.ci/outside` installs those and runs this."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

# As awkward as a name may be.
NAME = "1 Füße & 'x' {y} &lt;b"

CUBE = """v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\nv 0 0 1\nv 1 0 1\nv 0 1 1\nv 1 1 1\nvt 0.25 0.5\nvt 1 0
f 1/1 5/2 7/1 3/2\nf 2/2 4/2 8/1 6/1\nf 1 2 6 5\nf 3 7 8 4\nf 1 3 4 2\nf 5 6 8 7\n"""

FRAMES, FPS = 12, 24

SCRIPT = f"""
time = {{ frames = {FRAMES}, fps = {FPS} }}
contact = {{ friction = 0.5, gap = 0.1 }}

[[body]]
name = "{NAME}"
mesh = "cube.obj"
tets = 1500
translate = [0, 0.1, 0]
material.young = 1e5

[[body]]
name = "ball"
shape.sphere = {{ centre = [1.7, 0.6, 0.5], radius = 0.4 }}
tets = 1000

[[collider]]
plane = {{}}

[[collider]]
sphere = {{ centre = [0.5, 1.5, 0.5], radius = 0.3 }}
keys = [{{ time = 0.5, translate = [0, -0.5, 0] }}]
"""


def sinew(*arguments: str | Path) -> str:
    """Runs the command, which must succeed, and returns its standard output."""
    command, environment = (
        [ROOT / "target/release/sinew", *arguments],
        {**os.environ, "SINEW_CACHE": "off"},
    )
    done = subprocess.run(command, env=environment, check=False, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_script(folder: Path, *flags: str, name: str = "scene.toml") -> Path:
    """Runs SCRIPT in `folder`, and returns the output folder."""
    (folder / "cube.obj").write_text(CUBE)
    (folder / name).write_text(SCRIPT, encoding="utf-8")
    sinew("run", folder / name, "--out", folder / "out", *flags)
    return folder / "out"


@pytest.fixture(scope="session")
def out(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A run in every format."""
    return run_script(tmp_path_factory.mktemp("run"), "--format", "vtu,obj,pc2,usd,glb,png,apng,html")


def run_cut(folder: Path, formats: str) -> Path:
    """Runs a cube at rest that is slit after frame 2, and loses a corner after frame 4."""
    (folder / "cube.obj").write_text(CUBE)
    (folder / "cut.toml").write_text("""
        time = { frames = 6, fps = 10 }
        world.gravity = [0, 0, 0]
        body = [{ mesh = "cube.obj", tets = 4000 }]
        event = [
            { time = 0.2, cut = { path = [[0.3, 1, -0.1], [0.33, 1, 1.1]], depth = 0.6 } },
            { time = 0.4, excise.box = { min = [0.7, 0.7, 0.7], max = [2, 2, 2] } },
        ]
    """)
    sinew("run", folder / "cut.toml", "--out", folder / "out", "--format", formats)
    return folder / "out"
