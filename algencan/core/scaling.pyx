"""The scale factors of section 5.1, and the ones that the default strategy works with."""

from libc.math cimport exp2, fabs, floor, isfinite, log2

from algencan.core.vectors cimport clip
from algencan.core.workspace cimport exported
from algencan.linalg.arrays cimport doubles

cdef double SMALL = 0.01  # a function whose size is below this is scaled up to 1
cdef double STEEP = 100, LEAST_SCALE = 1e-8  # section 5.1: a steeper function is scaled down, but no further than this
cdef double MOST_SCALE = 1e30  # so that squares stay in range


cdef inline double paper_scale(double size) noexcept nogil:
    return clip(STEEP / size, LEAST_SCALE, 1) if size > 0 else 1


cdef inline double working_scale(double slope, double size) noexcept nogil:
    """A power of two, so that scaling rounds nothing. `size` is at least `slope`, and tells units from a flat spot."""
    return exp2(floor(0.5 + log2(min(1 / size, MOST_SCALE) if 0 < size < SMALL else paper_scale(slope))))


cdef double steepest(Program program, const double* slopes, int first, int last, const int* column) noexcept nogil:
    cdef double size = 0
    cdef int j, k
    for k in range(first, last):
        j = k if column == NULL else column[k]
        if program.lower[j] < program.upper[j]:
            size = max(size, fabs(slopes[k]))
    return size


cdef double steepest_in_row(Iterate iterate, int i) noexcept nogil:
    cdef const int* start = iterate.row_start
    return steepest(iterate.program, iterate.point.jacobian, start[i], start[i + 1], iterate.column)


cdef tuple paper_scales(Iterate iterate):
    """The factors for the objective and for the rows, from the gradients at the unscaled iterate."""
    cdef Program program = iterate.program
    cdef int i
    for i in range(program.m):
        iterate.scratch[i] = paper_scale(steepest_in_row(iterate, i))
    cdef double slope = steepest(program, iterate.point.gradient, 0, program.n, NULL)
    return paper_scale(slope), exported(program.m, iterate.scratch)


cdef tuple working_scales(Iterate iterate):
    """As `paper_scales`, but functions that are tiny in their own units are scaled up."""
    cdef Program program = iterate.program
    cdef double slope, size
    cdef int i
    for i in range(program.m):
        slope = steepest_in_row(iterate, i)
        size = max(slope, fabs(iterate.point.c[i]))
        if isfinite(program.row_lower[i]):
            size = max(size, fabs(program.row_lower[i]))
        if isfinite(program.row_upper[i]):
            size = max(size, fabs(program.row_upper[i]))
        iterate.scratch[i] = working_scale(slope, size)
    slope = steepest(program, iterate.point.gradient, 0, program.n, NULL)
    return working_scale(slope, max(slope, fabs(iterate.point.f))), exported(program.m, iterate.scratch)


cdef rescale(Iterate iterate, double objective_scale, row_scales=None):
    """Change the scales, and the iterate with them. From an objective scale of 0, the iterate must be set again."""
    cdef Program program = iterate.program
    cdef const double* scale = NULL if row_scales is None else doubles(row_scales)
    cdef double factor, objective_factor = objective_scale / program.objective_scale if program.objective_scale else 0
    cdef int i, k
    for i in range(program.m):
        factor = (1 if scale == NULL else scale[i]) / program.row_scale[i]
        iterate.point.c[i] *= factor
        iterate.y[i] *= objective_factor / factor
        iterate.anchor[i] *= objective_factor / factor
        if factor != 1:
            for k in range(program.row_start[i], program.row_start[i + 1]):
                iterate.point.jacobian[k] *= factor
    for k in range(program.n):
        iterate.point.gradient[k] *= objective_factor
    iterate.point.f = objective_scale * iterate.point.objective
    program.set_scales(objective_scale, scale)
    iterate.measure()
