from algencan.core.program cimport Program
from algencan.core.iterate cimport Iterate


cdef tuple paper_scales(Iterate iterate)
cdef tuple working_scales(Iterate iterate)
cdef rescale(Iterate iterate, double objective_scale, row_scales=*)
