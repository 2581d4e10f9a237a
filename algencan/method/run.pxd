from algencan.core.iterate cimport Iterate
from algencan.core.journal cimport Journal
from algencan.core.model cimport Model
from algencan.core.program cimport Program
from algencan.core.stopping cimport StoppingTest
from algencan.method.toolbox cimport Toolbox


cdef class Run:
    cdef readonly object problem, options
    cdef readonly Model model
    cdef readonly Program program
    cdef readonly Iterate iterate
    cdef readonly StoppingTest test
    cdef readonly Toolbox toolbox
    cdef readonly Journal journal
    cdef readonly object x0, multipliers0, bound_multipliers0, penalty0  # all but x0 are None in a cold start
    cdef public bint given_up                           # an attempt has found that no other can help
    cdef tuple scales, test_scales                      # each of the objective and the rows

    cdef use(self, Toolbox toolbox)
    cdef read_start(self, start)
    cdef bint begin(self) except -1
    cdef take_scales(self)
