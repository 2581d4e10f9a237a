"""Time the command on a four-variable model, as Pyomo calls it, beside a bare import of NumPy and Ipopt's command.

Use a regular install: an editable one runs ninja at each start.
"""

import shutil
import statistics
import subprocess
import sys
import sysconfig
import time
from pathlib import Path
from tempfile import TemporaryDirectory

ROUNDS = 40
#: Problem 71 of Hock and Schittkowski.
MODEL = (
    "g3 1 1 0; 4 2 1 0 1; 2 1; 0 0; 4 4 4; 0 0 0 1; 0 0 0 0 0; 8 4; 0 0; 0 0 0 0 0;"
    "C0;o2;o2;v0;v1;o2;v2;v3;C1;o54;4;o5;v0;n2;o5;v1;n2;o5;v2;n2;o5;v3;n2;O0 0;o2;o2;v0;v3;o54;3;v0;v1;v2;"
    "x4;0 1;1 5;2 5;3 1;r;2 25;4 40;b;0 1 5;0 1 5;0 1 5;0 1 5;k3;2;4;6;"
    "J0 4;0 0;1 0;2 0;3 0;J1 4;0 0;1 0;2 0;3 0;G0 4;0 0;1 0;2 1;3 0;"
).replace(";", "\n")


def seconds(command: list[str], folder: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    ours = shutil.which("algencan", path=sysconfig.get_path("scripts")) or "algencan"
    commands = {
        'python -c "import numpy"': [sys.executable, "-c", "import numpy"],
        "algencan small.nl -AMPL": [ours, "small.nl", "-AMPL"],
        "algencan -v": [ours, "-v"],
    }
    if ipopt := shutil.which("ipopt"):
        commands["ipopt small.nl -AMPL"] = [ipopt, "small.nl", "-AMPL"]
    with TemporaryDirectory() as folder:
        Path(folder, "small.nl").write_text(MODEL)
        # In turns, so that a busy moment slows them all.
        rounds = [[seconds(command, folder) for command in commands.values()] for _ in range(ROUNDS)]
    medians = [statistics.median(column) for column in zip(*rounds, strict=True)]
    for name, median in zip(commands, medians, strict=True):
        print(f"{name:26} {1000 * median:4.0f} ms  {median / medians[0]:.2f} x")
