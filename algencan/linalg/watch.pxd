cdef double now() noexcept nogil


cdef class Watch:
    cdef double started, deadline, next_poll
    cdef public object heartbeat
    cpdef void restart(self, double seconds) noexcept
    cdef void limit(self, double seconds) noexcept
    cdef int check(self) except -1 nogil
