"""Checks a problem's numbers in one pass, at a cost that doesn't show beside the smallest solve."""

cimport numpy as cnp
from libc.math cimport INFINITY, isfinite, isnan

from algencan.linalg.arrays cimport doubles

import reprlib
from collections.abc import Mapping

import numpy as np

from algencan.callbacks.conversion import real_vector

cnp.import_array()


cdef cnp.ndarray contiguous(values):
    if cnp.PyArray_CheckExact(values) and cnp.PyArray_TYPE(values) == cnp.NPY_DOUBLE and cnp.PyArray_ISCARRAY(values):
        return values
    return cnp.PyArray_FROM_OTF(values, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)


cdef Py_ssize_t first_not_finite(values) except -2:
    """The index of the first NaN or infinity; -1 if there is none."""
    cdef cnp.ndarray array = contiguous(values)
    cdef const double* entries = doubles(array)
    cdef Py_ssize_t i
    for i in range(cnp.PyArray_SIZE(array)):
        if not isfinite(entries[i]):
            return i
    return -1


cdef Py_ssize_t first_without_room(lower, upper) except -2:
    """The index of the first pair of limits that no finite number lies between; -1 if there is none."""
    cdef cnp.ndarray lows = contiguous(lower), highs = contiguous(upper)
    cdef const double* low = doubles(lows)
    cdef const double* high = doubles(highs)
    cdef Py_ssize_t i
    for i in range(min(cnp.PyArray_SIZE(lows), cnp.PyArray_SIZE(highs))):
        if not (low[i] <= high[i] and low[i] < INFINITY and high[i] > -INFINITY):
            return i
    return -1


def validate(problem):
    """Raise a `ValueError` that names the first number with which no solve can start."""
    cdef Py_ssize_t m = len(problem.constraint_lower), index
    validate_variables(problem)
    check_length(problem.constraint_names, m, "constraint_names")
    check_length(problem.constraint_upper, m, "constraint_upper")
    index = first_without_room(problem.constraint_lower, problem.constraint_upper)
    if index >= 0:
        lower, upper = problem.constraint_lower[index], problem.constraint_upper[index]
        raise ValueError(why_no_room(lower, upper, "limit", problem._constraint_name(index)))
    check_length(problem.multipliers0, m, "multipliers0")
    if problem.multipliers0 is not None and first_not_finite(problem.multipliers0) >= 0:
        raise ValueError("multipliers0 must be finite")
    check_scales(problem.objective_scale, 1, "objective_scale")
    check_scales(problem.variable_scales, len(problem.x0), "variable_scales")
    check_scales(problem.constraint_scales, m, "constraint_scales")
    if problem._parameters is not None:
        validate_parameters(problem._parameters)
    if problem.complements is not None:
        validate_complements(problem)


cpdef validate_parameters(parameters):
    cdef Py_ssize_t index = first_not_finite(parameters)
    if index >= 0:
        raise ValueError(f"parameters must be finite, but p[{index}] is {parameters.flat[index]}")


def read_complements(given):
    """Return the pairs (row, variable) as an array of their own, or None if there are none."""
    if given is None:
        return None
    try:
        pairs = np.array(list(given.items() if isinstance(given, Mapping) else given))
    except (TypeError, ValueError):
        pairs = np.array(None)
    if not pairs.size:
        return None
    if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
        raise ValueError(f"complements must be pairs of integers (row, variable), not {reprlib.repr(given)}")
    return pairs.astype(np.int64)


cdef validate_complements(problem):
    rows, variables = np.transpose(problem.complements)
    check_distinct(rows, problem.m, "constraint", problem._constraint_name)
    check_distinct(variables, problem.n, "variable", problem._variable_name)
    # The values that a pair leaves its row. Limits may repeat that, but may not cut any off.
    lowest = np.where(problem.upper[variables] < INFINITY, -INFINITY, 0.0)
    highest = np.where(problem.lower[variables] > -INFINITY, INFINITY, 0.0)
    lower, upper = problem.constraint_lower[rows], problem.constraint_upper[rows]
    for index in np.flatnonzero((lower > lowest) | (upper < highest))[:1].tolist():
        row, variable = problem._constraint_name(rows[index]), problem._variable_name(variables[index])
        raise ValueError(
            f"{row} complements {variable}, whose bounds let it run from {lowest[index]} to {highest[index]}, but its "
            f"limits are {lower[index]} and {upper[index]}: give it None for both, and any limit a row of its own"
        )


cdef check_distinct(indices, Py_ssize_t size, str kind, name):
    for index in indices[(indices < 0) | (indices >= size)][:1].tolist():
        raise ValueError(f"complements names {kind} {index}, but there are {size} {kind}s, numbered from 0")
    for index in np.flatnonzero(np.bincount(indices) > 1)[:1].tolist():
        raise ValueError(f"complements has {name(index)} in two pairs: give the second a copy of the {kind}")


cpdef validate_variables(problem):
    cdef Py_ssize_t n = len(problem.x0), index = first_not_finite(problem.x0)
    check_length(problem.variable_names, n, "variable_names")
    check_length(problem.lower, n, "lower")
    check_length(problem.upper, n, "upper")
    if index >= 0:
        raise ValueError(f"x0 must be finite, but {problem._variable_name(index)} starts at {problem.x0[index]}")
    index = first_without_room(problem.lower, problem.upper)
    if index >= 0:
        lower, upper = problem.lower[index], problem.upper[index]
        raise ValueError(why_no_room(lower, upper, "bound", problem._variable_name(index)))


cdef check_length(values, Py_ssize_t size, str label):
    if values is not None and len(values) != size:
        raise ValueError(f"{label} must have {size} entries, not {len(values)}")


cdef check_scales(scales, Py_ssize_t size, str label):
    if scales is not None:
        scales = real_vector(scales, size, label)
        if not ((scales > 0) & (scales < INFINITY)).all():
            raise ValueError(f"{label} must be positive and finite")


cdef str why_no_room(double lower, double upper, str kind, name):
    if isnan(lower) or isnan(upper):
        side = "lower" if isnan(lower) else "upper"
        return f"the {side} {kind} of {name} is NaN; use None or an infinity where there are no {kind}s"
    return f"the {kind}s of {name} leave no room: the lower {kind} is {lower} and the upper {kind} is {upper}"
