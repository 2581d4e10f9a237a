cimport numpy as cnp


cdef class Workspace:
    cdef void** newest
    cdef char* room
    cdef size_t room_size
    cdef void* new_block(self, size_t size) except NULL
    cdef void* take(self, size_t size) except NULL
    cdef double* doubles(self, size_t count) except NULL
    cdef int* integers(self, size_t count) except NULL


cdef cnp.ndarray exported(int count, const double* values)
