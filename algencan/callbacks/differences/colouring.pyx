"""Finds the columns that one call can difference together."""

cimport numpy as cnp
from libc.stdint cimport int64_t

from algencan.linalg.arrays cimport indices

import numpy as np

cnp.import_array()


def colour_columns(row_start, row_columns, int64_t n):
    """Give columns that share a row different colours, greedily (Curtis, Powell and Reid). An empty column gets -1."""
    widths = np.diff(row_start)
    order = np.argsort(row_columns, kind="stable")
    column_rows = np.repeat(np.arange(len(widths)), widths)[order]
    column_start = row_columns[order].searchsorted(np.arange(n + 1))
    if len(widths) and 2 * widths.max() > n:  # a nearly dense row leaves little to save, at a quadratic cost
        used = np.diff(column_start) > 0
        return np.where(used, used.cumsum() - 1, -1)
    result, last_refusal = np.full(n, -1), np.full(n + 1, -1)
    cdef int64_t* colours = indices(result)
    cdef int64_t* refused_by = indices(last_refusal)
    cdef const int64_t* start = indices(row_start)
    cdef const int64_t* columns = indices(row_columns)
    cdef const int64_t* first = indices(column_start)
    cdef const int64_t* rows = indices(column_rows)
    cdef int64_t column, slot, other, colour
    for column in range(n):
        if first[column] == first[column + 1]:
            continue
        for slot in range(first[column], first[column + 1]):
            for other in range(start[rows[slot]], start[rows[slot] + 1]):
                if colours[columns[other]] >= 0:
                    refused_by[colours[columns[other]]] = column
        colour = 0
        while refused_by[colour] == column:
            colour += 1
        colours[column] = colour
    return result
