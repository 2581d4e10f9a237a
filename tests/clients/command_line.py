"""Runs the command, in this process or in one of its own."""

import io
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from algencan.cli import main

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/power_flow.nl"
#: From Ipopt 3.14.
EXAMPLE_COST = 9191.0594
COMMAND = sys.executable, "-P", "-m", "algencan"


class Ending(NamedTuple):
    code: int
    output: str
    errors: str


def run(*words):
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as errors:
        code = main([str(word) for word in words])
    return Ending(code, output.getvalue(), errors.getvalue())


def launch(*words, folder=None, **environment):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "latin-1"}
    return subprocess.Popen([*COMMAND, *words], cwd=folder, env=os.environ | environment, **pipes)


def square_model(path, sense=0, bounds="3", row="2 1", first_line="g3 1 1 0", more="", objective="o5\nv0\nn2"):
    """Optimise x^2, or another objective, with the row x >= 1."""
    header = f"{first_line}\n 1 1 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 0 1\n 0 0 0 0 0\n 1 1\n 0 0\n 0 0 0 0 0\n"
    body = f"C0\nn0\nO0 {sense}\n{objective}\nx1\n0 3\nr\n{row}\nb\n{bounds}\nk0\nJ0 1\n0 1\nG0 1\n0 0\n"
    path.write_text(header + more + body)
    return path


def slow_model(path, n=4000):
    """Rosenbrock's chain, which any Newton method follows one variable at a time: thousands of iterations."""
    header = f"g3 1 1 0\n {n} 0 1 0 0\n 0 1\n 0 0\n 0 {n} 0\n 0 0 0 1\n 0 0 0 0 0\n 0 {n}\n 0 0\n 0 0 0 0 0\n"
    terms = (f"o2\nn100\no5\no1\nv{j + 1}\no5\nv{j}\nn2\nn2\no5\no1\nv{j}\nn1\nn2\n" for j in range(n - 1))
    start = "".join(f"{j} -1\n" for j in range(n))
    slopes = "".join(f"{j} 0\n" for j in range(n))
    bounds, counts = "3\n" * n, "0\n" * (n - 1)
    objective = f"O0 0\no54\n{2 * n - 2}\n{''.join(terms)}"
    path.write_text(f"{header}{objective}x{n}\n{start}b\n{bounds}k{n - 1}\n{counts}G0 {n}\n{slopes}")
    return path
