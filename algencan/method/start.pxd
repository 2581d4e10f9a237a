from algencan.method.run cimport Run


cdef read_start(Run run, problem, start)
cdef variable_units(problem)
cdef bint begin(Run run, problem) except -1
