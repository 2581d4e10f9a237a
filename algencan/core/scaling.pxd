from algencan.core.program cimport Program
from algencan.core.state cimport State


cdef tuple paper_scales(State state)
cdef tuple working_scales(State state)
cdef set_test_scales(Program program, double objective_scale, row_scales)
cpdef rescale(State state, double objective_scale, row_scales=*)
