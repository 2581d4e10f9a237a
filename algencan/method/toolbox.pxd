from algencan.core.systems.direct cimport DirectSystem
from algencan.core.systems.newton cimport NewtonSystem
from algencan.core.program cimport Program
from algencan.core.iterate cimport Iterate


cdef class Toolbox:
    cdef readonly Iterate iterate
    cdef readonly Program program
    cdef readonly list systems
    cdef object options
    cdef object _paper_solver, _projected_solver, _interior_solver, _accelerator, _curvature_check, _root_finder
    cdef NewtonSystem _augmented_system, _box_system
    cdef DirectSystem _augmented_matrix
    cdef bint augmented_analysed
    cdef double entries         # what one product with the Newton matrix touches
    cdef object __weakref__

    cdef bint serves(self, options) except -1
    cdef NewtonSystem augmented_system(self)
    cdef NewtonSystem choose_box_system(self)
    cdef DirectSystem augmented_matrix(self)
    cdef DirectSystem matrix(self, int fold_length)
    cdef double cost(self, DirectSystem system) noexcept
    cdef bint is_affordable(self, DirectSystem system) except -1
    cdef NewtonSystem adopt(self, DirectSystem matrix)
    cdef NewtonSystem iterative_first(self, DirectSystem matrix)
    cdef DirectSystem rows_alone(self)
