"""A folder of .nl or .nl.xz files as a collection of problems."""

import ctypes
import lzma
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
from reference import SIGNATURES, Functions, Reference

import algencan

HERE = Path(__file__).parent
HEADERS = Path(os.environ.get("ASL_INCLUDE", "/usr/include/ampl-netlib-solvers"))


def files_in(folder: Path) -> dict[str, Path]:
    paths = [*folder.glob("*.nl.xz"), *folder.glob("*.nl")]
    return {path.name.removesuffix(".xz").removesuffix(".nl"): path for path in paths}


class NlFiles:
    evaluations = (
        "Each solver reads the `.nl` file and evaluates it in compiled code: algencan with its own reader, Ipopt with "
        "the AMPL Solver Library. That library, which shares no code with algencan, checks every answer."
    )
    warm_up = HERE / "warm_up.nl"

    def __init__(self, folder: Path, scratch: Path) -> None:
        self.paths, self.scratch = files_in(folder), scratch
        self.library = _build(scratch / "nl_functions.so")
        self.functions = Functions(*(kind((f"nl_{name}", self.library)) for name, kind in SIGNATURES._asdict().items()))

    @contextmanager
    def prepared(self, name: str) -> Iterator[Path]:
        """What both solvers start from: the unpacked file."""
        path = self.paths[name]
        if path.suffix != ".xz":
            yield path
            return
        unpacked = self.scratch / f"{os.getpid()}.nl"
        unpacked.write_bytes(lzma.decompress(path.read_bytes()))
        try:
            yield unpacked
        finally:
            unpacked.unlink()

    def problem(self, path: Path) -> algencan.Problem:
        return algencan.read_nl(path)

    def reference(self, path: Path) -> Reference:
        handle = self.library.nl_read(os.fsencode(path))
        n, m, jacobian_size, hessian_size = (ctypes.c_int * 4).from_address(handle)
        start, bounds, limits = np.zeros(n), np.zeros((n, 2)), np.zeros((m, 2))
        self.library.nl_numbers(handle, start.ctypes, bounds.ctypes, limits.ctypes)
        return Reference(start, bounds.T, limits.T, jacobian_size, hessian_size, self.functions, handle)


@cache
def _build(target: Path) -> ctypes.CDLL:
    if not (HEADERS / "asl_pfgh.h").exists():
        raise SystemExit("the AMPL Solver Library is missing: apt-get install libamplsolver-dev, or set ASL_INCLUDE")
    flags = "-O2", "-shared", "-fPIC", f"-I{HEADERS}", "-lamplsolver", "-lm", "-ldl"
    subprocess.run([os.environ.get("CC", "cc"), HERE / "nl_functions.c", "-o", target, *flags], check=True)
    library = ctypes.CDLL(str(target))
    library.nl_read.restype, library.nl_numbers.argtypes = ctypes.c_void_p, [ctypes.c_void_p] * 4
    return library
