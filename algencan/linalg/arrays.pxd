# Inner loops work on pointers into NumPy arrays that their owner keeps alive: no memoryviews, no reference counts.
cimport numpy as cnp
from libc.stdint cimport int64_t


cdef inline double* doubles(cnp.ndarray array) except? NULL:
    if cnp.PyArray_TYPE(array) != cnp.NPY_DOUBLE or not cnp.PyArray_IS_C_CONTIGUOUS(array):
        raise TypeError("expected a contiguous float64 array")
    return <double*> cnp.PyArray_DATA(array)


cdef inline int* integers(cnp.ndarray array) except? NULL:
    if not cnp.PyArray_EquivTypenums(cnp.PyArray_TYPE(array), cnp.NPY_INT) or not cnp.PyArray_IS_C_CONTIGUOUS(array):
        raise TypeError("expected a contiguous int32 array")
    return <int*> cnp.PyArray_DATA(array)


cdef inline cnp.ndarray zero_doubles(cnp.npy_intp count):
    return cnp.PyArray_ZEROS(1, &count, cnp.NPY_DOUBLE, 0)


cdef inline cnp.ndarray zero_integers(cnp.npy_intp count):
    return cnp.PyArray_ZEROS(1, &count, cnp.NPY_INT, 0)


cdef inline int64_t* indices(cnp.ndarray array) except? NULL:
    if not cnp.PyArray_EquivTypenums(cnp.PyArray_TYPE(array), cnp.NPY_INT64) or not cnp.PyArray_IS_C_CONTIGUOUS(array):
        raise TypeError("expected a contiguous int64 array")
    return <int64_t*> cnp.PyArray_DATA(array)


cdef inline void transpose(int m, int n, const int* row_start, const int* column, int* start, int* row,
                           int* place) noexcept nogil:
    """List the entries by columns. `start` has n + 2 zeros."""
    cdef int i, j, k
    for k in range(row_start[m]):
        start[column[k] + 2] += 1
    for j in range(n):
        start[j + 2] += start[j + 1]
    for i in range(m):
        for k in range(row_start[i], row_start[i + 1]):
            j = column[k] + 1
            row[start[j]], place[start[j]] = i, k
            start[j] += 1
