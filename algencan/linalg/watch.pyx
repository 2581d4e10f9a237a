"""The clock that lets a time limit or Ctrl-C stop code that runs without the GIL."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY

from algencan.errors import DeadlinePassed

cdef extern from *:
    """
    #ifdef _WIN32
    #include <windows.h>
    static double monotonic_seconds(void) {
        LARGE_INTEGER ticks, rate;
        QueryPerformanceCounter(&ticks);
        QueryPerformanceFrequency(&rate);
        return (double) ticks.QuadPart / (double) rate.QuadPart;
    }
    #else
    #include <time.h>
    static double monotonic_seconds(void) {
        struct timespec time;
        clock_gettime(CLOCK_MONOTONIC, &time);
        return time.tv_sec + 1e-9 * time.tv_nsec;
    }
    #endif
    """
    double monotonic_seconds() noexcept nogil

# Signals need the GIL, so they are polled rarely enough that solves in other threads don't queue for it.
cdef double POLL_SECONDS = 0.1


cdef double now() noexcept nogil:
    return monotonic_seconds()


cdef class Watch:
    """Raises `DeadlinePassed` or a signal's exception from `check`, and calls `heartbeat` at every poll."""

    def __init__(self, double seconds=INFINITY):
        self.restart(seconds)

    cpdef void restart(self, double seconds) noexcept:
        self.started = now()
        self.deadline = self.started + seconds
        self.next_poll = self.started + POLL_SECONDS

    cdef void limit(self, double seconds) noexcept:
        """Set the deadline, counted from the start."""
        self.deadline = self.started + seconds

    cdef int check(self) except -1 nogil:
        cdef double time = now()
        if time >= self.deadline:
            with gil:
                raise DeadlinePassed
        if time >= self.next_poll:
            self.next_poll = time + POLL_SECONDS
            with gil:
                PyErr_CheckSignals()
                if self.heartbeat is not None:
                    self.heartbeat()
        return 0
