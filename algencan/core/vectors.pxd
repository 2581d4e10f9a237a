from libc.math cimport fabs
from libc.string cimport memcpy


cdef inline double clip(double value, double lower, double upper) noexcept nogil:
    return lower if value < lower else upper if value > upper else value


cdef inline void copy(int count, const double* source, double* target) noexcept nogil:
    memcpy(target, source, <size_t> count * sizeof(double))


cdef inline void fill(int count, double value, double* target) noexcept nogil:
    cdef int i
    for i in range(count):
        target[i] = value


cdef inline double dot(int count, const double* left, const double* right) noexcept nogil:
    # Four sums hide the latency of the additions, which the compiler may not reorder.
    cdef double first = 0, second = 0, third = 0, fourth = 0
    cdef int i = 0
    while i + 4 <= count:
        first += left[i] * right[i]
        second += left[i + 1] * right[i + 1]
        third += left[i + 2] * right[i + 2]
        fourth += left[i + 3] * right[i + 3]
        i += 4
    while i < count:
        first += left[i] * right[i]
        i += 1
    return (first + second) + (third + fourth)


cdef inline double largest(int count, const double* values) noexcept nogil:
    cdef double size = 0
    cdef int i
    for i in range(count):
        size = max(size, fabs(values[i]))
    return size


cdef inline bint all_finite(int count, const double* values) noexcept nogil:
    cdef int i, bad = 0
    for i in range(count):
        bad |= not values[i] - values[i] == 0
    return not bad
