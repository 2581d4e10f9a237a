cdef double now() noexcept nogil


cdef class Watch:
    cdef double started, deadline, next_poll
    cdef public object heartbeat
    cdef int check(self) except -1 nogil
