"""The scale factors of section 5.1, and the ones that the default strategy works with."""

from libc.math cimport exp2, fabs, floor, isfinite, log2

from algencan.core.vectors cimport clip, copy
from algencan.core.workspace cimport exported
from algencan.linalg.arrays cimport doubles

cdef double SMALL = 0.01  # a function whose size is below this is scaled up to 1


cdef inline double paper_scale(double size) noexcept nogil:
    return clip(100 / size, 1e-8, 1) if size > 0 else 1


cdef inline double working_scale(double slope, double size) noexcept nogil:
    """A power of two, so that scaling rounds nothing. `size` is at least `slope`, and tells units from a flat spot."""
    return exp2(floor(0.5 + log2(min(1 / size, 1e30) if 0 < size < SMALL else paper_scale(slope))))


cdef double steepest(Program program, const double* slopes, int first, int last, const int* column) noexcept nogil:
    cdef double size = 0
    cdef int j, k
    for k in range(first, last):
        j = k if column == NULL else column[k]
        if program.lower[j] < program.upper[j]:
            size = max(size, fabs(slopes[k]))
    return size


cdef tuple paper_scales(State state):
    """The factors for the objective and for the rows, from the gradients at the unscaled iterate."""
    cdef Program program = state.program
    cdef int i
    for i in range(program.m):
        state.scratch[i] = paper_scale(
            steepest(program, state.point.jacobian, program.row_start[i], program.row_start[i + 1], program.column))
    return paper_scale(steepest(program, state.point.gradient, 0, program.n, NULL)), exported(program.m, state.scratch)


cdef tuple working_scales(State state):
    """As `paper_scales`, but functions that are tiny in their own units are scaled up."""
    cdef Program program = state.program
    cdef double slope, size
    cdef int i
    for i in range(program.m):
        slope = steepest(program, state.point.jacobian, program.row_start[i], program.row_start[i + 1], program.column)
        size = max(slope, fabs(state.point.c[i]))
        if isfinite(program.row_lower[i]):
            size = max(size, fabs(program.row_lower[i]))
        if isfinite(program.row_upper[i]):
            size = max(size, fabs(program.row_upper[i]))
        state.scratch[i] = working_scale(slope, size)
    slope = steepest(program, state.point.gradient, 0, program.n, NULL)
    return working_scale(slope, max(slope, fabs(state.point.f))), exported(program.m, state.scratch)


cdef set_test_scales(Program program, double objective_scale, row_scales):
    """Choose the scales in which optimality and complementarity are tested."""
    program.test_objective_scale = objective_scale
    copy(program.m, doubles(row_scales), program.test_row_scale)


cpdef rescale(State state, double objective_scale, row_scales=None):
    """Change the scales, and the iterate with them. From an objective scale of 0, the iterate must be set again."""
    cdef Program program = state.program
    cdef const double* scale = NULL if row_scales is None else doubles(row_scales)
    cdef double factor, objective_factor = objective_scale / program.objective_scale if program.objective_scale else 0
    cdef int i, k
    for i in range(program.m):
        factor = (1 if scale == NULL else scale[i]) / program.row_scale[i]
        state.point.c[i] *= factor
        state.y[i] *= objective_factor / factor
        state.anchor[i] *= objective_factor / factor
        if factor != 1:
            for k in range(program.row_start[i], program.row_start[i + 1]):
                state.point.jacobian[k] *= factor
    for k in range(program.n):
        state.point.gradient[k] *= objective_factor
    state.point.f = objective_scale * state.point.objective
    program.set_scales(objective_scale, scale)
    state.measure()
