"""Turns what users pass and return into float64 arrays, or says which argument is wrong."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)
SINGLE_EPSILON = float(np.finfo(np.float32).eps)


def is_sparse(value: Any) -> bool:
    """Whether this is one of SciPy's sparse arrays, found without importing them."""
    return hasattr(value, "tocoo")


def is_operator(value: Any) -> bool:
    return hasattr(value, "matvec")


def real_array(value: Any, label: str) -> Vector:
    """Return a float64 copy of `value`, which its owner is then free to reuse."""
    if type(value) is np.ndarray and value.dtype.kind == "f":
        return value.astype(float)
    if hasattr(value, "mask") and hasattr(value, "filled"):
        value = np.ma.filled(value + 0.0, np.nan)
    try:
        array = np.asarray(value.toarray() if is_sparse(value) else value)
        if array.dtype.kind in "fiub" or (array.dtype.kind == "O" and all(map(_is_real, array.flat))):
            return array.astype(float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{label} must be a regular array of real numbers, not {reprlib.repr(value)}") from error
    if array.dtype.kind == "c":
        raise TypeError(f"{label} must be real, not complex: {reprlib.repr(value)}")
    raise TypeError(f"{label} must be real numbers, not {reprlib.repr(value)}")


def _is_real(item: Any) -> bool:
    return hasattr(item, "__float__") and not isinstance(item, str | bytes | complex)


def real_vector(value: Any, size: int, label: str) -> Vector:
    """Return `size` numbers, given in any shape."""
    array = real_array(value, label)
    if array.size != size:
        expected = "one number" if size == 1 else f"{size} numbers"
        raise ValueError(f"{label} must be {expected}, not an array of shape {array.shape}")
    return array.ravel()


def starting_point(value: Any) -> Vector:
    x0 = real_array(value, "x0")
    if x0.ndim > 1 or x0.size == 0:
        raise ValueError(f"x0 must be a number or a vector that is not empty, not an array of shape {x0.shape}")
    return x0.ravel()


def limits(value: Any, size: int, default: float, label: str) -> Vector:
    """Return `size` limits from one or from `size`; None, alone or as an entry, stands for `default`."""
    if value is None:
        return np.full(size, default)
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim):
        value = [default if item is None else item for item in value]
    array = real_array(value, label)
    return np.full(size, array.item()) if array.size == 1 else real_vector(array, size, label)


def require_callable(value: Any, label: str) -> None:
    if not callable(value):
        raise TypeError(f"{label} must be a function, not {reprlib.repr(value)}")
