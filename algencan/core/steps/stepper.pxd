from algencan.core.iterate cimport Iterate
from algencan.core.journal cimport Journal
from algencan.core.program cimport Part
from algencan.core.stopping cimport StoppingTest
from algencan.core.systems.newton cimport NewtonSystem


cdef class Stepper(Part):
    cdef Iterate iterate
    cdef StoppingTest test
    cdef NewtonSystem system
    cdef Journal journal
    cdef double* right          # and `solution`: of the Newton system
    cdef double* solution
