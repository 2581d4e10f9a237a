"""The base of all that solves Newton systems at the iterate."""


cdef class Stepper(Part):
    def __init__(self, Iterate iterate, NewtonSystem system):
        Part.__init__(self, iterate.program)
        self.iterate, self.test, self.system = iterate, iterate.test, system
        self.right = self.program.memory.doubles(<size_t> self.n + self.m)
        self.solution = self.program.memory.doubles(<size_t> self.n + self.m)
