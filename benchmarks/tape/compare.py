"""Times reading and one evaluation of all derivatives beside the AMPL Solver Library (ASL).

    python -P benchmarks/tape/compare.py FOLDER_OF_NL_FILES

Needs a C compiler and Debian's libamplsolver-dev. Each figure is the least processor time of several runs.
"""

import argparse
import ctypes
import lzma
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.linalg import cython_blas

import algencan

READS, EVALUATIONS = 3, 10
SOURCES = Path(__file__).resolve().parents[2] / "csrc"
# The flags of the package's own build.
FLAGS = "-O3 -std=c11 -fno-math-errno -fno-trapping-math -ffp-contract=off -shared -fPIC -Wl,-Bsymbolic"


def build(folder: Path) -> ctypes.CDLL:
    sources = [Path(__file__).with_name("timings.c"), *SOURCES.glob("tape/*.c"), *SOURCES.glob("nl/*.c")]
    includes = [f"-I{SOURCES}", "-I/usr/include/ampl-netlib-solvers"]
    command = [*os.environ.get("CC", "cc").split(), *FLAGS.split(), *includes, *sources]
    subprocess.run([*command, "-o", folder / "timings.so", "-lamplsolver", "-lm", "-ldl"], check=True)
    timings = ctypes.CDLL(str(folder / "timings.so"))
    for function in (timings.time_library_read, timings.time_library_evaluation, timings.time_tape_evaluation):
        function.restype = ctypes.c_double
    return timings


def dgemm() -> ctypes.c_void_p:
    capsule, python = ctypes.py_object(cython_blas.__pyx_capi__["dgemm"]), ctypes.pythonapi
    python.PyCapsule_GetName.restype, python.PyCapsule_GetPointer.restype = ctypes.c_char_p, ctypes.c_void_p
    return ctypes.c_void_p(python.PyCapsule_GetPointer(capsule, python.PyCapsule_GetName(capsule)))


def time_read(path: Path) -> float:
    start = time.thread_time()
    _model = algencan.read_nl(path)._new_model()  # freed after the clock is read, as the library's is
    return time.thread_time() - start


def measure(timings: ctypes.CDLL, path: Path) -> list[float]:
    """Return our time and the library's for reading, and then for evaluating."""
    name, problem = os.fsencode(path), algencan.read_nl(path)
    reads = np.min([(time_read(path), timings.time_library_read(name)) for _ in range(READS)], axis=0)
    noise = np.random.default_rng(0).uniform(0, 1e-3, (EVALUATIONS, problem.n))
    points, ones = np.clip(problem.x0, problem.lower, problem.upper) + noise, np.ones(problem.m + 100)
    arguments = name, EVALUATIONS, ctypes.c_void_p(points.ctypes.data), ctypes.c_void_p(ones.ctypes.data)
    return [*reads, timings.time_tape_evaluation(*arguments, dgemm()), timings.time_library_evaluation(*arguments)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="holds .nl or .nl.xz files")
    paths = sorted(parser.parse_args().folder.glob("*.nl*"), key=lambda path: path.stat().st_size)
    if not paths:
        parser.error("the folder has no .nl files")
    ratios = []
    with tempfile.TemporaryDirectory() as scratch:
        timings, plain = build(Path(scratch)), Path(scratch, "model.nl")
        print(f"{'ms':24}{'read':>10}{'ASL':>10}{'ratio':>7}{'evaluate':>12}{'ASL':>10}{'ratio':>7}")
        for path in paths:
            plain.write_bytes(lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes())
            read, peer_read, evaluate, peer_evaluate = 1e3 * np.array(measure(timings, plain))
            ratios.append([read / peer_read, evaluate / peer_evaluate])
            reading = f"{read:10.3f}{peer_read:10.3f}{ratios[-1][0]:7.2f}"
            print(f"{path.name.split('.')[0]:24}{reading}{evaluate:12.4f}{peer_evaluate:10.4f}{ratios[-1][1]:7.2f}")
    for title, row in (("geometric mean", np.exp(np.nanmean(np.log(ratios), 0))), ("worst", np.nanmax(ratios, 0))):
        print(f"{title:44}{row[0]:7.2f}{row[1]:29.2f}")


if __name__ == "__main__":
    main()
