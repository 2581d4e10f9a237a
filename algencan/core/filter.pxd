from libc.math cimport INFINITY

cdef enum:
    FILTER_CAPACITY = 64


# The pairs (residual, objective) that a trial point must not be worse than in both (Fletcher and Leyffer 2002).
cdef struct Filter:
    int count
    double residual[FILTER_CAPACITY]
    double objective[FILTER_CAPACITY]


cdef inline bint filter_allows(const Filter* pairs, double residual, double objective) noexcept nogil:
    cdef int k
    for k in range(pairs.count):
        if not (residual < pairs.residual[k] or objective < pairs.objective[k]):
            return False
    return objective < INFINITY


cdef inline void filter_add(Filter* pairs, double residual, double objective) noexcept nogil:
    """Drops the pairs that the new one covers, and the oldest one when there is no room."""
    cdef int k, kept = 0
    for k in range(pairs.count == FILTER_CAPACITY, pairs.count):
        if pairs.residual[k] < residual or pairs.objective[k] < objective:
            pairs.residual[kept], pairs.objective[kept] = pairs.residual[k], pairs.objective[k]
            kept += 1
    pairs.residual[kept], pairs.objective[kept], pairs.count = residual, objective, kept + 1
