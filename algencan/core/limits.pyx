"""Checks a problem's numbers in one pass, at a cost that doesn't show beside the smallest solve."""

cimport numpy as cnp
from libc.math cimport INFINITY, isfinite

from algencan.linalg.arrays cimport doubles

cnp.import_array()


cdef cnp.ndarray contiguous(values):
    return cnp.PyArray_FROM_OTF(values, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)


def first_not_finite(values):
    """The index of the first NaN or infinity; -1 if there is none."""
    cdef cnp.ndarray array = contiguous(values)
    cdef const double* entries = doubles(array)
    cdef Py_ssize_t i
    for i in range(cnp.PyArray_SIZE(array)):
        if not isfinite(entries[i]):
            return i
    return -1


def first_without_room(lower, upper):
    """The index of the first pair of limits that no finite number lies between; -1 if there is none."""
    cdef cnp.ndarray lows = contiguous(lower), highs = contiguous(upper)
    cdef const double* low = doubles(lows)
    cdef const double* high = doubles(highs)
    cdef Py_ssize_t i
    for i in range(min(cnp.PyArray_SIZE(lows), cnp.PyArray_SIZE(highs))):
        if not (low[i] <= high[i] and low[i] < INFINITY and high[i] > -INFINITY):
            return i
    return -1
