from algencan.core.monitor cimport Monitor
from algencan.core.state cimport State
from algencan.method.toolbox cimport Toolbox


cdef class Answer:
    cdef public object x, multipliers
    cdef readonly double objective, squares
    cdef tuple scales           # those of the stopping test that the point was held to, or None


cdef class Run:
    cdef readonly State state
    cdef readonly Toolbox toolbox
    cdef readonly Monitor monitor
    cdef readonly object options
    cdef readonly Answer start
    cdef readonly object warm_penalty
    # The best KKT point found, and the least infeasible stationary point of the violation.
    cdef public Answer solution, certificate
    # Of the objective and the rows: those that the solver works with, and those of the stopping test.
    cdef tuple scales, test_scales
    cdef public int loops
    cdef bytearray outer_rows

    cpdef Answer snapshot(self)
    cpdef bint beats(self, double objective)
    cdef object outer_history(self)


cdef Answer new_answer(x, multipliers)
