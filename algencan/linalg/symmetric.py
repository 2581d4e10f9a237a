"""The factoriser for users: SciPy and NumPy matrices in, inertia and solutions out."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from algencan.linalg.choice import analyse
from algencan.linalg.watch import Watch

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from algencan.linalg.factorizer import Factorizer

NEGLIGIBLE_PIVOT = 1e-13
ASYMMETRY = 1e-10
BACKWARD_ERROR = 1e-15
MOST_SCALING_PASSES = 12


class Inertia(NamedTuple):
    """The numbers of positive, negative and zero eigenvalues."""

    positive: int
    negative: int
    zero: int


class LDL:
    """The factorisation of a real symmetric matrix. `ldl` makes one."""

    _factorizer: Factorizer

    def __init__(self, matrix: Any, *, threads: int | None = 1) -> None:
        if threads is not None and (not isinstance(threads, int | np.integer) or threads < 1):
            raise ValueError(f"threads must be a positive integer or None, not {threads!r}")
        self._threads = threads
        self._lock = threading.Lock()
        self._keys: NDArray[np.int64] | None = None
        self._inertia: Inertia | None = None
        self.refactor(matrix)

    @property
    def inertia(self) -> Inertia:
        """A pivot counts as zero if its column is below 1e-13 once the matrix is equilibrated."""
        if self._inertia is None:
            raise np.linalg.LinAlgError("the last factorisation did not finish: call refactor")
        return self._inertia

    def refactor(self, matrix: Any) -> LDL:
        """Factorises another matrix and returns `self`. The analysis is reused if its entries fit the last pattern."""
        whole = _square_matrix(matrix)
        size, scale = whole.shape[0], _equilibrate(whole)
        if np.any(np.abs((whole - whole.T).data) > ASYMMETRY):
            raise ValueError("matrix is not symmetric: give both of its triangles")
        columns = np.repeat(np.arange(size, dtype=np.int64), np.diff(whole.indptr))
        lower = whole.indices >= columns
        keys = (columns * size + whole.indices)[lower]
        with self._lock:
            self._inertia, self._scale = None, scale
            slots, count = self._find_slots(size, keys)
            values = np.zeros(count)
            values[slots] = whole.data[lower]
            if not self._factorizer.factorize_array(values, size):
                raise np.linalg.LinAlgError("the factorisation overflowed")
            self._inertia = Inertia(self._factorizer.positive, self._factorizer.negative, self._factorizer.zero)
        return self

    def solve(self, b: ArrayLike) -> NDArray[np.float64]:
        """Solves for a vector, or for each column of a matrix, with iterative refinement."""
        right = _real_array(b, "b")
        with self._lock:
            size = len(self._scale)
            if right.ndim not in (1, 2) or len(right) != size:
                raise ValueError(f"b must have shape ({size},) or ({size}, k), not {right.shape}")
            if self.inertia.zero:
                raise np.linalg.LinAlgError(f"matrix is singular: {self.inertia.zero} of its pivots are zero")
            rows = np.ascontiguousarray(right.T * self._scale)
            for row in np.atleast_2d(rows):
                self._factorizer.solve_array(row, BACKWARD_ERROR)
            return (rows * self._scale).T

    def _find_slots(self, size: int, keys: NDArray[np.int64]) -> tuple[NDArray[np.intp], int]:
        """Where the entries with these keys (column × size + row) go, and the number of values."""
        if self._keys is not None and size == self._factorizer.size:
            slots = np.searchsorted(self._keys, keys)
            if np.array_equal(self._keys[slots], keys):
                return slots, len(self._keys)
        diagonal = np.arange(size + 1, dtype=np.int64) * (size + 1)
        pattern = np.sort(np.concatenate([keys[keys % (size + 1) != 0], diagonal[:-1]]), kind="stable")
        starts, rows = np.searchsorted(pattern, diagonal).astype(np.intc), (pattern % max(size, 1)).astype(np.intc)
        self._factorizer = analyse(size, starts, rows, threads=self._threads, watch=Watch())
        self._factorizer.negligible = NEGLIGIBLE_PIVOT
        self._keys = pattern
        return np.searchsorted(pattern, keys), len(pattern)


def ldl(matrix: Any, *, threads: int | None = 1) -> LDL:
    """Factorises a real symmetric matrix, sparse or dense, definite or not, as P L D Lᵀ Pᵀ.

    The result has `inertia`, `solve(b)` and `refactor(matrix)`. `threads=None` uses every available core.
    """
    return LDL(matrix, threads=threads)


def _real_array(values: ArrayLike, name: str) -> NDArray[np.float64]:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return array.astype(float, copy=False)


def _square_matrix(matrix: Any) -> sp.csc_array:
    """A private copy with sorted, distinct entries."""
    if not sp.issparse(matrix):
        matrix = _real_array(matrix, "matrix")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"matrix must be square, not of shape {matrix.shape}")
    whole = sp.csc_array(matrix, copy=True)
    whole.check_format()
    whole.data = _real_array(whole.data, "matrix")
    whole.sum_duplicates()
    return whole


def _equilibrate(whole: sp.csc_array) -> NDArray[np.float64]:
    """Scales in place by powers of two until each column's largest entry is near 1 (Ruiz 2001)."""
    lengths = np.diff(whole.indptr)
    scale, filled = np.ones(len(lengths)), lengths > 0
    for _ in range(MOST_SCALING_PASSES):
        step = np.ones(len(lengths))
        largest = np.maximum.reduceat(np.abs(whole.data), whole.indptr[:-1][filled])
        step[filled] = np.ldexp(1.0, -(np.frexp(largest)[1] // 2))
        if (step == 1).all():
            break
        whole.data *= step[whole.indices]
        whole.data *= np.repeat(step, lengths)
        scale *= step
    return scale
