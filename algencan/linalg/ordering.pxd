from algencan.linalg.kernels cimport Poll, Tree
from algencan.linalg.watch cimport Watch


cdef class Ordering:
    cdef Tree tree
    cdef readonly object order
    cdef readonly object partner  # None, or for each unknown the one (or -1) that follows it as a 2×2 pivot
    cdef readonly double minimum_degree_flops  # of the order that this one has replaced, or its own
    cdef object arrays


cdef Poll poll_of(Watch watch) noexcept nogil
