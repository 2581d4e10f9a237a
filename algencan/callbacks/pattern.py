"""Sparsity patterns, and the reading of a user's matrix into the entries of one."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from algencan.callbacks.conversion import Indices, Mask, Vector, is_operator, is_sparse, real_array

MAX_ENTRIES = 2**31 - 1


class OutsidePattern(Exception):
    """A matrix has nonzeros that its pattern lacks."""

    def __init__(self, keys: Indices) -> None:
        super().__init__(keys)
        self.keys = keys


class Pattern:
    """The positions of a matrix's entries, as ascending keys `row * columns + column`. It never changes.

    A symmetric pattern holds the upper triangle by rows, which is also the lower triangle by columns.
    `listed` has the keys in the user's own order, with repeats, when a callback may return just their values.
    """

    def __init__(
        self, shape: tuple[int, int], keys: Indices, symmetric: bool = False, listed: Indices | None = None
    ) -> None:
        self.shape, self.keys, self.symmetric, self.listed = shape, keys, symmetric, listed
        self.rows, self.columns = np.divmod(keys, shape[1])
        self.size = len(keys)
        self.is_full = self.size == _full_size(shape, symmetric)

    @classmethod
    def full(cls, shape: tuple[int, int], symmetric: bool = False) -> Self:
        if _full_size(shape, symmetric) > MAX_ENTRIES:
            raise MemoryError(f"a dense {shape[0]} by {shape[1]} derivative is too large: give a sparse one")
        keys = np.arange(shape[0] * shape[1], dtype=np.int64)
        return cls(shape, keys[keys // shape[1] <= keys % shape[1]] if symmetric else keys, symmetric)

    @classmethod
    def empty(cls, shape: tuple[int, int], symmetric: bool = False) -> Self:
        return cls(shape, np.empty(0, np.int64), symmetric)

    @classmethod
    def declared(cls, sparsity: Any, shape: tuple[int, int], label: str, symmetric: bool = False) -> Self:
        """Read a tuple `(rows, columns)`, or a matrix whose stored or nonzero entries are the pattern."""
        is_listed = isinstance(sparsity, tuple)
        rows, columns = _listed_indices(sparsity, shape, label) if is_listed else _stored(sparsity, shape, label)
        if symmetric:
            rows, columns = np.minimum(rows, columns), np.maximum(rows, columns)
        keys = rows * shape[1] + columns
        return cls(shape, distinct(keys), symmetric, keys if is_listed else None)

    def grown(self, keys: Indices) -> "Pattern":
        return Pattern(self.shape, distinct(np.concatenate([self.keys, keys])), self.symmetric, self.listed)

    @cached_property
    def start(self) -> Indices:
        """Where each row's entries begin."""
        return self.rows.searchsorted(np.arange(self.shape[0] + 1))

    @cached_property
    def _listed_slots(self) -> Indices:
        assert self.listed is not None
        return self.keys.searchsorted(self.listed)

    @cached_property
    def _dense_slots(self) -> Indices:
        return self.columns * self.shape[1] + self.rows if self.symmetric else self.keys

    def read(self, matrix: Any, label: str) -> Vector:
        """Return the entries of a dense or sparse matrix, or of the values of the listed positions.

        Of a symmetric matrix, the lower triangle is read. Raises `OutsidePattern`.
        """
        if type(matrix) is not np.ndarray:
            if is_sparse(matrix):
                return self._read_sparse(matrix, label)
            if is_operator(matrix):
                matrix = np.transpose([matrix.matvec(unit) for unit in np.eye(matrix.shape[1])])
        array = real_array(matrix, label)
        if self.listed is not None and array.ndim <= 1 and array.size == len(self.listed):
            return self._add_up(self._listed_slots, array.ravel())
        self._check_shape(array.shape, label)
        if self.is_full and not self.symmetric:
            return array.ravel()
        entries = array.ravel()[self._dense_slots]
        if not self.is_full:
            array = array.reshape(self.shape)
            array = np.tril(array).T if self.symmetric else array
            if np.count_nonzero(array) > np.count_nonzero(entries):
                keys = np.flatnonzero(array)
                return self._read_triplets(keys, array.ravel()[keys])
        return entries

    def _read_sparse(self, matrix: Any, label: str) -> Vector:
        self._check_shape(matrix.shape, label)
        rows, columns, values = _triplets(matrix, self.shape, label)
        if self.symmetric:
            lower = rows >= columns
            rows, columns, values = columns[lower], rows[lower], values[lower]
        keys = rows * self.shape[1] + columns
        return values if np.array_equal(keys, self.keys) else self._read_triplets(keys, values)

    def _read_triplets(self, keys: Indices, values: Vector) -> Vector:
        slots, inside = self.find(keys)
        strays = values[~inside]
        if np.isfinite(strays[strays != 0]).any():
            raise OutsidePattern(keys[~inside])
        if strays.any():  # 0 * inf can fill a whole matrix with NaN, which says nothing about its pattern
            return np.full(self.size, np.nan)
        return self._add_up(slots[inside], values[inside])

    def _add_up(self, slots: Indices, values: Vector) -> Vector:
        return np.bincount(slots, values, self.size).astype(float, copy=False)

    def find(self, keys: Indices) -> tuple[Indices, Mask]:
        """Return the slot of each key, and whether it is in the pattern at all."""
        slots = self.keys.searchsorted(keys)
        return slots, self.keys.take(slots, mode="clip") == keys if self.size else np.zeros(len(keys), bool)

    def _check_shape(self, shape: tuple[int, ...], label: str) -> None:
        if shape == self.shape:
            return
        count = self.shape[0] * self.shape[1]
        long_sides = [side for side in shape if side != 1]
        if long_sides == [side for side in self.shape if side != 1] or (shape == (count,) and self.listed is None):
            return
        expected = f"{self.shape[1]} numbers" if self.shape[0] == 1 else f"a matrix of shape {self.shape}"
        if self.listed is not None:
            expected += f" or the {len(self.listed)} values of its sparsity pattern"
        hint = ": transpose it" if shape[::-1] == self.shape else ""
        raise ValueError(f"{label} must be {expected}, not an array of shape {shape}{hint}")


