"""Builds and calls peers.c. Needs a C compiler and Debian's libmumps-seq-dev and libsuitesparse-dev."""

import ctypes
import functools
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from matrices import Matrix
from scipy.linalg import cython_blas, cython_lapack

FORWARDED = "daxpy dcopy dgemm dgemv dscal dswap dsyrk dtrsm dtrsv dpotrf"


def scipy_routine(name: str) -> int:
    capsule = ctypes.py_object((cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name])
    ctypes.pythonapi.PyCapsule_GetName.restype = ctypes.c_char_p
    ctypes.pythonapi.PyCapsule_GetPointer.restype = ctypes.c_void_p
    return ctypes.pythonapi.PyCapsule_GetPointer(capsule, ctypes.pythonapi.PyCapsule_GetName(capsule))


@functools.cache
def library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        built, source = f"{folder}/peers.so", Path(__file__).with_suffix(".c")
        compiler = os.environ.get("CC", "cc").split()
        subprocess.run([*compiler, "-shared", "-fPIC", source, "-o", built, "-ldmumps_seq", "-lcholmod"], check=True)
        peers = ctypes.CDLL(built)
    for name in FORWARDED.split():
        ctypes.c_void_p.in_dll(peers, f"scipy_{name}_pointer").value = scipy_routine(name)
    peers.peer_mumps_analyse.restype = peers.peer_cholmod_analyse.restype = ctypes.c_void_p
    return peers


class Peer:
    """CHOLMOD for a definite matrix, and MUMPS for any other."""

    def __init__(self, matrix: Matrix) -> None:
        if matrix.definite:
            upper = sp.csc_array(matrix.lower.T)
            self.name, first, second, self.values = "cholmod", upper.indptr, upper.indices, upper.data
        else:
            entries = matrix.lower.tocoo()
            self.name, first, second, self.values = "mumps", entries.row + 1, entries.col + 1, entries.data
        self.size, self.indices = matrix.size, (first.astype(np.intc), second.astype(np.intc))
        self.library = library()

    def analyse(self) -> None:
        arrays = [ctypes.c_void_p(array.ctypes.data) for array in (*self.indices, self.values)]
        self.handle = ctypes.c_void_p(self.call("analyse", self.size, len(self.values), *arrays))

    def factorize(self) -> int:
        """Returns the number of negative pivots."""
        negative = self.call("factorize", self.handle)
        if negative < 0:
            raise RuntimeError(f"{self.name} failed with code {negative}")
        return negative

    def free(self) -> None:
        self.call("free", self.handle)

    def call(self, step: str, *arguments: object) -> int:
        return getattr(self.library, f"peer_{self.name}_{step}")(*arguments)
