"""The Python of docs/embedding.md."""

import re
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).parents[3] / "docs" / "embedding.md"


def test_the_examples_run() -> None:
    # The last needs a cluster with a shared folder, which test_train.py stands in for.
    stepping, checkpoints, sweep, _ = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)
    for script in (stepping + checkpoints, sweep):
        Path("example.py").write_text(script)
        subprocess.run([sys.executable, "-W", "error", "example.py"], check=True)