def distinct(keys: Indices) -> Indices:
    """`np.unique`, which in recent versions hashes first and is many times slower than a sort."""
    keys = np.sort(keys)
    return keys[np.append(True, keys[1:] != keys[:-1])] if len(keys) else keys


def _full_size(shape: tuple[int, int], symmetric: bool) -> int:
    return shape[0] * (shape[0] + 1) // 2 if symmetric else shape[0] * shape[1]


def _triplets(matrix: Any, shape: tuple[int, int], label: str) -> tuple[Indices, Indices, Vector]:
    try:
        matrix = matrix.tocoo().reshape(shape)
    except ValueError as error:
        raise ValueError(f"{label} is not a valid sparse matrix: {error}") from error
    rows, columns = _listed_indices((matrix.row, matrix.col), shape, label)
    return rows, columns, real_array(matrix.data, label)


def _stored(matrix: Any, shape: tuple[int, int], label: str) -> tuple[Indices, Indices]:
    if not is_sparse(matrix):
        matrix = np.atleast_2d(real_array(matrix, label))
    if matrix.shape != shape:
        raise ValueError(f"{label} must be a tuple (rows, columns) or a matrix of shape {shape}, not {matrix.shape}")
    if is_sparse(matrix):
        return _triplets(matrix, shape, label)[:2]
    return np.divmod(np.flatnonzero(matrix), shape[1])


def _listed_indices(sparsity: tuple[Any, ...], shape: tuple[int, int], label: str) -> tuple[Indices, Indices]:
    arrays = [np.asarray(indices).ravel() for indices in sparsity]
    if len(arrays) != 2 or len(arrays[0]) != len(arrays[1]):
        raise ValueError(f"{label} must be two arrays (rows, columns) of one length")
    for indices, limit, kind in zip(arrays, shape, ("row", "column"), strict=True):
        if indices.dtype.kind not in "iu" and not (indices.dtype.kind == "f" and (indices == indices.round()).all()):
            raise TypeError(f"{label} must hold integer {kind} indices")
        wrong = indices[(indices < 0) | (indices >= limit)]
        if len(wrong):
            raise ValueError(f"{label} has the {kind} index {wrong[0]}, out of range for the shape {shape}")
    return arrays[0].astype(np.int64), arrays[1].astype(np.int64)
